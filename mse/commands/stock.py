"""Commands about one stock as it stands: `refpoints`, `inspect`, `advise`, `fit` and `check`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.notes import Note, as_note
from mse.base.parameters import Parameters, Whole
from mse.base.wording import POINTS, years
from mse.commands.output import Output, holds_its_folder
from mse.config.build import SCENARIO_KEYS, Builder, Nodes
from mse.config.compose import compose
from mse.config.request import request
from mse.engine.lanes import Candidate
from mse.evaluation.advising.catch_options import AdviceSettings, advised
from mse.evaluation.contracts import check_contract
from mse.evaluation.description import in_words
from mse.evaluation.diagnostics import HIGHEST_SHARE, as_percent, cautions, out_of_order
from mse.evaluation.stochastic_points import PointSettings, eqsim_runs, ices_table, stochastic_tables
from mse.population.recruitment import CURVES
from mse.readers.assembling.cross_check import history
from mse.readers.assessment import ReadOptions
from mse.readers.formats.stock_recruit import read_stock_recruit
from mse.reference.curve_fits import Fit, fit_curve, fit_ricker_least_squares, fit_stock_recruit
from mse.reference.defaults import PROXY_SPR, ices_points, prepare
from mse.reference.equilibrium import Equilibria
from mse.reference.tables import equilibrium_curves, overfishing, recruitment_tables, reference_points
from mse.results import Result, describe, hashes

UNUSED_BY_REFPOINTS = {"short", "medium", "long", "statistics", "keep_ages"}
ADVICE_STAGES = ("model", "rule", "limits", "gear", "release", "observation", "estimator", "advice", "forecast")


@holds_its_folder
def refpoints(*words: Any, **keys: Any) -> Result:
    """Equilibrium reference points and those that a run uses; with `stochastic=true`, those of EqSim's procedure."""
    config = compose(request(words, keys))
    builder = Builder(config)
    settings = builder.settings(PointSettings, SCENARIO_KEYS, stages=("model", "gear", "release"))
    typed = {field.name for field in fields(settings)} & config.typed
    if not settings.stochastic and (unused := typed - {"basis", "stochastic"}):
        raise InputError(f"{min(unused)} has no effect without stochastic=true.")
    if unused := typed & UNUSED_BY_REFPOINTS:
        raise InputError(f"{min(unused)} has no effect on this command.")
    output = Output.of("refpoints", config)

    scenario = builder.from_nodes(builder.only_nodes())
    model = scenario.model
    stock = Equilibria(model, scenario.gear, scenario.release, settings.basis)
    candidate = prepare(scenario)
    in_use = ices_points(model, candidate.points)
    last_f = model.past[-1].value("f").item()
    tables = {
        "reference_points": reference_points(stock),
        "curves": equilibrium_curves(stock),
        "points_in_use": pd.DataFrame(
            [(name, *in_use[name]) for name in POINTS if name in in_use], columns=["point", "value", "basis"]
        ),
        **recruitment_tables(model, candidate.points),
    }
    info = _about(candidate) | {"settings": describe(settings), "last_f": last_f}
    info["overfishing"] = overfishing(stock, last_f)
    notes = [*builder.notes, *_without_replicates(cautions([candidate]))]
    for key in ("f_cv", "ssb_cv"):
        if getattr(settings, key) >= HIGHEST_SHARE:
            notes.append(as_percent(key, getattr(settings, key)))
    if stock.f_msy() > 0.99 * stock.f_crash():
        text = "F_msy at equilibrium is on the edge of extinction, and is no safe target. Use stochastic=true."
        notes.append(Note(text, "f_msy_on_edge", "reference_points", "high"))

    if settings.stochastic:
        long_term = model.conditioning.for_eqsim()
        with eqsim_runs(long_term, scenario.gear, scenario.release, settings) as runs:
            points, tables["stochastic_curves"] = stochastic_tables(runs)
            tables["ices_points"] = ices_table(runs, in_use, stock.f_spr(PROXY_SPR))
        tables["reference_points"] = pd.concat([tables["reference_points"], points], ignore_index=True)
        info["seed"] = settings.seed
        notes += list(_about_eqsim(long_term.notes(), settings, already_said=notes))
    shown = tables.get("ices_points", tables["points_in_use"])
    notes += out_of_order(dict(zip(shown.point, shown.value, strict=True)))
    missing = list(tables["reference_points"].query("f.isna()").point)
    if missing:
        text = f"No F in the range tried gives these points: {', '.join(missing)}."
        notes.append(Note(text, "points_not_found", "reference_points"))
    info["notes"] = list(dict.fromkeys(notes))
    return output.finish(Result("refpoints", tables, info), builder.files)


def _about_eqsim(model_notes: Iterable[str], settings: PointSettings, already_said: list[Note]) -> Iterator[Note]:
    """What EqSim's runs pool, and how their model differs from that of an ordinary run."""
    pooled = f"{years(*settings.settled_window)} of {settings.replicates:,} replicates"
    yield Note(f"Stochastic points: they pool {pooled}.", "eqsim_window", "reference_points")
    for note in map(as_note, model_notes):
        # EqSim always starts from the best estimate alone, so that needs no saying.
        if note not in already_said and note.code != "uncertainty_set_aside":
            heading = "for the stochastic points," if note.is_check else "Stochastic points:"
            yield note.reworded(f"{heading} {note.text}")


def _without_replicates(notes: Iterable[Note]) -> list[Note]:
    """For a result that has no replicates, and so no use for notes on what differs between them."""
    return [note for note in notes if note.topic != "uncertainty"]


@holds_its_folder
def advise(*words: Any, **keys: Any) -> Result:
    """Next year's TAC by a rule, a table of other catch options, and what their forecast assumes."""
    config = compose(request(words, keys))
    builder = Builder(config)
    settings = builder.settings(AdviceSettings, SCENARIO_KEYS, ADVICE_STAGES)
    if not settings.stochastic and (unused := config.typed & {"replicates", "seed"}):
        raise InputError(f"{min(unused)} has no effect without stochastic=true.")
    output = Output.of("advise", config)

    advice = advised(builder.from_nodes(_on_real_series(builder)), settings)
    # The table of assumptions says which biology the forecast took.
    of_stock = [note for note in cautions([advice.candidate]) if note.code != "recent_biology"]
    if not settings.stochastic:
        of_stock = _without_replicates(of_stock)
    rule = Note(f"The rule: {in_words(advice.candidate.scenario)}", "rule_in_words", "rule")
    info = _about(advice.candidate) | {
        "notes": list(dict.fromkeys([*builder.notes, *of_stock, *advice.notes, rule])),
        "settings": describe(settings),
        "seed": settings.seed if settings.stochastic else None,
    }
    tables = {"catch_options": advice.options, "assumptions": advice.assumptions}
    return output.finish(Result("advice", tables, info), builder.files)


def _on_real_series(builder: Builder) -> Nodes:
    """The config's nodes, with the stock's own surveys if the rule names one or a typed estimator is fitted to them."""
    nodes = builder.only_nodes()
    model, observation, estimator = (
        builder.part(stage, nodes[stage]) for stage in ("model", "observation", "estimator")
    )
    typed = {key.partition(".")[0] for key in builder.config.typed}
    if "estimator" in typed and not (estimator.fits_real_data or estimator.is_exact):
        raise InputError(
            "This estimator has no effect on this command, as it needs simulated data. "
            "estimator=state_space is fitted to the stock's real catch and surveys."
        )
    needs_series = bool(nodes["rule"].get("survey")) or ("estimator" in typed and estimator.fits_real_data)
    has_series = bool(observation.series_models(model))
    if "observation" in typed and not has_series:
        raise InputError("observation has no effect on this command, unless it is observation=assessment.")
    if needs_series and not has_series:
        nodes["observation"] = builder.config.library.node("observation", "assessment")
    return nodes


def _about(candidate: Candidate) -> dict[str, Any]:
    scenario, points = candidate
    return {
        "scenarios": [describe(scenario)],
        "points": {name: value for name, value in describe(points).items() if name not in ("type", "msy_by_draw")},
        "inputs": hashes(scenario.model.conditioning.files()),
    }


@holds_its_folder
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
    observations = past.observations
    notes = list(past.notes)
    notes += [Note(f"Survey {survey.described()}.", "survey_read", "surveys") for survey in observations.surveys]
    notes += observations.notes
    if observations.problem:
        notes.append(Note(f"The surveys cannot be used. {observations.problem}", "surveys_unusable", "surveys"))
    info = {"assessment": about, "inputs": hashes(past.files), "notes": notes}
    return output.finish(Result("inspection", {"history": history(past)}, info))


@dataclass(frozen=True, kw_only=True)
class _StockRecruitFile(Parameters):
    group: ClassVar[str] = "model"

    path: str
    stock: str | None = None
    ssb_unit: str | None = None
    number_unit: str | None = None
    recruit_age: Whole | None = None  # years by which the file's recruits follow their spawners


@holds_its_folder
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
    notes = [*pairs.attrs["notes"], *(_as_model_keys(each) for each in fits if each.curve.b)]
    info = {"inputs": hashes([Path(file.path).expanduser()]), "notes": notes}
    return output.finish(Result("fit", tables, info))


def _as_model_keys(fitted: Fit) -> Note:
    mean_a = fitted.curve.a * np.exp(fitted.sigma**2 / 2)
    text = (
        f"The likelihood's a is that of the median curve. A model takes the mean: model.curve={fitted.name} "
        f"model.curve_a={mean_a:.7g} model.curve_b={fitted.curve.b:.7g}"
    )
    return Note(text, "curve_as_keys", "recruitment")


@holds_its_folder
def check(*words: Any, **keys: Any) -> Result:
    """Try your own rule or model, and say what is wrong with it."""
    builder = Builder(config := compose(request(words, keys)))
    builder.settings(Parameters, SCENARIO_KEYS)
    output = Output.of("check", config)
    return output.finish(
        Result("check", {"checks": check_contract(builder.from_nodes(builder.only_nodes()))}), builder.files
    )
