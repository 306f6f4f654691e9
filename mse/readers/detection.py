"""Find a file's format from its content, and read it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mse.base.errors import InputError
from mse.base.notes import checks
from mse.base.stored_notes import loaded_notes
from mse.estimators.state_space.inputs import Configuration
from mse.readers.assembling.assembly import assemble
from mse.readers.assembling.observations import holds_all_inputs, stand_in_for_results
from mse.readers.assembling.period import keep_years
from mse.readers.assembling.units import UNIT_ASSUMED
from mse.readers.assessment import Assessment, ReadOptions
from mse.readers.companions import add_configuration_beside, add_surveys_beside, kind_of_unread
from mse.readers.draft import RESULTS, Draft
from mse.readers.files import EXPORT, PEEK, NoAssessmentError, decode, first_bytes, refusal
from mse.readers.folders import RECORD, enter_files, files_in, subfolder
from mse.readers.formats.at_age import read_table_file
from mse.readers.formats.lowestoft.suite import holds_lowestoft, is_lowestoft, read_lowestoft
from mse.readers.formats.lowestoft.tuning import is_tuning
from mse.readers.formats.r_stocks import read_r_stock
from mse.readers.formats.sam.files import add_configuration
from mse.readers.formats.ss3.report import SIGNATURE as SS3
from mse.readers.formats.ss3.stock import read_ss3
from mse.readers.formats.surveys import add_survey_file, add_survey_sheet, holds_surveys, is_survey_name
from mse.readers.formats.taf import read_taf, taf_files
from mse.readers.names import KG, QUANTITIES, THOUSANDS, meaning
from mse.readers.options import checked
from mse.readers.r import binary
from mse.readers.r.text import read_r_text

AT_AGE = "at_age.csv"
DPUT = re.compile(r"^\s*(structure|list)\s*\(", re.MULTILINE)
ISCAM = re.compile(r"^ControlFile\s*$|\.ctl\s*\n.*\.pfc\s*$", re.MULTILINE)
# The names of the files that may hold a whole assessment
REPORT, R_FILE, SHEET = r"report\.sso(\.\w+)?", r".*\.(rds|rda|rdata|rdat)", r".*\.(csv|tsv|xlsx)"
MOST_TRIED = 10  # of one kind in a folder


def read_assessment(path: str | PathLike[str], **keys: Any) -> Assessment:
    """Read a stock's assessment, in any of the formats of docs/file-formats.md.

    Args:
        path: A file or a folder.
        keys: The fields of `ReadOptions`.

    Returns:
        Its tables in thousands and kg. Its `notes` name every assumption, and all that was not used.
    """
    options = checked(keys)
    with drafted(path, options) as draft:
        if draft.unusable:
            raise refusal(draft.path, draft.unusable)
        return assemble(draft, options)


def read_inputs(path: str | PathLike[str], plus_age: Any = None, **keys: Any) -> tuple[Assessment, Assessment | None]:
    """For a new assessment: all the years and ages that have a catch; and the file's own estimates, if it has any."""
    if plus_age is not None and type(plus_age) is not int:
        raise InputError("model.plus_age must be a whole number.")
    estimates, options = None, checked(keys)
    with drafted(path, options) as draft:
        results = [draft.tables.get(name) for name in RESULTS]
        if not draft.unusable and all(table and (table.values > 0).any() for table in results):
            estimates = assemble(draft, options)
            if plus_age is None and holds_all_inputs(draft, estimates):
                return estimates, estimates
    with drafted(path, options) as draft:
        if estimates and "f" in draft.stated:
            draft.fbar_ages = estimates.fbar_ages
        if estimates and estimates.plus_group and not plus_age and not draft.model_ages:
            plus_age = int(estimates.ages[-1])
        stand_in_for_results(draft, options, plus_age)
        return assemble(draft, options), estimates


@contextmanager
def drafted(path: str | PathLike[str], options: ReadOptions) -> Iterator[Draft]:
    """All that the path holds, with the files that keys name or that lie beside it."""
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by name
            draft = read_draft(Path(path).expanduser(), options.stock)
            if options.survey_file:
                _replace_surveys(draft, Path(options.survey_file).expanduser())
            else:
                add_surveys_beside(draft)
            if draft.survey_problem and (options.survey_file or options.surveys):
                raise InputError(draft.survey_problem)
            if options.configuration:
                _replace_configuration(draft, Path(options.configuration).expanduser())
            elif options.configuration is None:
                add_configuration_beside(draft)
            enter_files(draft, kind_of_unread)
            if options.years:
                keep_years(draft, *options.years)
            yield draft
    except OSError as error:
        raise refusal(Path(error.filename or path), f"{error.strerror}.") from None


def _replace_surveys(draft: Draft, path: Path) -> None:
    draft.surveys = [series for series in draft.surveys if series.measures == "catch"]
    draft.survey_notes, draft.survey_files, draft.survey_problem = [], [], None
    add_survey_file(draft, path)


def _replace_configuration(draft: Draft, path: Path) -> None:
    add_configuration(draft, path)
    if draft.survey_problem:
        raise InputError(draft.survey_problem)


def read_draft(path: Path, stock: str | None) -> Draft:
    """From a file or a folder of any format. `stock` names one of several."""
    folder = path.parent if path.name == AT_AGE else path
    if record := _assessed_record(folder):
        return _read_assessed(folder, record)
    if path.is_dir():
        return _read_folder(path, stock)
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


def _assessed_record(folder: Path) -> dict[str, Any] | None:
    """If this is a folder that `mse assess` wrote."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        record: dict[str, Any] = json.loads((folder / RECORD).read_text("utf-8"))
        return record if record["kind"] == "assessment" else None
    return None


def _read_assessed(folder: Path, record: dict[str, Any]) -> Draft:
    draft = read_table_file(folder / AT_AGE, None, add_survey_sheet)
    add_survey_file(draft, folder / "observations.csv")
    draft.contents.held.clear()  # the other columns are our own results
    try:
        about, notes = record["assessment"], loaded_notes(record)
        draft.unusable = None if record["converged"] else next(note.text for note in notes if note.is_check)
        draft.format, draft.name, draft.official = "mse assess", about["name"], about["official"]
        draft.plus_group, draft.fbar_ages = about["plus_group"], (about["fbar_ages"][0], about["fbar_ages"][1])
        draft.tables["numbers"].unit, draft.tables["stock_weight"].unit = THOUSANDS, KG
        draft.configuration = Configuration().but(**record["configuration"])
    except (LookupError, TypeError, StopIteration):
        raise refusal(folder, "its run.json or its tables have lost a part. Run mse assess again.") from None
    # The folder's tables are in our units only if what was assumed of the inputs' units held.
    draft.notes += [note for note in notes if note.code == UNIT_ASSUMED]
    for check in checks(note for note in notes if note.code != UNIT_ASSUMED):
        draft.note(f"mse assess said of this fit: {check.text}", "said_of_the_fit", check.topic, check.severity)
    return draft


def _read_folder(folder: Path, stock: str | None) -> Draft:
    """Estimates come before inputs, which they hold too. What is then left in the folder is named."""
    tables = taf_files(folder)
    quantities = {meaning(path.stem, QUANTITIES) for path in tables}
    if "numbers" in quantities:
        is_suite = "maturity" not in quantities and holds_lowestoft(folder)
        return read_lowestoft(folder) if is_suite else read_taf(folder, stock)
    files, passed_over = files_in(folder), list[InputError]()
    draft = (
        _the_assessment(_named_like(REPORT, files), stock, passed_over)
        or _the_assessment(_named_like(R_FILE, files), stock, passed_over)
        or _read_suite(folder, stock)
    )
    if not draft and any(quantities):
        return read_taf(folder, stock)
    draft = draft or _the_assessment(_but_surveys(_named_like(SHEET, files)), stock, passed_over)
    if draft:
        draft.folder = folder
        return draft
    if len(passed_over) == 1:
        raise passed_over[0]
    raise refusal(
        folder, "there is no assessment in this folder: no natage.csv, Lowestoft files, Report.sso or R file."
    )


def _but_surveys(sheets: list[Path]) -> list[Path]:
    others = [path for path in sheets if not holds_surveys(path)]
    return [path for path in others if not is_survey_name(path.stem)] or others


def _named_like(pattern: str, files: list[Path]) -> list[Path]:
    return [path for path in files if re.fullmatch(pattern, path.name.lower())]


def _the_assessment(files: list[Path], stock: str | None, passed_over: list[InputError]) -> Draft | None:
    """The one of these files that holds an assessment, if any does. `passed_over` takes the others' errors."""
    outcomes: dict[Path, Draft | InputError] = {}
    for path in files[:MOST_TRIED]:
        try:
            outcomes[path] = read_draft(path, stock)
        except NoAssessmentError as error:
            passed_over.append(error)
        except InputError as error:  # it may be the assessment, with a fault
            outcomes[path] = error
    if len(outcomes) > 1 or len(files) > MOST_TRIED:
        names = ", ".join(path.name for path in (list(outcomes) if len(outcomes) > 1 else files[:MOST_TRIED]))
        raise refusal(files[0].parent, f"name the file to read: {names}.")
    outcome = next(iter(outcomes.values()), None)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _read_suite(folder: Path, stock: str | None) -> Draft | None:
    """Lowestoft tables in the folder; or a stock of stockassessment.org, whose last fit comes before its data/."""
    if holds_lowestoft(folder):
        return read_lowestoft(folder)
    data, run = subfolder(folder, "data"), subfolder(folder, "run")
    has_data = bool(data and holds_lowestoft(data))
    fits = _named_like(r"model\.rdata", files_in(run)) if run else []
    if not fits:
        return read_lowestoft(data) if data and has_data else None
    draft = read_draft(fits[0], stock)
    draft.name = folder.resolve().name
    if data and has_data:
        draft.explained += [path for inner in (data, subfolder(folder, "conf")) if inner for path in files_in(inner)]
        draft.note(
            f"The fit in {fits[0].relative_to(folder)} is read, with the data and configuration that it holds. "
            f"To assess the files as they are now, give {data} as the path.",
            "fit_before_data",
        )
    return draft
