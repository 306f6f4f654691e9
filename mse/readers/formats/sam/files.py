"""SAM's configuration in a file of its own: text, or an R file with a list or an FLSAM.control."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.base.errors import InputError
from mse.base.wording import counted
from mse.observation.survey import CATCH
from mse.readers.draft import Draft, age_pair
from mse.readers.files import decode, first_bytes, read_text, refusal
from mse.readers.formats.sam import flsam
from mse.readers.formats.sam.fields import Fields
from mse.readers.formats.sam.settings import AT_AGE, BIOMASS, CATCHES, Fleet, configure
from mse.readers.formats.sam.text import (
    FROM_ONE,
    MATRICES,
    NAMED_FORM,
    admb_fields,
    is_text_configuration,
    named_fields,
)
from mse.readers.names import as_key
from mse.readers.r import binary
from mse.readers.r.binary import RObject
from mse.readers.r.text import read_r_text

PEEK = 16_384  # bytes, which reach past the comments that open a configuration
LARGEST = 1 << 20  # bytes, of a file that is opened to see whether it is a configuration
REQUIRED = ("minAge", "keyLogFsta", "keyLogFpar", "keyVarLogN", "keyVarObs")
BY_FLEET = ("maxAgePlusGroup", "obsCorStruct", "keyBiomassTreat", "fixVarToWeight")  # one value, or one a fleet
COUNTS = {"minAge": 1, "maxAge": 1, "corFlag": 1, "stockRecruitmentModelCode": 1, "noScaledYears": 1, "fbarRange": 2}
SAVED = re.compile(r"Configuration saved: \w+ (?P<month>\w+) .*(?P<year>\d{4})\s*$", re.MULTILINE)
NOTES_ON_INDICES = ("index_taken_as_ssb",)  # the configuration says what they measure


def is_configuration(path: Path) -> bool:
    """Whether the file holds a configuration of SAM or FLSAM, and no stock or fit."""
    with suppress(InputError, OSError):
        if is_text_configuration(decode(first_bytes(path, PEEK))):
            return True
        root = _r_object(path) if path.stat().st_size < LARGEST else None
        return root is not None and (_is_one(root) or (bool(root.children) and all(map(_is_one, root.children))))
    return False


def add_configuration(draft: Draft, path: Path) -> None:
    """Give the draft this configuration in place of any that it has. A fault is kept as its `survey_problem`.

    The surveys must have been read, as the rows of SAM's matrices are the catch and then the surveys in their order.
    """
    with draft.reading_surveys(path):
        if not path.is_file():
            raise refusal(path, "there is no such file.")
        draft.lacking, draft.log_likelihood = [], None
        fleets = [Fleet(CATCH, CATCHES)]
        for survey in (survey for survey in draft.surveys if survey.measures != "catch"):
            fleets.append(Fleet(survey.name, AT_AGE if len(survey.ages) else BIOMASS))

        start = decode(first_bytes(path, PEEK))
        item = None if is_text_configuration(start) else _configuration_in(path)
        if item and flsam.is_control(item):
            conf = flsam.fields_of(item)
            _take_ages(draft, conf)
            flsam.add_control(draft, item)
        else:
            if item:
                conf = Fields(item.elements)
            elif NAMED_FORM.search(start):
                conf = named_fields(read_text(path), path)
            else:
                conf = admb_fields(read_text(path), path, fleets)
            _check_shapes(conf, fleets, path)
            _check_values(conf, path)
            _take_ages(draft, conf)
            configure(draft, conf, fleets)
        _time_biomass_by_date(draft, start, path)
        draft.survey_notes = [note for note in draft.survey_notes if note.code not in NOTES_ON_INDICES]
        draft.survey_note(f"The state-space model is configured by {path.name}.", "configuration_read")


def _time_biomass_by_date(draft: Draft, text: str, path: Path) -> None:
    """Until February 2024, SAM took an index of total biomass to be of 1 January. `saveConf()` writes the date."""
    saved = SAVED.search(text)
    if not saved or not (int(saved["year"]) < 2024 or (saved["year"], saved["month"]) == ("2024", "Jan")):
        return
    keys = []
    for place, survey in enumerate(draft.surveys):
        if survey.measures == "biomass" and survey.time > 0:
            draft.surveys[place] = replace(survey, start=0.0, end=0.0)
            keys.append(f"model.surveys.{as_key(survey.name)}.time={survey.time:g}")
    if keys:
        draft.survey_note(
            f"{path.name} was saved in {saved['year']}, when SAM took an index of total biomass to be of 1 January, "
            f"and so do we. That can move SSB by a few per cent. For today's SAM, give {' '.join(keys)}.",
            "biomass_on_1_january",
            "low",
        )


def _r_object(path: Path) -> RObject | None:
    start = first_bytes(path, PEEK)
    if binary.SIGNATURE.match(start):
        return binary.read_r_binary(path)
    return read_r_text(path) if decode(start).lstrip().startswith(("list(", "structure(")) else None


def _is_one(item: RObject) -> bool:
    return flsam.is_control(item) or "keyLogFsta" in item.elements


def _configuration_in(path: Path) -> RObject:
    """The R file's own, or that of the fit in it."""
    root = _r_object(path)
    if root is None:
        raise refusal(
            path,
            "this is no configuration of SAM. Give the text that saveConf() writes, or an R file with the list or an "
            "FLSAM.control. A script is never run.",
        )
    objects = {path.stem: root} | root.elements
    found = {name: item for name, item in objects.items() if _is_one(item)}
    found = found or {name: item["conf"] for name, item in objects.items() if _is_one(item["conf"])}
    if len(found) != 1:
        held = f"several configurations: {', '.join(found)}" if found else "no configuration of SAM or FLSAM"
        raise refusal(path, f"the R file holds {held}. Save one.")
    return next(iter(found.values()))


def _check_shapes(conf: Fields, fleets: list[Fleet], path: Path) -> None:
    """Rows and columns have no names, so a configuration for other data would be misread without this."""
    for name in REQUIRED:
        if not conf[name].size:
            raise refusal(path, f"it lacks {name}, which every configuration of SAM has.")
    ages = conf["keyVarLogN"].size
    first, last = conf.first("minAge"), conf.first("maxAge", conf.first("minAge") + ages - 1)
    if not (first >= 0 and first.is_integer() and last - first + 1 == ages):
        raise refusal(path, f"minAge and maxAge are {first:g} and {last:g}, but keyVarLogN has {ages} ages.")
    names = ", ".join(fleet.name for fleet in fleets)
    remedy = f"The data have {len(fleets)}: {names}. Give the configuration of these data as model.configuration."
    for name in MATRICES:
        matrix, columns = conf[name], ages - 1 if name == "keyCorObs" else ages
        if matrix.size and (matrix.ndim != 2 or matrix.shape[1] != columns):
            raise refusal(path, f"{name} should have {columns} columns, for ages {first:g} to {last:g}.")
        if matrix.size and len(matrix) != len(fleets):
            raise refusal(path, f"{name} has rows for {len(matrix)} fleets. {remedy}")
    for name in BY_FLEET:
        if conf[name].size not in (0, 1, len(fleets)):
            raise refusal(path, f"{name} has values for {conf[name].size} fleets. {remedy}")
    for name, columns in (("keyXtraSd", 4), ("keyParScaledYA", ages)):
        if conf[name].size and conf[name].shape[-1] != columns:
            raise refusal(path, f"{name} should have {columns} columns.")
    if (conf["keyLogFsta"][1:] >= 0).any():
        raise refusal(path, "keyLogFsta has F for more than the first fleet, and the data have one catch.")


def _check_values(conf: Fields, path: Path) -> None:
    """Refuse the slips of an edited file, which would otherwise be read as some other model."""
    for name, count in COUNTS.items():
        if conf[name].size not in (0, count):
            raise refusal(path, f"{name} should have {counted(count, 'value')}, and has {conf[name].size}.")
    for name in (*FROM_ONE, "keyXtraSd", "keyScaledYears", "fbarRange"):
        if (np.nan_to_num(conf[name]) % 1).any():
            raise refusal(path, f"{name} should hold whole numbers.")
    if not (conf["keyVarLogN"] >= 0).all():
        raise refusal(path, "keyVarLogN should give every age a variance.")
    states, first_ages = np.unique(conf["keyLogFsta"][0], return_index=True)
    if conf["keyVarF"].size and not (conf["keyVarF"][0, first_ages[states >= 0]] >= 0).all():
        raise refusal(path, "keyVarF should give a variance to every F of keyLogFsta.")


def _take_ages(draft: Draft, conf: Fields) -> None:
    """The configuration's ages, plus group and Fbar hold for the stock."""
    first = int(conf.first("minAge"))
    draft.model_ages = first, first + conf["keyVarLogN"].size - 1
    draft.plus_group = bool(conf.first("maxAgePlusGroup", 1))
    if conf["fbarRange"].size:
        draft.fbar_ages = age_pair(*conf["fbarRange"]) or draft.fbar_ages
