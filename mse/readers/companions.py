"""What lies beside an assessment's tables: files of surveys, and a configuration of SAM."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.estimators.state_space.inputs import Configuration
from mse.readers.contents import Kind
from mse.readers.draft import Draft
from mse.readers.folders import files_in, subfolder
from mse.readers.formats.at_age import TABLE_SUFFIXES
from mse.readers.formats.flstock import holds_only_indices
from mse.readers.formats.lowestoft.tuning import is_tuning
from mse.readers.formats.sam.files import add_configuration, is_configuration
from mse.readers.formats.sam.scripts import name_scripted_settings
from mse.readers.formats.surveys import add_survey_file, add_survey_tables, is_survey_name

INPUT_FOLDERS = ("data", "input")
CONFIGURATION_FOLDERS = ("conf", "config", "sam")
SCRIPT_FOLDERS = ("src", "sam")
USUAL_CONFIGURATION = "model.cfg"
WITHOUT_A_MODEL = ("at-age table", "ICES TAF", "Lowestoft", "FLStock")  # formats that do not say how they were assessed
R_SUFFIXES = (".rds", ".rda", ".rdata")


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
    for add in (*forms, _add_flindices):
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


def _add_flindices(draft: Draft, files: list[Path]) -> None:
    for path in files:
        if path.suffix.lower() in R_SUFFIXES and holds_only_indices(path):
            add_survey_file(draft, path)


def _add_tuning_file(draft: Draft, files: list[Path]) -> None:
    tuning = [path for path in files if is_tuning(path)]
    tuning = [path for path in tuning if path in draft.preferred] or tuning
    tuning = [path for path in tuning if path.name.lower() == "survey.dat"] or tuning  # SAM's name for it
    if len(tuning) > 1:
        names = ", ".join(path.name for path in tuning)
        draft.survey_problem = f"{draft.folder}: give one of {names} as model.survey_file."
    elif tuning:
        add_survey_file(draft, tuning[0])


def add_configuration_beside(draft: Draft) -> None:
    """Add the nearest configuration of SAM, unless the draft has its own. The surveys must have been read."""
    if draft.format not in WITHOUT_A_MODEL or draft.configuration != Configuration() or draft.survey_problem:
        return
    if draft.folder:
        name_scripted_settings(draft, _folders_around(draft, SCRIPT_FOLDERS))
    for folder in _folders_around(draft, CONFIGURATION_FOLDERS):
        files = _unread(draft, [folder])
        if not draft.folder:  # one file was given, so the others are opened only if they are named as one
            files = [path for path in files if path.suffix.lower() == ".cfg"]
        files = [path for path in files if is_configuration(path)]
        files = [path for path in files if path.name.lower() == USUAL_CONFIGURATION] or files
        if len(files) > 1:
            names = ", ".join(path.name for path in files)
            draft.survey_problem = f"{folder}: give one of {names} as model.configuration."
        elif files:
            add_configuration(draft, files[0])
        if files:
            return


def kind_of_unread(path: Path) -> Kind:
    """What a file is that nothing has read, so that its Check can give the key that would use it."""
    with suppress(InputError, OSError):
        if path.suffix.lower() not in R_SUFFIXES:  # those are slow to open
            if is_configuration(path):
                return "configuration"
            if is_tuning(path):
                return "tuning_file"
    return "file"


def _folders_around(draft: Draft, names: tuple[str, ...]) -> Iterator[Path]:
    """The data's folder and those of these names in it; and the same one level up, if that folder is `data`."""
    home = (draft.path if draft.path.is_dir() else draft.path.parent).resolve()
    for top in (home, home.parent) if home.name.lower() == "data" else (home,):
        if os.access(top, os.R_OK):
            yield top
            yield from filter(None, (subfolder(top, name) for name in names))
