"""What to beware of in a scenario, as far as it can be told before a run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mse.base.notes import Note, as_note
from mse.base.wording import POINTS, listed, rounded, setting
from mse.engine.lanes import Candidate
from mse.engine.scenario import Scenario
from mse.evaluation.diagnostics.timing import about_timing
from mse.evaluation.diagnostics.units import out_of_scale
from mse.observation import survey_notes
from mse.observation.survey import named
from mse.reference.defaults import management_points

REACH = 1.4  # an unfished stock that is less than this times B_lim is often below it
IN_ORDER = (("f_msy_lower", "f_msy"), ("f_msy", "f_msy_upper"), ("f_msy", "f_lim"), ("f_pa", "f_lim"), ("blim", "bpa"))


def cautions(candidates: Sequence[Candidate]) -> Iterator[Note]:
    """The models' own notes, the Checks on units, and the notes on the timing, the rules and the reference points."""
    for candidate in candidates:
        scenario, points = candidate
        # A Check on a trend is answered once the scenario changes that quantity.
        answered = {f"{name}_trend" for name in scenario.shocks.changes}
        yield from (note for note in map(as_note, scenario.model.notes()) if note.code not in answered)
        if scenario.observation.series_models(scenario.model):
            yield from _about_surveys(scenario)
        yield from about_timing(scenario)
        yield from out_of_scale(candidate)
        yield from map(as_note, scenario.rule.cautions(points))
    yield from _about_points_of_all(candidates)


def _about_surveys(scenario: Scenario) -> Iterator[Note]:
    model, observation = scenario.model, scenario.observation
    yield from map(as_note, model.conditioning.series_notes())
    yield from survey_notes.on_surveys(observation.series_models(model)[1:])
    if hasattr(scenario.rule, "survey"):
        going_on = {series.survey.name: series for series in observation.continuing_surveys(model)}
        name = named(scenario.rule.survey, going_on) if scenario.rule.survey else next(iter(going_on))
        if name:
            yield from survey_notes.on_index(going_on[name], observation.index_weights(model)[name], scenario.interval)


def _about_points_of_all(candidates: Sequence[Candidate]) -> Iterator[Note]:
    """Each note once, with the names of all the models that it holds for."""
    models: dict[Note, list[str]] = defaultdict(list)
    uses_default_f = {candidate.scenario.model_name for candidate in candidates if _uses_default_f(candidate)}
    for candidate in candidates:
        name = candidate.scenario.model_name
        for note in _about_points(candidate, is_default_f_used=name in uses_default_f):
            if name not in models[note]:
                models[note].append(name)
    for note, names in models.items():
        stocks = "this stock" if names == ["assessment"] else listed(names)
        yield note.reworded(note.text.format(stocks=stocks))


def _uses_default_f(candidate: Candidate) -> bool:
    """Whether a parameter of the rule is at a default that follows from the target F."""
    scenario, points = candidate
    defaults = scenario.rule.defaults(points)
    return any(getattr(scenario.rule, key) == value and value not in points.limits for key, value in defaults.items())


def _about_points(candidate: Candidate, is_default_f_used: bool) -> Iterator[Note]:
    """The texts are templates, in which `{stocks}` stands for the names of the models."""
    scenario, points = candidate
    source = points.target_basis
    official = {name: getattr(points, name) for name in points.official.split()}
    if official:
        values = ", ".join(f"{POINTS[name]} {setting(value)}" for name, value in official.items())
        text = f"The official reference points of {{stocks}} are used: {values}."
        yield Note(text, "official_points", "reference_points")
    if source.is_eqsim:
        usual = management_points(scenario.model)
        text = (
            f"{{stocks}}, rules default to F {usual.f_target:g}, our estimate of {usual.target_basis}. "
            "Give the official F_msy as model.f_msy."
        )
        if is_default_f_used:
            yield Note(f"on {text}", "f_msy_estimated", "reference_points", "medium")
        else:
            yield Note(f"On {text}", "f_msy_estimated", "reference_points")
    elif points.msy_is_proxy:
        text = "On {stocks}, yield has no clear peak, so F at 40 % of unfished spawners stands for F_msy."
        yield Note(text, "f_msy_proxy", "reference_points")
    if source.kind == "equilibrium_trigger":
        text = "On {stocks}, F_msy leaves less than B_trigger, so rules default to a lower F."
        yield Note(text, "target_below_f_msy", "reference_points")
    is_real_stock = bool(scenario.model.conditioning.files())
    if is_real_stock and not source.is_official and scenario.model.target_method == "equilibrium":
        text = (
            "on {stocks}, the default F comes from an equilibrium without noise, and is often far above ICES's. "
            "Give the official F_msy as model.f_msy, or use model.target_method=stochastic."
        )
        yield Note(text, "target_without_noise", "reference_points", "high")
    if points.target_on_edge:
        text = (
            f"on {{stocks}}, rules default to F {points.f_target:.3g}, which is on the edge of collapse under the "
            "model's stock–recruit curve, or beyond it. Try a lower rule.f, or another curve."
        )
        yield Note(text, "target_on_edge", "reference_points", "high")
    yield from out_of_order(official)
    if points.btrigger < points.blim:
        text = (
            "on {stocks}, B_trigger is below B_lim. A rule that uses it lowers F only once the stock is below its "
            "limit. See model.btrigger and model.blim."
        )
        yield Note(text, "btrigger_below_blim", "reference_points", "high")
    if points.blim > points.b0 / REACH:
        side = "above" if points.blim > points.b0 else "near"
        text = (
            f"on {{stocks}}, B_lim is {side} the unfished SSB ({rounded(points.b0)} t), so it may be out of any "
            "rule's reach. See whether model.blim and model.fit_years are from the same period."
        )
        yield Note(text, "blim_out_of_reach", "reference_points", "high")


def out_of_order(points: Mapping[str, float]) -> Iterator[Note]:
    """A Check for each pair of these reference points, given by their keys, whose lower one is the higher."""
    for low, high in IN_ORDER:
        if points.get(low, 0) > points.get(high, np.inf):
            text = f"{POINTS[low]} ({points[low]:g}) is above {POINTS[high]} ({points[high]:g})."
            if low == "f_pa":
                text += " F_pa holds only where the advice rule lowers F below B_trigger."
            yield Note(text, "points_out_of_order", "reference_points", "medium")
