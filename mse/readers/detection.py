"""Find a file's format from its content, and read it."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mse.base.errors import InputError, unknown
from mse.readers.assembly import LARGEST, assemble
from mse.readers.assessment import Assessment, ReadOptions
from mse.readers.draft import Draft
from mse.readers.files import decode, first_bytes, refusal
from mse.readers.formats import ss3
from mse.readers.formats.at_age import read_table_file
from mse.readers.formats.lowestoft import PEEK, is_lowestoft, read_lowestoft
from mse.readers.formats.r_stocks import read_r_stock
from mse.readers.formats.taf import read_taf, taf_files
from mse.readers.names import NUMBER_UNITS, QUANTITIES, WEIGHT_UNITS, meaning
from mse.readers.r import binary
from mse.readers.r.text import read_r_text

DPUT = re.compile(r"^\s*(structure|list)\s*\(", re.MULTILINE)
WHOLE_ASSESSMENTS = (r"report\.sso(\.\w+)?", r".*\.(rds|rda|rdata|rdat)", r"[^.~].*\.(csv|xlsx)")


def read_assessment(path: str | PathLike[str], **keys: Any) -> Assessment:
    """Read a file or a folder. The keys are the fields of `ReadOptions`."""
    options = checked(keys)
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            return assemble(read_draft(Path(path).expanduser(), options.stock), options)
    except OSError as error:
        raise refusal(Path(error.filename or path), f"{error.strerror}.") from None


def checked(keys: dict[str, Any]) -> ReadOptions:
    for key in keys.keys() - ReadOptions.__annotations__:
        raise unknown("key", f"model.{key}", [f"model.{name}" for name in ReadOptions.__annotations__])
    keys = {key: value for key, value in keys.items() if value is not None}
    for key, units in (("weight_unit", WEIGHT_UNITS), ("number_unit", NUMBER_UNITS)):
        if key in keys and str(keys[key]) not in units:
            raise unknown(f"model.{key}", keys[key], units)
    if "stock" in keys:
        keys["stock"] = str(keys["stock"])
    if "fbar_ages" in keys:
        ages = figures(keys["fbar_ages"])
        if len(ages) != 2 or not all(age.is_integer() for age in ages):
            raise InputError("model.fbar_ages must be a first and a last age, as in model.fbar_ages=[2,4].")
        keys["fbar_ages"] = int(ages[0]), int(ages[1])
    if "natural_mortality" in keys:
        m = keys["natural_mortality"] = figures(keys["natural_mortality"])
        if not m or not all(0 <= x <= LARGEST["natural_mortality"] for x in m):
            raise InputError("model.natural_mortality must be a yearly rate, or one an age, and not negative.")
    if keys.get("plus_group", True) not in (True, False):
        raise InputError("model.plus_group must be true or false.")
    return ReadOptions(**keys)


def figures(value: Any) -> tuple[float, ...]:
    try:
        return tuple(np.array(value, float).ravel().tolist())
    except (TypeError, ValueError):
        return ()


def read_draft(path: Path, stock: str | None) -> Draft:
    if path.is_dir():
        return read_folder(path, stock)
    if not path.is_file():
        raise refusal(path, "there is no such file or folder" + ("." if path.is_absolute() else f" in {Path.cwd()}."))
    start = first_bytes(path, PEEK)
    text = decode(start)
    if binary.SIGNATURE.match(start):
        return read_r_stock(binary.read_r_binary(path), path, stock)
    if DPUT.search(text):
        return read_r_stock(read_r_text(path), path, stock)
    if ss3.SIGNATURE.search(text):
        return ss3.read_ss3(path)
    if is_lowestoft(text):
        return read_lowestoft(path)
    if re.match(r"\s*# ASAP VERSION", text):
        raise refusal(path, "this is ASAP's input, which lacks numbers and F at age. Give the run's .rdat file.")
    draft = read_table_file(path, stock)
    if len(draft.tables) == 1 and meaning(path.stem, QUANTITIES):  # one table of a TAF folder
        return read_taf(path.parent, stock)
    return draft


def read_folder(folder: Path, stock: str | None) -> Draft:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    tables = taf_files(folder)
    if any(meaning(path.stem, QUANTITIES) == "numbers" for path in tables):
        return read_taf(folder, stock)
    reports, r_files, sheets = ([f for f in files if re.fullmatch(name, f.name.lower())] for name in WHOLE_ASSESSMENTS)
    texts = (decode(first_bytes(file, PEEK)) for file in files if file.suffix.lower() != ".gz")
    if not reports and not r_files and any(map(is_lowestoft, texts)):
        return read_lowestoft(folder)
    if not reports and not r_files and tables:
        return read_taf(folder, stock)
    found = reports or r_files or sheets
    if len(found) == 1:
        return read_draft(found[0], stock)
    if found:
        raise refusal(folder, f"name the file to read: {', '.join(file.name for file in found[:10])}.")
    raise refusal(
        folder, "there is no assessment in this folder: no natage.csv, Lowestoft files, Report.sso or R file."
    )
