"""What lies beside an assessment's tables: files of surveys, and a configuration of SAM."""

from contextlib import suppress
from pathlib import Path

from mse.base.wording import listed
from mse.readers.draft import Draft
from mse.readers.folders import files_in, subfolder
from mse.readers.formats.at_age import TABLE_SUFFIXES
from mse.readers.formats.lowestoft.tuning import is_tuning
from mse.readers.formats.surveys import add_survey_file, add_survey_tables, is_survey_name

INPUT_FOLDERS = ("data", "input")


def add_surveys_beside(draft: Draft) -> None:
    """Add the surveys of the draft's folder, unless it has its own.

    A folder often holds the same surveys in two forms, and they must not count twice. So only one form is read, and
    the ledger names the other.
    """
    if not draft.folder:
        _name_surveys_beside(draft)
        return
    files = _unread(draft, [draft.folder, *filter(None, (subfolder(draft.folder, name) for name in INPUT_FOLDERS))])
    forms = [_add_tuning_file, _add_tables] if draft.format == "Lowestoft" else [_add_tables, _add_tuning_file]
    for add in forms:
        if not draft.survey_problem and not _has_surveys(draft):
            add(draft, files)


def _has_surveys(draft: Draft) -> bool:
    return any(series.measures != "catch" for series in draft.surveys)


def _name_surveys_beside(draft: Draft) -> None:
    """One file was given. The others in its folder may be another stock's, so they are not read."""
    if _has_surveys(draft):
        return
    with suppress(OSError):
        if names := [path.name for path in _unread(draft, [draft.path.parent]) if is_survey_name(path.stem)]:
            draft.note(
                f"Only {draft.path.name} is read, and not {listed(names[:5])} beside it. For a survey of this stock, "
                "give the folder as the path, or the file as model.survey_file.",
                "surveys_beside_unread",
                "surveys",
            )


def _unread(draft: Draft, folders: list[Path]) -> list[Path]:
    read = {path.resolve() for path in (draft.path, *draft.files, *draft.survey_files)}
    return [path for folder in folders for path in files_in(folder) if path.resolve() not in read]


def _add_tables(draft: Draft, files: list[Path]) -> None:
    tables = [path for path in files if path.suffix.lower() in (*TABLE_SUFFIXES, ".txt", ".dat")]
    add_survey_tables(draft, [path for path in tables if not is_tuning(path)])


def _add_tuning_file(draft: Draft, files: list[Path]) -> None:
    tuning = [path for path in files if is_tuning(path)]
    tuning = [path for path in tuning if path in draft.preferred] or tuning
    tuning = [path for path in tuning if path.name.lower() == "survey.dat"] or tuning  # SAM's name for it
    if len(tuning) > 1:
        names = ", ".join(path.name for path in tuning)
        draft.survey_problem = f"{draft.folder}: give one of {names} as model.survey_file."
    elif tuning:
        add_survey_file(draft, tuning[0])
