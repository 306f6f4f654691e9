"""`mse assess`: the state-space assessment of a stock's catch and surveys."""

from dataclasses import dataclass, fields
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from mse.base.errors import InputError
from mse.base.wording import listed, percent
from mse.commands.assessing import diagnostics as fit_doubts
from mse.commands.assessing import tables as fit_tables
from mse.commands.output import Output, holds_its_folder
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.request import request
from mse.estimators.state_space.fitting import Fit, fit
from mse.estimators.state_space.inputs import Configuration
from mse.readers.assessment import Assessment
from mse.readers.detection import read_inputs
from mse.reference.draws import NEAR
from mse.results import Result, describe, hashes

OF_ITS_OWN_FIT = ("from the tables differs", "mse assess said of this fit", "The history ends in", "the largest SSB is")
WIDEST = 1000.0  # of the last SSB's interval, as upper ÷ lower, beyond which the stock's size is not determined


@dataclass(frozen=True, kw_only=True)
class AssessSettings(Configuration):
    """The keys of `mse assess`. A list has a label for each age, the last holding for all older. Equal labels share."""

    from_file: bool = True  # start from the configuration of the file's own fit, if it has one
    peels: Annotated[int, Field(ge=0, le=30)] = 5  # of the retrospective analysis


@holds_its_folder
def assess(*words: Any, **keys: Any) -> Result:
    """Fit the state-space model to a stock's catch and surveys. The result's folder is a path for any command."""
    builder = Builder(config := compose(request(words, keys)))
    settings = builder.settings(AssessSettings, stages=("model",))
    given = {key: value for key, value in config.values["model"].items() if key not in ("_target_", "label")}
    if "path" not in given:
        raise InputError("mse assess needs the path of a stock's catch and survey files, or of a fit that holds them.")
    output, (past, own) = Output.of("assess", config), read_inputs(**given)
    inputs, observed = past.inputs(), past.observations
    settings.check_fleets(inputs.fleets)
    if (count := inputs.fleets[0].is_seen.any(axis=0).sum()) < fit_tables.FEWEST_YEARS:
        raise InputError(
            f"There are {count} years of catch, and the model needs {fit_tables.FEWEST_YEARS} at the least."
        )
    configuration = (observed.configuration if settings.from_file else Configuration()).under(settings)
    found = fit(inputs, configuration)
    tables = {"history": fit_tables.history(found, past, own)}
    notes = [
        *fit_doubts.of_the_data(found, tables["history"]),
        *_about_the_file(past, tables["history"], settings),
        *observed.notes,
    ]
    failure = _failure(found, tables["history"])
    tables["retro"], tables["mohn"] = fit_tables.retrospective(found, 0 if failure else settings.peels)
    tables |= {"parameters": fit_tables.parameters(found), "observations": fit_tables.observations(found)}
    tables |= {"at_age": fit_tables.at_age(found, past), "covariance": fit_tables.covariance(found)}
    if inputs.years[-1] > past.years[-1]:
        notes.append(
            f"{inputs.years[-1]} has surveys but no catch, so its F is little more than the year before's. "
            "So is any of its biology that the file lacks."
        )
    about = {"name": past.name, "format": past.format, "ages": past.ages[[0, -1]].tolist()}
    about |= {"plus_group": past.plus_group, "fbar_ages": list(past.fbar_ages), "official": past.official}
    notes += [f"Survey {each.described()}." for each in inputs.fleets[1:]]
    info = {
        "assessment": about,
        "configuration": describe(configuration.values()),
        "log_likelihood": found.log_likelihood,
        "converged": not failure,
        "inputs": hashes([*past.files, *observed.files]),
        "notes": [failure, *notes] if failure else [*fit_doubts.of_the_fit(tables), *notes],
    }
    return output.finish(Result("assessment", tables, info))


def _failure(found: Fit, history: pd.DataFrame) -> str | None:
    blamed = found.unsettled
    if not history.ssb_upper.iloc[-1] < WIDEST * history.ssb_lower.iloc[-1]:
        kinds = [each.kind for each in found.equations.parameters]
        levels = np.equal(kinds, "catch_scaling" if "catch_scaling" in kinds else "catchability")
        blamed = found.equations.parameters[np.argmax(np.diag(found.covariance) * levels)]
    return blamed and (
        f"Check: the fit has not converged, and no other command will use it. The likely cause is the "
        f"{fit_tables.described(found, blamed)}. Look at its data, or simplify it by the key {blamed.kind}."
    )


def _about_the_file(past: Assessment, history: pd.DataFrame, settings: AssessSettings) -> list[str]:
    """Its notes, but for those on its own estimates; and how ours compare with them."""
    notes = [note for note in past.notes if not any(words in note for words in OF_ITS_OWN_FIT)]
    if "stated_ssb" not in history:
        return notes
    usual, last = fit_doubts.gap(history)
    apart = (
        f"SSB differs from the file's own by {percent(usual)} % in a usual year, and by {percent(last)} % in the last."
    )
    is_far, lacking = bool(max(usual, abs(last)) > NEAR), past.observations.lacking if settings.from_file else ()
    is_as_file = all(getattr(settings, key.name) is None for key in fields(Configuration))
    if lacking and is_far and is_as_file:
        raise InputError(
            f"The file's fit cannot be repeated, as our model lacks {listed(lacking)}. {apart} "
            "Other commands take its estimates as they are. For a different assessment, give from_file=false."
        )
    return [*(f"Check: our model lacks {each}." for each in lacking), "Check: " * is_far + apart, *notes]
