"""The reference points of a run, and the rule's defaults that follow from them."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.engine.scenario import Scenario
from mse.management.advice import Advice
from mse.management.points import ReferencePoints
from mse.management.rule import Perceived, as_rule
from mse.observation.errors import Observation
from mse.population.model import OperatingModel
from mse.population.point_source import PointSource, as_source
from mse.population.shapes import Checked
from mse.population.technical_measures import Gear, Release
from mse.reference import ices
from mse.reference.equilibrium import EXTINCT, Equilibria, Level
from mse.reference.ices import Point

PROXY_SPR = 0.4  # the share of unfished spawners per recruit that stands for F_msy where yield has no peak
PRECAUTION = 1.4  # B_pa ÷ B_lim: exp(1.645 σ) at ICES's usual σ of 0.2
USUAL_GEAR, NO_RELEASE = Gear(), Release()
OFFICIAL = PointSource("official", "official")
AT_MSY = PointSource("F_msy at equilibrium", "equilibrium_msy")
AT_TRIGGER = PointSource("the F that holds the stock at B_trigger", "equilibrium_trigger")


def management_points(
    model: OperatingModel[Any], gear: Gear = USUAL_GEAR, release: Release = NO_RELEASE
) -> ReferencePoints:
    """The reference points that rules and statistics use on this stock.

    A point that is official, or that the model states, is taken as it is. Otherwise:

        B_lim       B_pa / 1.4, or a guess from the stock's data, or min(0.2 · B0, 0.5 · B_msy)
        B_pa        1.4 · B_lim
        B_trigger   B_pa
        target F    F_msy by ICES's procedure, for a model that asks for it. Else F_msy at equilibrium, lowered
                    if need be so that the stock settles at B_trigger.

    Args:
        model: The stock.
        gear: MSY and the target follow it. The limits do not, so that risks can be compared.
        release: Releases of young fish, which count as the gear does.
    """
    if release.unit_cost:  # which changes no equilibrium
        release = release.but(cost=0.0, delay_cost=0.0)
    if (gear, release) not in model.memo:
        stock = Equilibria(model, gear, release)
        if gear == USUAL_GEAR and release == NO_RELEASE:
            points = _with_target(stock, _at_equilibrium(stock, usual=None))
        else:
            points = _following_gear(stock, _at_equilibrium(stock, usual=management_points(model)))
        model.memo[gear, release] = points
    return model.memo[gear, release]


def prepare(scenario: Scenario, own_points: bool = True) -> Candidate:
    """Give a scenario its reference points, and fill the rule's unset parameters from them.

    Args:
        scenario: What is to be run.
        own_points: Whether the points must be those of the scenario's gear and releases. If not, they are found
            only where the rule or the estimator uses them, which saves a search much time.
    """
    points = management_points(scenario.model)
    follows_gear = any(value not in points.limits for value in scenario.rule.unset(points).values())
    if own_points or follows_gear or scenario.estimator.uses_points:
        points = management_points(scenario.model, scenario.gear, scenario.release)
    if scenario.advice.basis == "landings":  # a default TAC is in the unit that TACs count
        points = replace(points, catch_at_target=points.landings_at_target)
    if hasattr(scenario.rule, "survey") and scenario.observation.series_models(scenario.model):
        # A default index is in the unit of its own survey.
        unit = _index_per_tonne(scenario.model, scenario.observation, scenario.rule.survey, points)
        points = replace(points, total_at_target=points.total_at_target * unit)
    defaults = scenario.rule.unset(points)
    for name, value in defaults.items():
        if value is None:
            raise InputError(f"rule.{name} has no default on {scenario.model_name}: give it a value.")
    if defaults:
        scenario = replace(scenario, rule=scenario.rule.but(**defaults))
    if scenario.limits.above_ssb == "btrigger":  # the rule's own, if it has one
        scenario = scenario.but({"limits.above_ssb": getattr(scenario.rule, "btrigger", points.btrigger)})
    return Candidate(scenario, points)


def _index_per_tonne(
    model: OperatingModel[Any], observation: Observation, survey: str | None, points: ReferencePoints
) -> float:
    """The usual ratio of a survey's index to the total biomass, in the history."""
    if (key := (repr(observation), survey)) not in model.memo:
        indices: list[tuple[Array, Array]] = []

        def probe(stock: Perceived, survey: str | None = survey) -> Advice:
            indices.append((stock.data.index_years, stock.index))
            return Advice(f=0.0)

        run_quietly(Candidate(Scenario(model, as_rule(probe), observation=observation), points), 1)
        biomass = np.array([year.value("biomass") for year in model.past])
        years, index = indices[0]
        rows = years - model.conditioning.first_year() + len(biomass)
        is_in_history = (rows >= 0) & (rows < len(biomass))
        model.memo[key] = float(np.median(index[is_in_history] / biomass[rows[is_in_history]]))
    return float(model.memo[key])


def given_points(model: OperatingModel[Any]) -> dict[str, Point]:
    """The points that are stated and not computed, by their keys."""
    return {
        name: Point(value, as_source(source)) for name, (value, source) in model.conditioning.given_points().items()
    }


def sources(model: OperatingModel[Any]) -> dict[str, PointSource]:
    """Where B_lim, B_pa, B_trigger, F_msy and any other given points come from, by their keys."""
    given = given_points(model)
    if "bpa" in given:
        blim = PointSource(f"B_pa ÷ {PRECAUTION}", "convention")
    elif model.conditioning.default_blim():
        blim = PointSource("a guess from the stock's data", "model")
    else:
        blim = PointSource("the lower of 0.2 · B0 and 0.5 · B_msy", "convention")
    usual = {
        "blim": blim,
        "bpa": PointSource(f"{PRECAUTION} · B_lim", "convention"),
        "btrigger": PointSource("B_pa", "convention"),
        "f_msy": AT_MSY,
    }
    return usual | {name: point.basis for name, point in given.items()}


def ices_points(model: OperatingModel[Any], points: ReferencePoints) -> dict[str, Point]:
    """ICES's points as a run uses them, by their keys. A target from EqSim brings those for F that are not official."""
    in_use = {name: Point(getattr(points, name) or np.nan, source) for name, source in sources(model).items()}
    if points.target_basis.is_eqsim:
        in_use |= ices.f_points(ices.usual_eqsim(model, points), Equilibria(model).f_spr(PROXY_SPR))
        in_use["f_msy"] = Point(points.f_target, points.target_basis)
    return in_use | {name: Point(getattr(points, name), point.basis) for name, point in given_points(model).items()}


def _at_equilibrium(stock: Equilibria, usual: ReferencePoints | None) -> ReferencePoints:
    """The points with a target at equilibrium. Under another gear, `usual` holds those of the usual one."""
    model, given = stock.model, given_points(stock.model)
    stated = {name: point.value for name, point in given.items()}
    f_msy = stock.f_msy()
    b0 = usual.b0 if usual else float(stock.on_grid.ssb[0])
    if not 0 < b0 < np.inf:
        raise InputError(f"Unfished, this model's SSB settles at {b0:g} t, so it has no reference points.")
    is_proxy = bool(np.isnan(f_msy))
    if is_proxy:
        f_msy = stock.f_spr(PROXY_SPR)
    if np.isnan(f_msy):
        raise InputError("This stock has no F_msy, and no F takes it to 40 % of its unfished spawners.")
    at_msy, beyond_msy = _levels(stock, f_msy)

    blim = usual.blim if usual else _blim(model, stated, b0, at_msy.ssb.item())
    bpa = stated.get("bpa", PRECAUTION * blim)
    btrigger = stated.get("btrigger", bpa)
    f_target = f_msy
    if at_msy.ssb < btrigger:
        # A trigger that even the unfished stock is below gives an F of 0, and cannot say what F should be.
        f_target = stock.f_at_ssb(btrigger) or f_msy
    at_target, beyond_target = (at_msy, beyond_msy) if f_target == f_msy else _levels(stock, f_target)
    # A tenth of the unfished SSB can be above B_lim: that of an assessed stock may lie far beyond its data.
    collapse_ssb = min(0.1 * b0, blim / 2 if model.conditioning.default_blim() else blim)
    lowest_seen, highest_seen = model.conditioning.data_range() or (None, None)
    return ReferencePoints(
        b0=b0,
        blim=blim,
        bpa=bpa,
        btrigger=btrigger,
        collapse_ssb=model.collapse_ssb or collapse_ssb,
        recovery_ssb=model.recovery_ssb or btrigger,
        f_msy=f_msy,
        msy_is_proxy=is_proxy,
        base_msy=usual.base_msy if usual else at_msy.landings.item(),
        f_target=f_target,
        target_basis=AT_MSY if f_target == f_msy else AT_TRIGGER,
        official=" ".join(name for name, point in given.items() if point.basis.is_official),
        msy_by_draw=_msy_by_draw(stock),
        f_msy_lower=stated.get("f_msy_lower"),
        f_msy_upper=stated.get("f_msy_upper"),
        f_pa=stated.get("f_pa"),
        f_lim=stated.get("f_lim"),
        lowest_seen=lowest_seen,
        highest_seen=highest_seen,
        **_at_msy(at_msy),
        **_at_target(at_target, beyond_target),
        **_growth(stock),
    )


def _blim(model: OperatingModel[Any], stated: dict[str, float], b0: float, b_msy: float) -> float:
    if "blim" in stated:
        return stated["blim"]
    if "bpa" in stated:
        return stated["bpa"] / PRECAUTION
    return model.conditioning.default_blim() or min(0.2 * b0, 0.5 * b_msy)


def _with_target(stock: Equilibria, points: ReferencePoints) -> ReferencePoints:
    """The official F_msy where there is one; else ICES's procedure, for a model that asks for it."""
    model, given = stock.model, given_points(stock.model)
    if "f_msy" in given:
        return _aiming_at(stock, points, Point(given["f_msy"].value, OFFICIAL))
    if model.target_method == "stochastic":
        with suppress(InputError):  # a curve was given, and there are no data to fit its noise to
            target = ices.f_msy(ices.usual_eqsim(model, points), stock.f_spr(PROXY_SPR))
            return _aiming_at(stock, points, target)
    return points


def _following_gear(stock: Equilibria, points: ReferencePoints) -> ReferencePoints:
    """A target that was set for the usual gear becomes the F that leaves as many spawners per recruit."""
    usual = management_points(stock.model)
    if usual.target_basis.is_equilibrium:
        return points
    if stock.gear == USUAL_GEAR:
        f = usual.f_target
    else:
        with_usual_gear = Equilibria(stock.model)
        spr = with_usual_gear.per_recruit(usual.f_target).ssb / with_usual_gear.per_recruit(0.0).ssb
        f = stock.f_spr(spr.item())
    return points if np.isnan(f) else _aiming_at(stock, points, Point(f, usual.target_basis))


def _aiming_at(stock: Equilibria, points: ReferencePoints, target: Point) -> ReferencePoints:
    """The points with this target F. An official one stands for F_msy too."""
    level, beyond = _levels(stock, target.value)
    points = replace(points, f_target=target.value, target_basis=target.basis)
    if target.basis.is_official:
        points = replace(points, f_msy=target.value, msy_is_proxy=False, msy_by_draw=None)
    if level.ssb < EXTINCT * points.b0:  # the model dies out there, so its own levels must serve
        return replace(points, target_on_edge=True)
    if target.basis.is_official:
        points = replace(points, **_at_msy(level))
    return replace(points, **_at_target(level, beyond))


def _levels(stock: Equilibria, f: float) -> list[Level]:
    """The equilibria at this F, and at 3 % more."""
    return [Level(*values) for values in np.transpose(stock.at(np.array([f, 1.03 * f])))]


def _at_msy(level: Level) -> dict[str, Any]:
    return {"b_msy": level.ssb.item(), "msy": level.landings.item(), "total_at_msy": level.biomass.item()}


def _at_target(level: Level, beyond: Level) -> dict[str, Any]:
    return {
        "catch_at_target": level.catch.item(),
        "landings_at_target": level.landings.item(),
        "ssb_at_target": level.ssb.item(),
        "total_at_target": level.biomass.item(),
        "target_on_edge": bool(beyond.ssb < level.ssb / 2),
    }


def _msy_by_draw(stock: Equilibria) -> Array | None:
    """F_msy and B_msy of each draw, (2, draws), where replicates differ in their stock–recruit curves."""
    curves, selection = Checked(stock.model).draws()
    if curves is None or stock.model.stock_recruit() is None:
        return None
    by_draw = stock
    if selection is not None and stock.gear == USUAL_GEAR:
        by_draw = replace(stock, selection=selection.T)
    f = by_draw.f_msy_of(curves)
    f = np.where(np.isnan(f), stock.f_spr(PROXY_SPR), f)
    return np.array([f, by_draw.at(f, curves).ssb])


def _growth(stock: Equilibria) -> dict[str, Any]:
    """L∞ and k by a Ford–Walford plot of the older ages, and the length at half selection. Lengths are in cm.

    Von Bertalanffy's growth gives the line L(a + 1) = L∞ · (1 − exp(−k)) + exp(−k) · L(a).
    Where growth does not slow with age, k is 0 and the oldest age's length stands for L∞.
    """
    exposed = stock.year[0].exposed
    if exposed.length is None:
        return {}
    length = exposed.table(exposed.length)[:, 0]
    selection = exposed.table(exposed.selection)[:, 0]
    older = length[min(len(length) // 2, len(length) - 3) :]
    linf, k = length[-1], 0.0
    if len(older) > 2:
        slope, intercept = np.polyfit(older[:-1], older[1:], 1)
        if 0 < slope < 1:
            linf, k = intercept / (1 - slope), -np.log(slope)
    rising_selection = np.maximum.accumulate(selection)
    first_capture = np.interp(selection.max() / 2, rising_selection, length)
    return {"linf": float(linf), "growth_k": float(k), "first_capture_length": float(first_capture)}
