"""Commands about one stock as it stands: `refpoints`, `inspect`, `advise`, `fit` and `check`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.parameters import Parameters, Whole
from mse.base.wording import POINTS, years
from mse.commands.output import Output
from mse.config.build import SCENARIO_KEYS, Builder
from mse.config.compose import compose
from mse.config.request import request
from mse.engine.lanes import Candidate
from mse.evaluation.advising.catch_options import AdviceSettings, advised
from mse.evaluation.contracts import check_contract
from mse.evaluation.description import in_words
from mse.evaluation.diagnostics import HIGHEST_SHARE, as_percent, cautions, out_of_order
from mse.evaluation.stochastic_points import PointSettings, ices_table, long_runs, stochastic_tables
from mse.population.recruitment import CURVES
from mse.readers.assembling.cross_check import history
from mse.readers.assessment import ReadOptions
from mse.readers.formats.stock_recruit import read_stock_recruit
from mse.reference.curve_fits import fit_curve, fit_ricker_least_squares, fit_stock_recruit
from mse.reference.defaults import PROXY_SPR, ices_points, prepare
from mse.reference.equilibrium import Equilibria
from mse.reference.tables import equilibrium_curves, overfishing, recruitment_tables, reference_points
from mse.results import Result, describe, hashes

OF_REPLICATES = (
    "Each replicate's past",
    "Each replicate has",
    "The starting numbers",
    "Check: the file gives no uncert",
    "Check: the file gives its last",
    "Check: the file has only",
)


def refpoints(*words: Any, **keys: Any) -> Result:
    """Equilibrium reference points and those that a run uses; with `stochastic=true`, those of EqSim's procedure."""
    builder = Builder(config := compose(request(words, keys)))
    settings = builder.settings(PointSettings, SCENARIO_KEYS, stages=("model", "gear", "release"))
    own = {field.name for field in fields(settings)} & config.typed
    if not settings.stochastic and (unused := own - {"basis", "stochastic"}):
        raise InputError(f"{unused.pop()} has no effect without stochastic=true.")
    if unused := own & {"short", "medium", "long", "statistics", "keep_ages"}:
        raise InputError(f"{unused.pop()} has no effect on this command.")
    output, scenario = Output.of("refpoints", config), builder.from_nodes(builder.only_nodes())
    model, stock = scenario.model, Equilibria(scenario.model, scenario.gear, scenario.release, settings.basis)
    candidate, last_f = prepare(scenario), model.past[-1].value("f").item()
    in_use = pd.DataFrame.from_dict(ices_points(model, candidate.points), orient="index")
    in_use = in_use.loc[[name for name in POINTS if name in in_use.index]].rename_axis("point").reset_index()
    tables = {"reference_points": reference_points(stock), "curves": equilibrium_curves(stock), "points_in_use": in_use}
    tables |= recruitment_tables(model, candidate.points)
    info = _about(candidate) | {"settings": describe(settings), "last_f": last_f}
    info["notes"] = builder.notes + [note for note in info["notes"] if not note.startswith(OF_REPLICATES)]
    info["notes"] += [
        as_percent(key, cv) for key in ("f_cv", "ssb_cv") if (cv := getattr(settings, key)) >= HIGHEST_SHARE
    ]
    info["overfishing"] = overfishing(stock, last_f)
    if stock.f_msy() > 0.99 * stock.f_crash():
        info["notes"].append("Check: F_msy at equilibrium is on the edge of extinction, and is no safe target.")
    if settings.stochastic:
        with long_runs(long_term := model.conditioning.for_eqsim(), scenario.gear, scenario.release, settings) as runs:
            points, tables["stochastic_curves"] = stochastic_tables(runs)
            tables["ices_points"] = ices_table(runs, in_use, stock.f_spr(PROXY_SPR))
        tables["reference_points"] = pd.concat([tables["reference_points"], points], ignore_index=True)
        info["seed"] = settings.seed
        pooled = f"{years(*settings.settled_window)} of {settings.replicates:,} replicates"
        info["notes"].append(f"Stochastic points: they pool {pooled}.")
        added = (note for note in long_term.notes() if note not in info["notes"] and "numbers_sd" not in note)
        info["notes"] += [f"Stochastic points: {note}" for note in added]
    shown = tables.get("ices_points", in_use)
    info["notes"] = list(
        dict.fromkeys([*info["notes"], *out_of_order(dict(zip(shown.point, shown.value, strict=True)))])
    )
    if missing := list(tables["reference_points"].query("f.isna()").point):
        info["notes"].append(f"No F in the range tried gives these points: {', '.join(missing)}.")
    return output.finish(Result("refpoints", tables, info), builder.files)


def advise(*words: Any, **keys: Any) -> Result:
    """Next year's TAC by a rule, a table of other catch options, and what their forecast assumes."""
    builder = Builder(config := compose(request(words, keys)))
    stages = ("model", "rule", "limits", "gear", "release", "advice", "forecast")
    settings = builder.settings(AdviceSettings, SCENARIO_KEYS, stages)
    if not settings.stochastic and (unused := config.typed & {"replicates", "seed"}):
        raise InputError(f"{min(unused)} has no effect without stochastic=true.")
    output = Output.of("advise", config)
    nodes = builder.only_nodes()
    if nodes["rule"].get("survey"):
        model, observation = (builder.part(stage, nodes[stage]) for stage in ("model", "observation"))
        if not observation.series_models(model):
            nodes["observation"] = config.library.node("observation", "assessment")
    options, assumptions, notes, candidate = advised(builder.from_nodes(nodes), settings)
    info: dict[str, Any] = _about(candidate) | {
        "settings": describe(settings),
        "seed": settings.seed if settings.stochastic else None,
    }
    # The table of assumptions says which biology the forecast took.
    info["notes"] = [note for note in info["notes"] if not note.startswith("Year 1 is")]
    if not settings.stochastic:
        info["notes"] = [note for note in info["notes"] if not note.startswith(OF_REPLICATES)]
    notes.append(f"The rule: {in_words(candidate.scenario)}")
    info["notes"] = list(dict.fromkeys(builder.notes + info["notes"] + notes))
    return output.finish(Result("advice", {"catch_options": options, "assumptions": assumptions}, info), builder.files)


def _about(candidate: Candidate) -> dict[str, Any]:
    scenario, points = candidate
    return {
        "scenarios": [describe(scenario)],
        "points": {name: value for name, value in describe(points).items() if name not in ("type", "msy_by_draw")},
        "inputs": hashes(scenario.model.conditioning.files()),
        "notes": list(cautions([candidate])),
    }


def inspect(*words: Any, **keys: Any) -> Result:
    """What was read from an assessment file, how it compares with what the file states, and what was assumed."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, stages=("model",))
    if "path" not in config.values["model"]:
        raise InputError("mse inspect needs the path of an assessment's file or folder.")
    for key in config.typed:
        if key.startswith("model.") and key.split(".")[1] not in ("path", *ReadOptions.__annotations__):
            raise InputError(f"{key} has no effect on what is read.")
    output, model = Output.of("inspect", config), builder.part("model", config.values["model"])
    past = model.read()
    about = {"name": past.name, "format": past.format, "ages": past.ages[[0, -1]].tolist()}
    about |= {"plus_group": past.plus_group, "fbar_ages": [int(age) for age in past.fbar_ages]}
    info: dict[str, Any] = {"assessment": about, "inputs": hashes(past.files), "notes": list(past.notes)}
    seen = past.observations
    info["notes"] += [*(f"Survey {each.described()}." for each in seen.surveys), *seen.notes]
    info["notes"] += [f"The surveys cannot be used. {seen.problem}"] * bool(seen.problem)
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
    fits = [fit_curve(pairs.ssb, pairs.recruits, name) for name in CURVES]
    curves = {each.name: each.curve(ssb) for each in fits}
    curves |= dict(zip(("lower", "upper"), least_squares.band(ssb), strict=True))
    tables["curves"] = pd.DataFrame({"ssb": ssb, "ricker_least_squares": least_squares.curve(ssb)} | curves)
    info: dict[str, Any] = {"inputs": hashes([Path(file.path).expanduser()]), "notes": list(pairs.attrs["notes"])}
    info["notes"] += [
        f"The likelihood's a is that of the median curve. A model takes the mean: model.curve={each.name} "
        f"model.curve_a={each.curve.a * np.exp(each.sigma**2 / 2):.7g} model.curve_b={each.curve.b:.7g}"
        for each in fits
        if each.curve.b
    ]
    return output.finish(Result("fit", tables, info))


def check(*words: Any, **keys: Any) -> Result:
    """Try your own rule or model, and say what is wrong with it."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, SCENARIO_KEYS)
    output = Output.of("check", config)
    return output.finish(
        Result("check", {"checks": check_contract(builder.from_nodes(builder.only_nodes()))}), builder.files
    )
