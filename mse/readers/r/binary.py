"""R's serialisation (.rds and .RData, versions 2 and 3), parsed as data. Code is stepped over, never run."""

import codecs
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.readers.files import MAX_BYTES, MAX_DEPTH, MAX_OBJECTS, decode, read_bytes, refusal

SIGNATURE = re.compile(rb"(RD[XAB][23]\r?\n)?([XB]\n(?=[\0\2\3]\0\0[\0\2\3])|A\r?\n(?=[23]\r?\n))")

# Type codes of "R Internals", sections 1.1.1 and 1.8
SYMBOL, ENVIRONMENT, CHARACTERS, LOGICAL, INTEGER, REAL, COMPLEX, STRINGS = 1, 4, 9, 10, 13, 14, 15, 16
BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4, ALTREP, REFERENCE = 21, 22, 23, 24, 25, 238, 255
PAIRS, PRIMITIVES, LISTS = {2, 3, 5, 6, 17}, {7, 8}, {19, 20}
NAMESPACES, CONSTANTS = {247, 248, 249}, {241, 242, 250, 251, 252, 253, 254}
CODE_PAIRS, CODE_PAIRS_WITH_ATTRIBUTES, SHARED_USE, SHARED_DEFINITION = {2, 6}, {239, 240}, 243, 244
HAS_ATTRIBUTES, HAS_TAG, INTEGER_NA = 1 << 9, 1 << 10, -(2**31)


@dataclass(eq=False)
class RObject:
    """Numbers (a flat float array), strings or a list of objects. An S4 object's slots are its attributes."""

    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "RObject":
        """A list's element or an object's slot; like R, NULL where there is none."""
        return self.elements.get(name) or self.attribute(name)

    def attribute(self, name: str) -> "RObject":
        """NULL where there is none."""
        return self.attributes.get(name, RObject())

    @property
    def children(self) -> list["RObject"]:
        """The objects of a list."""
        return [x for x in self.value if isinstance(x, RObject)] if isinstance(self.value, list) else []

    @property
    def elements(self) -> dict[str, "RObject"]:
        """The objects of a list, by name."""
        elements: dict[str, RObject] = {}
        for name, child in zip(self.attribute("names").strings, self.children, strict=False):
            elements.setdefault(name, child)  # of two with one name, R takes the first
        return elements

    @property
    def strings(self) -> list[str]:
        """A vector as text."""
        if isinstance(self.value, np.ndarray):
            return [f"{x:g}" for x in self.value]
        return [x for x in self.value if isinstance(x, str)] if isinstance(self.value, list) else []

    @property
    def array(self) -> Array:
        """A numeric vector in its own shape; empty for any other object."""
        values = self.value if isinstance(self.value, np.ndarray) else np.empty(0)
        shape = self.attribute("dim").value
        return values if shape is None else values.reshape([int(n) for n in shape], order="F")

    @property
    def dimnames(self) -> list[list[str]]:
        """The labels along each axis."""
        return [names.strings for names in self.attribute("dimnames").children]


def read_r_binary(path: Path) -> RObject:
    """The object of an .rds file, or the named list of an .RData file's objects."""
    try:
        signature = SIGNATURE.match(data := read_bytes(path))
        if not signature:
            raise EOFError
        return (TextStream if signature[2].startswith(b"A") else Stream)(data, path, signature).item()
    except InputError:
        raise
    except (struct.error, EOFError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise refusal(path, "the R file is damaged or cut short.") from None


class Stream:
    """Reads the objects of a binary file one after another, as section 1.8 of "R Internals" lays them out."""

    def __init__(self, data: bytes, path: Path, signature: re.Match[bytes]) -> None:
        self.data, self.path, self.position = data, path, signature.end()
        self.order = ">" if signature[2] == b"X\n" else "<"
        self.references: list[RObject] = []
        self.objects = self.numbers = 0
        version = self.integer()
        self.values(INTEGER, 2)  # the versions of R that wrote it, and that can read it
        if version == 3:
            self.characters(self.integer())  # the name of the native encoding

    def take(self, count: int) -> bytes:
        """The next bytes."""
        if not 0 <= count <= len(self.data) - self.position:
            raise EOFError
        self.position += count
        return self.data[self.position - count : self.position]

    def integer(self) -> int:
        """The next integer of four bytes."""
        return int(struct.unpack(self.order + "i", self.take(4))[0])

    def characters(self, count: int) -> bytes:
        """The next string, which has so many bytes."""
        return self.take(count)

    def values(self, kind: int, count: int) -> Array:
        """The next numbers, as floats with NaN for NA."""
        if kind in (LOGICAL, INTEGER):
            integers = np.frombuffer(self.take(4 * count), self.order + "i4")
            return np.where(integers == INTEGER_NA, np.nan, integers)
        reals = np.frombuffer(self.take(8 * count), self.order + "f8").astype(float)
        reals[np.isnan(reals)] = np.nan  # R's NA is a signalling NaN, which NumPy warns of in arithmetic
        return reals

    def skip_bytes(self, count: int) -> None:
        """Step over a raw vector."""
        self.take(count)

    def length(self) -> int:
        """Of a vector. A long one has −1, and then its length in two halves."""
        count = self.integer()
        return (self.integer() << 32) + self.integer() if count == -1 else count

    def count(self, depth: int, numbers: int = 0) -> None:
        """Count one more object, and refuse a file that is past the limits."""
        self.objects += 1
        self.numbers += abs(numbers)
        if depth > MAX_DEPTH:
            raise refusal(self.path, f"R objects are nested deeper than the limit of {MAX_DEPTH}.")
        if self.objects > MAX_OBJECTS or self.numbers * 8 > MAX_BYTES:
            raise refusal(self.path, "it holds more R objects than the limit. Save the assessment alone.")

    def remember(self, item: RObject) -> RObject:
        """Keep an object to which a later one may refer by its number."""
        self.references.append(item)
        return item

    def items(self, count: int, depth: int) -> list[RObject]:
        """The next objects."""
        return [self.item(depth) for _ in range(count)]

    def item(self, depth: int = 0, flags: int | None = None) -> RObject:
        """The next object. `flags` is its first integer, if that has been read."""
        self.count(depth)
        flags = self.integer() if flags is None else flags
        kind, depth = flags & 255, depth + 1
        if kind in CONSTANTS:
            return RObject()
        if kind == REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if kind == SYMBOL:
            return self.remember(self.item(depth))
        if kind in NAMESPACES:
            self.integer()
            self.items(self.integer(), depth)
            return self.remember(RObject())
        if kind == ENVIRONMENT:
            self.integer()
            environment = self.remember(RObject())
            self.items(4, depth)  # enclosure, frame, hash table and attributes
            return environment
        if kind in PAIRS:
            return self.pairs(flags, depth)
        if kind == ALTREP:
            description, state, attributes = self.items(3, depth)
            return RObject(self.expand(description.children[0].strings[0], state), attributes.elements)
        item = RObject(self.value(kind, depth))
        if flags & HAS_ATTRIBUTES:
            item.attributes = self.item(depth).elements
        return item

    def value(self, kind: int, depth: int) -> Any:
        """The content of a vector or a list; None for the types that hold no data."""
        if kind == CHARACTERS:
            size = self.integer()
            return ["NA" if size == -1 else decode(self.characters(size))]
        if kind in (LOGICAL, INTEGER, REAL):
            size = self.length()
            self.count(depth, 0 if kind == REAL else size)  # reals take no more room than in the file
            return self.values(kind, size)
        if kind == STRINGS:
            return [text.strings[0] for text in self.items(self.length(), depth)]
        if kind in LISTS:
            return self.items(self.length(), depth)
        if kind == RAW:
            self.skip_bytes(self.length())
        elif kind == COMPLEX:
            self.values(REAL, 2 * self.length())
        elif kind in PRIMITIVES:
            self.characters(self.length())
        elif kind in (POINTER, WEAK_REFERENCE):
            self.remember(RObject())
            self.items(2 if kind == POINTER else 0, depth)
        elif kind == BYTECODE:
            self.integer()
            self.skip_bytecode(depth)
        elif kind != S4:
            raise KeyError(kind)
        return None

    def pairs(self, flags: int, depth: int) -> RObject:
        """A linked list, read in a loop so that its length does not count as depth."""
        names, values = [], []
        while flags & 255 in PAIRS:
            if flags & HAS_ATTRIBUTES:
                self.item(depth)
            names.append("".join(self.item(depth).strings) if flags & HAS_TAG else "")
            values.append(self.item(depth))
            flags = self.integer()
        self.item(depth, flags)
        return RObject(values, {"names": RObject(names)})

    def expand(self, kind: str, state: RObject) -> Any:
        """The values of a vector that R keeps in a compact form."""
        if kind in ("compact_intseq", "compact_realseq"):
            size, start, step = state.array
            self.count(0, int(size))
            return start + step * np.arange(int(size))
        if kind == "deferred_string":
            self.objects += state.children[0].array.size
            self.count(0)
            return state.children[0].strings
        return state.children[0].value if kind.startswith("wrap_") else None

    def skip_bytecode(self, depth: int) -> None:
        """Step over a compiled function."""
        self.item(depth)  # the instructions; their constants follow
        for _ in range(self.integer()):
            if (kind := self.integer()) == BYTECODE:
                self.skip_bytecode(depth + 1)
            else:
                self.skip_call(kind, depth + 1)

    def skip_call(self, kind: int, depth: int) -> None:
        """Step over a call among a compiled function's constants."""
        while kind in (SHARED_DEFINITION, *CODE_PAIRS, *CODE_PAIRS_WITH_ATTRIBUTES):
            if kind == SHARED_DEFINITION:
                _, kind = self.integer(), self.integer()
            self.items(2 if kind in CODE_PAIRS_WITH_ATTRIBUTES else 1, depth)  # attributes and tag
            self.skip_call(self.integer(), depth + 1)
            kind = self.integer()
        if kind == SHARED_USE:
            self.integer()
        else:
            self.item(depth)


class TextStream(Stream):
    """As saved with `ascii = TRUE`: a value a line, and strings with the escapes of C."""

    def line(self) -> bytes:
        """The next line, without its end."""
        return self.take(self.data.index(b"\n", self.position) + 1 - self.position).rstrip(b"\r\n")

    def integer(self) -> int:
        """The next line as an integer."""
        return INTEGER_NA if (line := self.line()) == b"NA" else int(line)

    def characters(self, count: int) -> bytes:
        """The next line as a string."""
        return codecs.escape_decode(self.line().replace(b"\\?", b"?"))[0]

    def values(self, kind: int, count: int) -> Array:
        """The next lines as numbers, which may be in hexadecimal."""
        lines = (self.line().decode() for _ in range(count))
        return np.array([np.nan if x == "NA" else float.fromhex(x) if "x" in x else float(x) for x in lines], float)

    def skip_bytes(self, count: int) -> None:
        """Step over a raw vector, which has a line a byte."""
        for _ in range(count):
            self.line()
