"""SAM's configuration as text: as its R package saves it, and as its earlier ADMB program read it."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.readers.files import NUMBER, number, refusal
from mse.readers.formats.sam.fields import LEVELS, Fields
from mse.readers.formats.sam.settings import BIOMASS, MODELLED_BIOLOGY, OTHER_SETTINGS, Fleet
from mse.readers.r.binary import RObject

NAMED_FORM = re.compile(r'^[ \t"]*\$(minAge|keyLogFsta)\b', re.MULTILINE)
ADMB_FORM = re.compile(r"#.*fishing\s+mortality\s+STATES", re.IGNORECASE)
CHECKSUM = ["123456", "123456"]  # with which FLSAM ended that form
MATRICES = ("keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarObs", "keyCorObs", "predVarObsLink")
FROM_ONE = (*MATRICES, "keyVarLogN", "keyParScaledYA")  # the ADMB form numbers these from 1, with 0 for none
KNOWN = {
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyBiomassTreat", "constRecBreaks", "keyXtraSd"),
    *("noScaledYears", "keyScaledYears", *FROM_ONE, *OTHER_SETTINGS),
    *(name for names in MODELLED_BIOLOGY.values() for name in names),
}


class Line(NamedTuple):
    """A line of a configuration: its number in the file, and its words."""

    number: int
    words: list[str]


def is_text_configuration(text: str) -> bool:
    """Whether the start of a file is that of a configuration in either form."""
    return bool(NAMED_FORM.search(text) or ADMB_FORM.search(text)) or _starts_as_admb(text)


def _starts_as_admb(text: str) -> bool:
    """Its comments are free, so it is known by its numbers: two ages, a 0 or 1, and a row with one for each age."""
    rows = [line.words for line in _lines(text)[:4]]
    for count in range(2, len(rows)):  # of the lines before that row
        start, row = [word for words in rows[:count] for word in words], rows[count]
        if len(start) == 3 and all(re.fullmatch("[0-9]{1,3}", word) for word in start + row):
            first, last, plus_group = map(int, start)
            return first < last and plus_group <= 1 and len(row) == last - first + 1
    return False


def named_fields(text: str, path: Path) -> Fields:
    """The R package's form: each field follows a line with its `$name`, and a matrix has a line for each row."""
    blocks: dict[str, list[Line]] = {}
    name = ""
    for line in _lines(text):
        if line.words[0].startswith("$"):
            name = line.words[0].removeprefix("$")
            if name in blocks:
                raise refusal(path, f"${name} is given twice.", line.number)
            rest = [word for word in line.words[1:] if word not in ("=", "<-")]
            is_value = [bool(NUMBER.fullmatch(word)) or word in ("NA", *LEVELS.get(name, ())) for word in rest]
            blocks[name] = [Line(line.number, rest)] if rest and all(is_value) else []  # otherwise it is a remark
        elif not name:
            raise refusal(path, "there are values before the first line that names a field, as $minAge.", line.number)
        else:
            blocks[name].append(line)
    return Fields({name: _value(name, lines, path) for name, lines in blocks.items()})


def admb_fields(text: str, path: Path, fleets: list[Fleet]) -> Fields:
    """The ADMB program's form, in which only their order says what the numbers are.

    It has the first and last age; the plus group; the F states; in later versions, their correlation; catchabilities;
    their powers; the variances of F, N and the observations; the recruitment code; the scaled years; and Fbar's ages.
    """
    lines = _lines(text)

    def take(count: int, what: str) -> Array:
        values: list[float] = []
        while len(values) < count and lines:
            line = lines.pop(0)
            values += [number(word, path, line.number) for word in line.words]
            if len(values) > count:
                raise refusal(path, f"this line has too many numbers for {what}.", line.number)
        if len(values) < count:
            raise refusal(path, f"it ends where {what} should be. The data have {len(fleets)} fleets, with the catch.")
        return np.array(values)

    first, last = take(2, "the first and last age")
    if not (0 <= first < last < 200 and first.is_integer() and last.is_integer()):
        raise refusal(path, "it should begin with the first and the last age.")
    ages = int(last - first) + 1

    def matrix(name: str, rows: int = len(fleets)) -> Array:
        if any(len(line.words) != ages for line in lines[:rows]):
            cause = (
                f"{name} should have {rows} rows of {ages} numbers. The data have {len(fleets)} fleets with the catch."
            )
            raise refusal(path, cause, lines[0].number)
        return take(rows * ages, name).reshape(rows, ages)

    values = {"minAge": np.array([first]), "maxAge": np.array([last]), "maxAgePlusGroup": take(1, "the plus group")}
    values["keyLogFsta"] = matrix("keyLogFsta")
    values["corFlag"] = take(1, "corFlag") if lines and len(lines[0].words) == 1 else np.zeros(1)
    values |= {name: matrix(name) for name in ("keyLogFpar", "keyQpow", "keyVarF")}
    values["keyVarLogN"] = take(ages, "keyVarLogN")
    values["keyVarObs"] = matrix("keyVarObs")
    values["stockRecruitmentModelCode"] = take(1, "the recruitment code")
    (scaled,) = values["noScaledYears"] = take(1, "the number of scaled years")
    values["keyScaledYears"] = take(int(scaled), "the scaled years")
    values["keyParScaledYA"] = matrix("keyParScaledYA", int(scaled))
    values["fbarRange"] = take(2, "the ages of Fbar")
    if lines and lines[-1].words == CHECKSUM:
        lines.pop()
        if len(lines) == 1 and len(lines[0].words) == 1:  # FLSAM's limit on the seconds that a fit may take
            lines.pop()
    for row in (row for row, fleet in enumerate(fleets) if fleet.kind == BIOMASS):
        for name in ("keyLogFpar", "keyVarObs"):  # that program gave an index of SSB parameters outside the matrices
            values[name][row, 0] = values[name][row, 0] or values[name].max() + 1
    items = {name: _as_r(array - 1 if name in FROM_ONE else array) for name, array in values.items()}
    return Fields(items | {f"on line {line.number}": RObject(line.words) for line in lines})


def _lines(text: str) -> list[Line]:
    """Those that hold more than a comment."""
    numbered = enumerate(text.split("\n"), start=1)
    lines = [Line(count, re.findall(r"""[^\s,;"']+""", line.split("#")[0])) for count, line in numbered]
    return [line for line in lines if line.words]


def _value(name: str, lines: list[Line], path: Path) -> RObject:
    words = [word for line in lines for word in line.words]
    if name in LEVELS and not all(map(str.isdigit, words)):
        for line in lines:
            for word in set(line.words) - set(LEVELS[name]):
                raise refusal(path, f"{name} takes {', '.join(LEVELS[name])}, and not {word[:20]!r}.", line.number)
        return RObject(words)
    if name not in KNOWN:  # it may hold anything, and will be named as unknown
        return RObject(words)
    rows = [[number(word, path, line.number) for word in line.words] for line in lines]
    if name not in (*MATRICES, "keyParScaledYA", "keyXtraSd") or not rows:
        return RObject(np.array([value for row in rows for value in row]))
    for line in lines:
        if len(line.words) != len(lines[0].words):
            cause = f"this row of {name} has {len(line.words)} numbers, and the first has {len(lines[0].words)}."
            raise refusal(path, cause, line.number)
    return _as_r(np.array(rows))


def _as_r(array: Array) -> RObject:
    return RObject(array.ravel(order="F"), {"dim": RObject(np.array(array.shape, float))})
