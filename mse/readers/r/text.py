"""The text that R's `dput` and ADMB2R write, parsed as data. Nothing is evaluated."""

import re
from pathlib import Path

import numpy as np

from mse.base.errors import InputError
from mse.readers.files import MAX_DEPTH, MAX_YEARS, read_text, refusal
from mse.readers.r.binary import RObject

TOKEN = re.compile(r"""#.*|"[^"]*"|'[^']*'|`[^`]*`|[-+]?[\w.#]+(?:(?<=\d[eE])[-+]\d+)?(?:\(ind\))?|\S""")
CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
NOT_FINITE = re.compile(r"NA(_\w+_)?|[-+]?(nan(\(ind\))?|inf|1\.#\w+([-+]\d+)?)", re.IGNORECASE)
ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
VECTORS = {"c", "character", "numeric", "integer", "logical"}


def read_r_text(path: Path) -> RObject:
    """The first object in the file."""
    return Parser(read_text(path), path).expression(0)


class Parser:
    """A recursive-descent parser of vectors, lists and `structure`, which looks one token ahead."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.tokens = (token for token in TOKEN.finditer(text) if not token[0].startswith("#"))
        self.next, self.position = "", 0
        self.take()

    def take(self) -> str:
        """The next token."""
        taken, token = self.next, next(self.tokens, None)
        self.next, self.position = (token[0], token.start()) if token else ("", len(self.text))
        return taken

    def refusal(self, cause: str) -> InputError:
        """An error that names the line of the next token."""
        line = self.text.count("\n", 0, self.position) + 1
        return refusal(self.path, cause if self.next else "the file is cut short.", line)

    def expression(self, depth: int, token: str | None = None) -> RObject:
        """A constant, a range such as `1:5`, or a call. `token` is its first, if that has been taken."""
        if depth > MAX_DEPTH:
            raise self.refusal(f"R objects are nested deeper than the limit of {MAX_DEPTH}.")
        token = token or self.take()
        if self.next == "(":
            return self.call(token, depth + 1)
        if token.startswith(("'", '"')):
            return RObject([token[1:-1]])
        if token == "NULL":
            return RObject()
        first = self.number(token)
        if self.next != ":":
            return RObject(np.array([first]))
        self.take()
        last = self.number(self.take())
        if not abs(last - first) <= 10 * MAX_YEARS:
            raise self.refusal(f"the range {first:g}:{last:g} is too long.")
        return RObject(first + np.sign(last - first) * np.arange(int(abs(last - first)) + 1))

    def number(self, token: str) -> float:
        """NaN for any spelling of what is missing or not finite."""
        if token in CONSTANTS or NOT_FINITE.fullmatch(token):
            return CONSTANTS.get(token, np.nan)
        try:
            return float(token.removesuffix("L"))
        except ValueError:
            raise self.refusal(f"{token[:30]!r} is not a value.") from None

    def call(self, function: str, depth: int) -> RObject:
        """The value of `c`, `list` or `structure`. Any other function is refused."""
        if function not in ("structure", "list", *VECTORS):
            raise self.refusal(f"{function[:30]}() is R code, not data, and is never run.")
        names, values = [], []
        self.take()
        while self.next != ")":
            name, token = "", self.take()
            if self.next == "=":
                name = token.strip("\"'`")
                self.take()
                token = self.take()
            names.append(name)
            values.append(self.expression(depth, token))
            if self.next == ",":
                self.take()
            elif self.next != ")":
                raise self.refusal(f"a comma is missing before {self.next[:30]!r}.")
        self.take()
        if function == "structure" and values:
            attributes = zip(names[1:], values[1:], strict=True)
            values[0].attributes |= {ATTRIBUTES.get(name, name): value for name, value in attributes}
            return values[0]
        named = {"names": RObject(names)} if any(names) else {}
        if function == "list":
            return RObject(values, named)
        if function != "c" or not values:
            return RObject()
        if all(isinstance(part.value, np.ndarray) for part in values):
            return RObject(np.concatenate([part.value for part in values]), named)
        return RObject([text for part in values for text in part.strings], named)
