"""Find a file's format from its content, and read it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mse.base.errors import InputError, unknown
from mse.base.notes import as_note, checks
from mse.estimators.state_space.inputs import Configuration
from mse.readers.assembling.assembly import assemble
from mse.readers.assembling.gaps import LARGEST
from mse.readers.assembling.observations import holds_all_inputs, stand_in_for_results
from mse.readers.assembling.units import UNIT_ASSUMED
from mse.readers.assessment import Assessment, ReadOptions
from mse.readers.draft import FRACTIONS, Draft
from mse.readers.files import EXPORT, decode, first_bytes, refusal
from mse.readers.formats.at_age import read_table_file
from mse.readers.formats.lowestoft import PEEK, is_lowestoft, read_lowestoft
from mse.readers.formats.r_stocks import read_r_stock
from mse.readers.formats.ss3.report import SIGNATURE as SS3
from mse.readers.formats.ss3.stock import read_ss3
from mse.readers.formats.surveys import add_survey_file, add_survey_sheet, holds_surveys, is_tuning
from mse.readers.formats.taf import read_taf, taf_files
from mse.readers.names import KG, QUANTITIES, THOUSANDS, meaning, unit_in
from mse.readers.r import binary
from mse.readers.r.text import read_r_text

AT_AGE = "at_age.csv"
DPUT = re.compile(r"^\s*(structure|list)\s*\(", re.MULTILINE)
ISCAM = re.compile(r"^ControlFile\s*$|\.ctl\s*\n.*\.pfc\s*$", re.MULTILINE)
WHOLE_ASSESSMENTS = (r"report\.sso(\.\w+)?", r".*\.(rds|rda|rdata|rdat)", r"[^.~].*\.(csv|xlsx)")


def read_assessment(path: str | PathLike[str], **keys: Any) -> Assessment:
    """Read a file or a folder. The keys are the fields of `ReadOptions`."""
    with drafted(path, options := checked(keys)) as draft:
        if draft.unusable:
            raise refusal(draft.path, draft.unusable)
        return assemble(draft, options)


def read_inputs(path: str | PathLike[str], plus_age: Any = None, **keys: Any) -> tuple[Assessment, Assessment | None]:
    """For a new assessment: all the years and ages that have a catch; and the file's own estimates, if it has any."""
    if plus_age is not None and type(plus_age) is not int:
        raise InputError("model.plus_age must be a whole number.")
    own, options = None, checked(keys)
    with drafted(path, options) as draft:
        results = [draft.tables.get(name) for name in ("numbers", "fishing_mortality")]
        if not draft.unusable and all(table and (table.values > 0).any() for table in results):
            own = assemble(draft, options)
            if plus_age is None and holds_all_inputs(draft, own):
                return own, own
    with drafted(path, options) as draft:
        if own and "f" in draft.stated:
            draft.fbar_ages = own.fbar_ages
        stand_in_for_results(draft, options, plus_age or (int(own.ages[-1]) if own and own.plus_group else None))
        return assemble(draft, options), own


@contextmanager
def drafted(path: str | PathLike[str], options: ReadOptions) -> Iterator[Draft]:
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            draft = read_draft(Path(path).expanduser(), options.stock)
            if options.survey_file:
                draft.surveys = [each for each in draft.surveys if each.measures == "catch"]
                draft.survey_notes, draft.survey_files, draft.survey_problem = [], [], None
                add_survey_file(draft, Path(options.survey_file).expanduser())
            if draft.survey_problem and (options.survey_file or options.surveys):
                raise InputError(draft.survey_problem)
            yield draft
    except OSError as error:
        raise refusal(Path(error.filename or path), f"{error.strerror}.") from None


def checked(keys: dict[str, Any]) -> ReadOptions:
    for key in keys.keys() - ReadOptions.__annotations__:
        raise unknown("key", f"model.{key}", [f"model.{name}" for name in ReadOptions.__annotations__])
    keys = {key: value for key, value in keys.items() if value is not None}
    for key, usual in (("weight_unit", ("kg", "g", "t")), ("number_unit", ("ones", "thousands", "millions"))):
        if key in keys and not (isinstance(keys[key], str) and unit_in(keys[key], is_mass=key == "weight_unit")):
            raise unknown(f"model.{key}", keys[key], usual)
    for key in keys.keys() & FRACTIONS[2:]:
        shares = keys[key] = figures(keys[key])
        if not shares or not all(0 <= share <= 1 for share in shares):
            raise InputError(f"model.{key} must be a share from 0 to 1, or one an age.")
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
    if not isinstance(keys.get("surveys", {}), dict) or not isinstance(keys.get("survey_file", ""), str | PathLike):
        raise InputError(
            "model.survey_file is a path, and model.surveys holds keys, as in model.surveys.NAME.time=0.25."
        )
    return ReadOptions(**keys)


def figures(value: Any) -> tuple[float, ...]:
    try:
        return tuple(np.array(value, float).ravel().tolist())
    except (TypeError, ValueError):
        return ()


def read_draft(path: Path, stock: str | None) -> Draft:
    if record := assessed_record(path.parent if path.name == AT_AGE else path):
        return read_assessed(*record)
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
    if SS3.search(text):
        return read_ss3(path)
    if is_lowestoft(text):
        return read_lowestoft(path)
    if re.match(r"\s*# ASAP VERSION", text):
        raise refusal(path, "this is ASAP's input, which lacks numbers and F at age. Give the run's .rdat file.")
    if ISCAM.search(text):
        raise refusal(path, f"this is a report of iSCAM, which is not read. {EXPORT}")
    if is_tuning(path):
        return read_lowestoft(path)
    draft = read_table_file(path, stock, add_survey_sheet)
    if len(draft.tables) == 1 and meaning(path.stem, QUANTITIES):  # one table of a TAF folder
        return read_taf(path.parent, stock)
    return draft


def assessed_record(folder: Path) -> tuple[Path, dict[str, Any]] | None:
    """If this is a folder that `mse assess` wrote."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        record = json.loads((folder / "run.json").read_text("utf-8"))
        return (folder, record) if record["kind"] == "assessment" else None
    return None


def read_assessed(folder: Path, record: dict[str, Any]) -> Draft:
    draft = read_table_file(folder / AT_AGE, None, add_survey_sheet)
    add_survey_file(draft, folder / "observations.csv")
    try:
        about, notes = record["assessment"], list(map(as_note, record["notes"]))
        draft.unusable = None if record["converged"] else checks(notes)[0].text
        draft.format, draft.name, draft.official = "mse assess", about["name"], about["official"]
        draft.plus_group, draft.fbar_ages = about["plus_group"], (about["fbar_ages"][0], about["fbar_ages"][1])
        draft.tables["numbers"].unit, draft.tables["stock_weight"].unit = THOUSANDS, KG
        draft.configuration = Configuration().but(**record["configuration"])
    except (LookupError, TypeError):
        raise refusal(folder, "its run.json or its tables have lost a part. Run mse assess again.") from None
    for note in notes:
        if note.code == UNIT_ASSUMED:  # the folder's tables are in our units only if that assumption held
            draft.notes.append(note)
        elif note.is_check:
            draft.note(f"mse assess said of this fit: {note.text}", "said_of_the_fit", note.topic, note.severity)
    return draft


def read_folder(folder: Path, stock: str | None) -> Draft:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    tables = taf_files(folder)
    held = {meaning(path.stem, QUANTITIES) for path in tables}
    texts = (decode(first_bytes(file, PEEK)) for file in files if file.suffix.lower() != ".gz")
    if "numbers" in held:
        return (
            read_lowestoft(folder)
            if "maturity" not in held and any(map(is_lowestoft, texts))
            else read_taf(folder, stock)
        )
    reports, r_files, sheets = ([f for f in files if re.fullmatch(name, f.name.lower())] for name in WHOLE_ASSESSMENTS)
    if not reports and not r_files and any(map(is_lowestoft, texts)):
        return read_lowestoft(folder)
    if not reports and not r_files and tables:
        return read_taf(folder, stock)
    surveys = [] if reports or r_files or len(sheets) == 1 else [file for file in sheets if holds_surveys(file)]
    found = reports or r_files or [file for file in sheets if file not in surveys]
    if len(found) == 1:
        draft = read_draft(found[0], stock)
        for file in surveys:
            add_survey_file(draft, file)
        return draft
    if found:
        raise refusal(folder, f"name the file to read: {', '.join(file.name for file in found[:10])}.")
    raise refusal(
        folder, "there is no assessment in this folder: no natage.csv, Lowestoft files, Report.sso or R file."
    )
