"""Bytes, text and numbers from files as people save them, within stated limits."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import re
import zlib
from pathlib import Path
from typing import Any

from mse.base.errors import InputError

MAX_BYTES = 256 * 2**20  # on disk, and again when decompressed
MAX_TABLE_BYTES = 16 * 2**20  # of a CSV, Lowestoft or dput file, or a workbook's sheets
MAX_SHEET_CELLS = 1_000_000  # of a CSV file or a workbook
MAX_DEPTH = 200  # of R objects within R objects
MAX_OBJECTS = 2_000_000  # in an R file
MAX_AGES, MAX_YEARS, MAX_CELLS = 200, 1000, 5_000_000  # of one table
PEEK = 4096  # bytes, by which a format is known

EXPORT = (
    "Export a plain table, with a row for each year and age and the columns year, age, numbers, fishing_mortality, "
    "natural_mortality, maturity, stock_weight and catch_weight (docs/file-formats.md)."
)
MISSING = {"", ".", "-", "na", "n/a", "#n/a", "nan", "null"}
NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)


def _open_zstd(file: Any) -> Any:
    import pyarrow  # Python has its own only from 3.14

    return io.BufferedReader(pyarrow.CompressedInputStream(file, "zstd"))


OPENERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open, b"\x28\xb5\x2f\xfd": _open_zstd}


class NoAssessmentError(InputError):
    """The file holds something else. In a folder, another file may be the assessment."""


def refusal(path: Path, cause: str, line: int | None = None) -> InputError:
    """The error that names a file, its line and what is wrong there."""
    where = f"{path}, line {line}" if line else path
    return InputError(f"{where}: {' '.join(cause.split())}")  # on one line, whatever it quotes


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The content, decompressed if need be."""
    if not path.is_file():
        raise refusal(path, "there is no such file.")
    if path.stat().st_size > limit:
        raise refusal(path, f"the file is larger than the limit of {limit >> 20} MB.")
    data = first_bytes(path, limit + 1)
    if len(data) > limit:
        raise refusal(path, f"decompressed, the file is larger than the limit of {limit >> 20} MB.")
    if not data.strip():
        raise refusal(path, "the file is empty.")
    return data


def first_bytes(path: Path, count: int) -> bytes:
    """So many bytes of the content, decompressed if need be."""
    try:
        with path.open("rb") as file:
            start = file.peek(6)
            opener = next((opener for magic, opener in OPENERS.items() if start.startswith(magic)), None)
            return bytes((opener(file) if opener else file).read(count))  # type: ignore[operator]
    except PermissionError:
        raise refusal(path, "there is no permission to read it.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise refusal(path, "the file is damaged or cut short.") from None


def decode_as_is(data: bytes) -> str:
    """Unicode of any kind, or else the Western Windows code page. Only names depend on that, never numbers."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif data[:400].count(0) > len(data[:400]) / 3:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    return text.removeprefix("\ufeff")


def decode(data: bytes) -> str:
    """Text with plain newlines, spaces and minus signs."""
    text = decode_as_is(data)
    for odd, plain in {
        "\r\r\n": "\n",
        "\r\n": "\n",
        "\r": "\n",
        "\xa0": " ",
        "\u202f": " ",
        "−": "-",
    }.items():
        text = text.replace(odd, plain)
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def start_of(path: Path) -> str:
    """The first lines as text, to tell the format by. Empty if the file cannot be read."""
    try:
        return decode(first_bytes(path, PEEK))
    except InputError:
        return ""


def read_text(path: Path, limit: int = MAX_TABLE_BYTES) -> str:
    """The whole content as plain text; `limit` is in bytes."""
    return decode(read_bytes(path, limit))


def number(cell: str, path: Path, line: int) -> float:
    """NaN for a missing value."""
    if cell.lower() in MISSING:
        return math.nan
    if not NUMBER.fullmatch(cell) or math.isinf(value := float(cell.lower().replace("d", "e"))):
        raise refusal(path, f"{cell[:30]!r} is not a number.", line)
    return value


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())
