"""Commands about one stock as it stands: `refpoints`, `inspect`, `advise`, `fit` and `check`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.parameters import Parameters, Whole
from mse.base.wording import years
from mse.commands.output import Output
from mse.config.build import SCENARIO_KEYS, Builder
from mse.config.compose import compose
from mse.config.request import request
from mse.engine.scenario import Scenario
from mse.evaluation.catch_options import catch_options
from mse.evaluation.contracts import check_contract
from mse.evaluation.doubts import out_of_scale
from mse.evaluation.stochastic_points import PointSettings, stochastic_points
from mse.population.recruitment import CURVES
from mse.readers.assessment import ReadOptions
from mse.readers.cross_check import history
from mse.readers.formats.stock_recruit import read_stock_recruit
from mse.reference.curve_fits import fit_curve, fit_ricker_least_squares, fit_stock_recruit
from mse.reference.defaults import cautions, prepare
from mse.reference.equilibrium import Equilibria
from mse.reference.tables import equilibrium_curves, overfishing, reference_points
from mse.results import Result, describe, hashes


def refpoints(*words: Any, **keys: Any) -> Result:
    """Equilibrium reference points, and with `stochastic=true` those of the EqSim procedure."""
    builder = Builder(config := compose(request(words, keys)))
    settings = builder.settings(PointSettings, SCENARIO_KEYS, stages=("model", "gear", "release"))
    own = {field.name for field in fields(settings)} & config.typed
    if not settings.stochastic and (unused := own - {"basis", "stochastic"}):
        raise InputError(f"{unused.pop()} has no effect without stochastic=true.")
    if unused := own & {"short", "medium", "long", "statistics"}:
        raise InputError(f"{unused.pop()} has no effect on this command.")
    output, scenario = Output.of("refpoints", config), builder.from_nodes(nodes := builder.only_nodes())
    model, stock = scenario.model, Equilibria(scenario.model, scenario.gear, scenario.release, settings.basis)
    tables = {"reference_points": reference_points(stock), "curves": equilibrium_curves(stock)}
    last_f = model.past[-1].value("f").item()
    info: dict[str, Any] = _about(scenario) | {
        "settings": describe(settings),
        "last_f": last_f,
        "overfishing": overfishing(stock, last_f),
    }
    if stock.f_msy() > 0.99 * stock.f_crash():
        info["notes"].append("Check: F_msy is on the edge of extinction, and is no safe target. Try stochastic=true.")
    if settings.stochastic:
        long_term = builder.part("model", _long_term(model) | nodes["model"])
        points, tables["stochastic_curves"] = stochastic_points(
            long_term, scenario.gear, scenario.release, **settings.values()
        )
        tables["reference_points"] = pd.concat([tables["reference_points"], points], ignore_index=True)
        info["seed"] = settings.seed
        pooled = f"{years(*settings.settled_window)} of {settings.replicates:,} replicates"
        info["notes"].append(f"Stochastic points: they pool {pooled}.")
        info["notes"] += [f"Stochastic points: {note}" for note in long_term.notes() if note not in info["notes"]]
    if missing := list(tables["reference_points"].query("f.isna()").point):
        info["notes"].append(f"No F in the range tried gives these points: {', '.join(missing)}.")
    return output.finish(Result("refpoints", tables, info), builder.files)


def _long_term(model: Any) -> dict[str, Any]:
    """The model's defaults for long runs, less any that do not fit with what the user gave."""
    fitting = {}
    for key, value in model.long_term.items():
        try:
            model.but(**{key: value}).past  # noqa: B018 - building the history reads the file
        except InputError:
            continue
        fitting[key] = value
    return fitting


def advise(*words: Any, **keys: Any) -> Result:
    """Next year's TAC by a rule, and a table of other catch options."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, SCENARIO_KEYS, stages=("model", "rule", "limits", "gear", "release", "advice"))
    output, scenario = Output.of("advise", config), builder.from_nodes(builder.only_nodes())
    table, info = catch_options(scenario), _about(scenario)
    info["notes"].append("The forecast has no noise, and recruits that the stock does not yet hold follow its curve.")
    if not scenario.advice.agreed and scenario.advice.last_tac is None:
        info["notes"].append("The last catch stands for the last TAC; advice.last_tac or advice.agreed sets your own.")
    if scenario.advice.lag and not scenario.advice.agreed:
        info["notes"].append(
            f"Check: lags play no part here, so this advice is for {table.year[0]}. "
            "For the year after, give this year's TAC as advice.agreed=[TAC]."
        )
    if table.attrs["read_survey"]:
        info["notes"].append("Check: the rule was given the stock's past total biomass as its survey index.")
    return output.finish(Result("advice", {"catch_options": table}, info), builder.files)


def _about(scenario: Scenario) -> dict[str, Any]:
    scenario, points = candidate = prepare(scenario)
    return {
        "scenarios": [describe(scenario)],
        "points": {name: value for name, value in describe(points).items() if name not in ("type", "msy_by_draw")},
        "inputs": hashes(scenario.model.files()),
        "notes": [*scenario.model.notes(), *out_of_scale(candidate), *cautions([(scenario.model_name, points)])],
    }


def inspect(*words: Any, **keys: Any) -> Result:
    """What was read from an assessment file, how it compares with what the file states, and what was assumed."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, stages=("model",))
    if "path" not in config.values["model"]:
        raise InputError("mse inspect needs the path of an assessment's file or folder.")
    for key in config.typed - {"model.path", *(f"model.{field.name}" for field in fields(ReadOptions))}:
        if key.startswith("model."):
            raise InputError(f"{key} has no effect on what is read.")
    output, model = Output.of("inspect", config), builder.part("model", config.values["model"])
    past = model.read()
    about = {"name": past.name, "format": past.format, "ages": past.ages[[0, -1]].tolist()}
    about |= {"plus_group": past.plus_group, "fbar_ages": [int(age) for age in past.fbar_ages]}
    info = {"assessment": about, "inputs": hashes(past.files), "notes": list(past.notes)}
    return output.finish(Result("inspection", {"history": history(past)}, info))


@dataclass(frozen=True, kw_only=True)
class _StockRecruitFile(Parameters):
    group: ClassVar[str] = "model"

    path: str
    stock: str | None = None
    ssb_unit: str | None = None
    number_unit: str | None = None
    recruit_age: Whole | None = None  # years by which the file's recruits follow their spawners


def fit(*words: Any, **keys: Any) -> Result:
    """Fit stock–recruit curves, and the slope at the origin, to a file of spawners and recruits."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, stages=("model",))
    given = {key: value for key, value in config.values["model"].items() if f"model.{key}" in config.typed}
    if "path" not in given:
        raise InputError("mse fit needs the path of a file of years, spawners and recruits.")
    _StockRecruitFile.check_names(given)
    output, file = Output.of("fit", config), _StockRecruitFile(**given)
    pairs = read_stock_recruit(**file.values())
    tables = {"fits": fit_stock_recruit(pairs.ssb, pairs.recruits), "pairs": pairs}
    ssb = np.linspace(0, 1.05 * pairs.ssb.max(), 101)
    least_squares = fit_ricker_least_squares(pairs.ssb, pairs.recruits)
    curves = {name: fit_curve(pairs.ssb, pairs.recruits, name).curve(ssb) for name in CURVES}
    curves |= dict(zip(("lower", "upper"), least_squares.band(ssb), strict=True))
    tables["curves"] = pd.DataFrame({"ssb": ssb, "ricker_least_squares": least_squares.curve(ssb)} | curves)
    info = {"inputs": hashes([Path(file.path).expanduser()]), "notes": list(pairs.attrs["notes"])}
    return output.finish(Result("fit", tables, info))


def check(*words: Any, **keys: Any) -> Result:
    """Try your own rule or model, and say what is wrong with it."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, SCENARIO_KEYS)
    output = Output.of("check", config)
    return output.finish(
        Result("check", {"checks": check_contract(builder.from_nodes(builder.only_nodes()))}), builder.files
    )
