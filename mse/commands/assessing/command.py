"""`mse assess`: the state-space assessment of a stock's catch and surveys."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.progress import Advance, progress_bar, warn_now
from mse.base.wording import listed, percent
from mse.commands.assessing import diagnostics, retrospective
from mse.commands.assessing import tables as fit_tables
from mse.commands.output import Output, holds_its_folder
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.request import request
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.fitting import Fit, checked_equations, fit
from mse.estimators.state_space.inputs import Configuration, Inputs
from mse.estimators.state_space.parameters import check_fixed
from mse.readers.assessment import Assessment
from mse.readers.detection import read_inputs
from mse.results import Result, describe, hashes

# The codes of the notes on a file's own estimates, which this fit replaces
OF_THE_FILES_ESTIMATES = ("differs_from_stated", "said_of_the_fit", "history_ends", "file_not_converged")
SAME_SSB = 0.02  # of the file's own SSB: further from it than this, ours is a different assessment
DOMED = 0.7  # F at the oldest age over that at the age before
FAR_SSB = 0.1  # further than this, and for want of a part of its model, the command refuses
LONG_FIT = 1e9  # states × band² × parameters, beyond which a fit takes more than about ten seconds
PEEL_SHARE = 0.6  # of the work of the first fit, as a peel starts from that


@dataclass(frozen=True, kw_only=True)
class AssessSettings(Configuration):
    """The keys of `mse assess`. A list has a label for each age, the last holding for all older. Equal labels share."""

    from_file: bool = True  # start from the configuration of the file's own fit, if it has one
    peels: Annotated[int, Field(ge=0, le=30)] = 5  # of the retrospective analysis


@holds_its_folder
def assess(*words: Any, **keys: Any) -> Result:
    """Fit the state-space model to a stock's catch and surveys. The result's folder is a path for any command.

    Args:
        words: The path of the data, and keys as on the command line, such as `"model.fbar_ages=[3,6]"`.
        keys: The same as keywords, such as `peels=0`.
    """
    config = compose(request(words, keys))
    settings = Builder(config).settings(AssessSettings, stages=("model",))
    given = {key: value for key, value in config.values["model"].items() if key not in ("_target_", "label")}
    if "path" not in given:
        raise InputError("mse assess needs the path of a stock's catch and survey files, or of a fit that holds them.")
    output = Output.of("assess", config)
    past, stated = read_inputs(**given)
    inputs, observed = past.inputs(), past.observations
    configuration = (observed.configuration if settings.from_file else Configuration()).under(settings)
    equations = _checked(inputs, configuration, settings)

    peels = min(settings.peels, len(inputs.series[0].years) - retrospective.FEWEST_YEARS)
    with progress_bar("Fitting", 1 + PEEL_SHARE * peels) as advance:
        with _steps(advance, 1, equations) as on_step:
            found = fit(inputs, configuration, on_step=on_step)
        history = fit_tables.history(found, past, stated)
        notes = [*diagnostics.of_the_data(found, history), *_about_the_file(found, past, history, settings)]
        failure = diagnostics.failure(found, history)
        peeled = []
        for peel in range(1, 1 if failure else peels + 1):
            with _steps(advance, PEEL_SHARE, equations) as on_step:
                peeled.append(retrospective.peeled(found, peel, on_step))

    retro, mohn = retrospective.tables(found, peeled)
    tables = {
        "history": history,
        "retro": retro,
        "mohn": mohn,
        "parameters": fit_tables.parameters(found),
        "observations": fit_tables.observations(found),
        "at_age": fit_tables.at_age(found, past),
        "covariance": fit_tables.covariance(found),
    }
    of_the_fit = [failure] if failure else diagnostics.of_the_fit(found, tables)
    info = {
        "assessment": {
            "name": past.name,
            "format": past.format,
            "ages": past.ages[[0, -1]].tolist(),
            "plus_group": past.plus_group,
            "fbar_ages": list(past.fbar_ages),
            "official": past.official,
        },
        "configuration": describe(configuration.values()),
        "log_likelihood": found.log_likelihood,
        "converged": not failure,
        "inputs": hashes([*past.files, *observed.files]),
        "notes": [*of_the_fit, *notes, *observed.notes, *_what_was_assumed(found, past)],
    }
    return output.finish(Result("assessment", tables, info))


def _checked(inputs: Inputs, configuration: Configuration, settings: AssessSettings) -> Equations:
    """The model, refused at once if it cannot be fitted, and announced if that will take long."""
    settings.check_fleets(inputs.series)
    years = inputs.series[0].is_seen.any(axis=0).sum()
    if years < retrospective.FEWEST_YEARS:
        raise InputError(
            f"There are {years} years of catch, and the model needs {retrospective.FEWEST_YEARS} at the least."
        )
    equations = checked_equations(inputs, configuration)
    check_fixed(settings, list(equations.uses))
    states, parameters = len(equations.rows.ends), len(equations.parameters)
    if (states * equations.rows.stride**2 + 500 * len(equations.cells)) * parameters > LONG_FIT:
        size = f"{parameters:,} parameters and {states:,} states to {len(equations.cells):,} observations"
        shorter = " peels=0 skips the retrospective analysis." if settings.peels else ""
        warn_now([f"Fitting {size}, which may take minutes.{shorter}"])
    return equations


@contextmanager
def _steps(advance: Advance, work: float, equations: Equations) -> Iterator[Callable[[], None]]:
    """Moves the bar over one fit. Its count of steps is not known ahead, so each takes a share of what is left."""
    usual_steps, left = 50 + len(equations.parameters), work

    def on_step() -> None:
        nonlocal left
        step = min(work / usual_steps, left / 20)
        left -= step
        advance(step)

    yield on_step
    advance(left)


def _about_dome(past: Assessment) -> Iterator[Note]:
    """The likeliest reason for a smaller stock than the file's: it has old fish that the gear does not catch."""
    next_oldest, oldest = past.fishing_mortality[-2:].mean(axis=1)
    if oldest < DOMED * next_oldest:
        yield Note(
            f"In the file, F at the oldest age is {oldest / next_oldest:.2g} times that of the age before. By default "
            "our model gives the two one F and one catchability, and so finds fewer old fish. The data seldom settle "
            "such a dome: to keep it, free f_states, and give the file's values as fixed.catchability.",
            "file_is_domed",
            "assessment",
        )


def _about_the_file(found: Fit, past: Assessment, history: pd.DataFrame, settings: AssessSettings) -> Iterator[Note]:
    """What our model lacks of the file's, how our estimates compare with its own, and its other notes."""
    lacking = past.observations.lacking if settings.from_file else ()
    if lacking:
        text = f"our model lacks {listed(lacking)}, so this fit is not quite the one that the file describes."
        yield Note(text, "model_lacks", "assessment", "medium")
    if "stated_ssb" in history:
        usual, last = diagnostics.gap(history)
        apart = (
            f"SSB differs from the file's own by {percent(usual)} % in a usual year, "
            f"and by {percent(last)} % in the last."
        )
        is_as_file = settings.from_file and all(getattr(settings, key.name) is None for key in fields(Configuration))
        if lacking and is_as_file and max(usual, abs(last)) > FAR_SSB:
            raise InputError(
                f"The file's fit cannot be repeated, as our model lacks {listed(lacking)}. {apart} "
                "Other commands take its estimates as they are. For a different assessment, give from_file=false."
            )
        is_same = max(usual, abs(last)) <= SAME_SSB
        yield Note(apart, "ssb_against_file", "assessment", "info" if is_same else "high")
        if not is_same and is_as_file and not past.observations.is_fitted:
            yield from _about_dome(past)
        theirs = past.observations.log_likelihood
        if is_as_file and not lacking and theirs is not None:
            text = f"The log likelihood is {found.log_likelihood:.4f}, and the file's is {theirs:.4f}."
            yield Note(text, "likelihood_against_file", "assessment")
    yield from (note for note in past.notes if note.code not in OF_THE_FILES_ESTIMATES)


def _what_was_assumed(found: Fit, past: Assessment) -> Iterator[Note]:
    inputs, equations = found.inputs, found.equations
    if inputs.years[-1] > past.years[-1]:
        text = (
            f"{inputs.years[-1]} has surveys but no catch, so its F is little more than that of {past.years[-1]}. "
            f"Any weights, maturity or M that the file lacks for it are copied from {past.years[-1]}."
        )
        yield Note(text, "year_of_surveys_only", "assessment")
    for survey in inputs.series[1:]:
        yield Note(f"Survey {survey.described()}.", "survey_described", "surveys")
        labels = equations.configuration.labels("catchability", len(survey.values), survey.name)
        is_absolute = np.array([label is None for label in labels])
        if survey.is_seen[is_absolute].any():
            unit = "thousands" if survey.measures in ("numbers", "total_numbers") else "tonnes"
            ages = "" if is_absolute.all() else f" at age {listed(map(str, survey.ages[is_absolute]))}"
            text = f"{survey.name} has a catchability of 1{ages}, so it counts {unit}."
            yield Note(text, "absolute_survey", "surveys")
    if equations.fixed:
        names = listed(parameter.name for parameter in equations.fixed)
        yield Note(f"These parameters are held fixed: {names}.", "parameters_fixed", "assessment")
    if (years := fit_tables.years_of_covariance(found)) < len(inputs.years):
        text = f"covariance.parquet holds the states of the last {years} years only, as all would be too large."
        yield Note(text, "covariance_cut", "assessment")
