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
from mse.management.points import OFFICIAL, ReferencePoints
from mse.management.rule import Perceived, as_rule
from mse.observation.errors import Observation
from mse.population.model import OperatingModel
from mse.population.technical_measures import Gear, Release
from mse.reference import ices
from mse.reference.equilibrium import Equilibria, Level
from mse.reference.ices import Found

PROXY_SPR = 0.4
PRECAUTION = 1.4  # B_pa ÷ B_lim: exp(1.645 σ) at ICES's usual σ of 0.2
USUAL = (Gear(), Release())
AT_MSY = "F_msy at equilibrium"
AT_TRIGGER = "the F that holds the stock at B_trigger"


def management_points(
    model: OperatingModel[Any], gear: Gear = USUAL[0], release: Release = USUAL[1]
) -> ReferencePoints:
    """MSY and the target follow the gear and releases. The limits do not, so that risks can be compared."""
    key = (gear, release.but(cost=0.0, delay_cost=0.0) if release.unit_cost else release)
    if key not in model.memo:
        stock = Equilibria(model, *key)
        points = _at_equilibrium(stock, None if key == USUAL else management_points(model))
        model.memo[key] = _with_target(stock, points) if key == USUAL else _following_gear(stock, points)
    return model.memo[key]


def prepare(scenario: Scenario, own_points: bool = True) -> Candidate:
    """Fill the rule's unset parameters. Without `own_points`, skip equilibria that nothing will use."""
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
    if unset := scenario.rule.unset(points):
        for name in (name for name, value in unset.items() if value is None):
            raise InputError(f"rule.{name} has no default on {scenario.model_name}: give it a value.")
        scenario = replace(scenario, rule=scenario.rule.but(**unset))
    if scenario.limits.above_ssb == "btrigger":  # the rule's own, if it has one
        scenario = scenario.but({"limits.above_ssb": getattr(scenario.rule, "btrigger", points.btrigger)})
    return Candidate(scenario, points)


def _index_per_tonne(
    model: OperatingModel[Any], observation: Observation, survey: str | None, points: ReferencePoints
) -> float:
    """The usual ratio of a survey's index to the total biomass, in the history."""
    if (key := (repr(observation), survey)) not in model.memo:
        seen: list[Array] = []

        def probe(stock: Perceived, survey: str | None = survey) -> Advice:
            seen.append(stock.index)
            return Advice(f=0.0)

        run_quietly(Candidate(Scenario(model, as_rule(probe), observation=observation), points), 1)
        biomass = np.array([year.value("biomass") for year in model.past])
        years = min(len(biomass), len(seen[0]))
        model.memo[key] = float(np.median(seen[0][-years:] / biomass[-years:]))
    return float(model.memo[key])


def sources(model: OperatingModel[Any]) -> dict[str, str]:
    """Where the chief points come from."""
    given = model.conditioning.given_points()
    own = "a guess from the stock's data" if model.conditioning.default_blim() else None
    blim = f"B_pa ÷ {PRECAUTION}" if "bpa" in given else own or "the lower of 0.2 · B0 and 0.5 · B_msy"
    usual = {"blim": blim, "bpa": f"{PRECAUTION} · B_lim", "btrigger": "B_pa", "f_msy": AT_MSY}
    return usual | {name: source for name, (_, source) in given.items()}


def ices_points(model: OperatingModel[Any], points: ReferencePoints) -> dict[str, Found]:
    """ICES's points as a run uses them. A stochastic target brings those for F that are not official."""
    given = model.conditioning.given_points()
    found = {name: Found(getattr(points, name) or np.nan, source) for name, source in sources(model).items()}
    if points.target_basis not in (OFFICIAL, AT_MSY, AT_TRIGGER):
        found |= ices.f_points(ices.usual_long_term(model, points), Equilibria(model).f_spr(PROXY_SPR))
        found["f_msy"] = Found(points.f_target, points.target_basis)
    return found | {name: Found(getattr(points, name), source) for name, (_, source) in given.items()}


def _at_equilibrium(stock: Equilibria, usual: ReferencePoints | None) -> ReferencePoints:
    model, f_msy = stock.model, stock.f_msy()
    b0 = usual.b0 if usual else float(stock.on_grid.ssb[0])
    if not 0 < b0 < np.inf:
        raise InputError(f"Unfished, this model's SSB settles at {b0:g} t, so it has no reference points.")
    if is_proxy := bool(np.isnan(f_msy)):
        f_msy = stock.f_spr(PROXY_SPR)
    if np.isnan(f_msy):
        raise InputError("This stock has no F_msy, and no F takes it to 40 % of its unfished spawners.")
    at_msy = _levels(stock, f_msy)
    given = {name: value for name, (value, _) in model.conditioning.given_points().items()}
    guess = (
        usual.blim
        if usual
        else given.get("blim") or given.get("bpa", 0) / PRECAUTION or model.conditioning.default_blim()
    )
    blim = guess or min(0.2 * b0, 0.5 * at_msy[0].ssb.item())
    bpa = given.get("bpa", PRECAUTION * blim)
    btrigger = given.get("btrigger", bpa)
    # A trigger that even the unfished stock is below cannot say what F should be.
    f_target = (stock.f_at_ssb(btrigger) or f_msy) if at_msy[0].ssb < btrigger else f_msy
    # A tenth of the unfished SSB can be above B_lim: that of an assessed stock may lie far beyond its data.
    collapse_ssb = min(0.1 * b0, blim / 2 if model.conditioning.default_blim() else blim)
    return ReferencePoints(
        b0=b0,
        blim=blim,
        bpa=bpa,
        btrigger=btrigger,
        collapse_ssb=model.collapse_ssb or collapse_ssb,
        recovery_ssb=model.recovery_ssb or btrigger,
        f_msy=f_msy,
        msy_is_proxy=is_proxy,
        base_msy=usual.base_msy if usual else at_msy[0].landings.item(),
        f_target=f_target,
        target_basis=AT_MSY if f_target == f_msy else AT_TRIGGER,
        official=" ".join(
            name for name, (_, source) in model.conditioning.given_points().items() if source.startswith(OFFICIAL)
        ),
        msy_by_draw=_msy_by_draw(stock),
        f_msy_lower=given.get("f_msy_lower"),
        f_msy_upper=given.get("f_msy_upper"),
        f_pa=given.get("f_pa"),
        f_lim=given.get("f_lim"),
        **dict(zip(("lowest_seen", "highest_seen"), model.conditioning.data_range() or (), strict=False)),  # type: ignore[arg-type]
        **_at_msy(at_msy[0]),
        **_at_target(*(at_msy if f_target == f_msy else _levels(stock, f_target))),
        **_growth(stock),
    )


def _with_target(stock: Equilibria, points: ReferencePoints) -> ReferencePoints:
    """The official F_msy where there is one; else ICES's procedure, for a model that asks for it."""
    model = stock.model
    if "f_msy" in model.conditioning.given_points():
        return _aiming_at(stock, points, Found(model.conditioning.given_points()["f_msy"][0], OFFICIAL))
    if model.target_method == "stochastic":
        with suppress(InputError):  # a curve was given, and there are no data to fit its noise to
            return _aiming_at(stock, points, ices.f_msy(ices.usual_long_term(model, points), stock.f_spr(PROXY_SPR)))
    return points


def _following_gear(stock: Equilibria, points: ReferencePoints) -> ReferencePoints:
    """A target that was set for the usual gear becomes the F that leaves as many spawners per recruit."""
    usual, as_usual = management_points(stock.model), Equilibria(stock.model)
    if usual.target_basis in (AT_MSY, AT_TRIGGER):
        return points
    share = as_usual.per_recruit(usual.f_target).ssb / as_usual.per_recruit(0.0).ssb
    f = usual.f_target if stock.gear == USUAL[0] else stock.f_spr(share.item())
    return points if np.isnan(f) else _aiming_at(stock, points, Found(f, usual.target_basis))


def _aiming_at(stock: Equilibria, points: ReferencePoints, target: Found) -> ReferencePoints:
    level, beyond = _levels(stock, target.value)
    changes: dict[str, Any] = {"f_target": target.value, "target_basis": target.basis}
    if target.basis == OFFICIAL:
        changes |= {"f_msy": target.value, "msy_is_proxy": False, "msy_by_draw": None}
    if level.ssb < 1e-3 * points.b0:  # the model dies out there, so its own levels must serve
        return replace(points, **changes, target_on_edge=True)
    return replace(points, **changes, **_at_target(level, beyond), **(_at_msy(level) if "f_msy" in changes else {}))


def _levels(stock: Equilibria, f: float) -> list[Level]:
    """At this F, and at a little more."""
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


def _msy_by_draw(stock: Equilibria) -> Any:
    curves = stock.model.conditioning.stock_recruit_draws()
    if curves is None or stock.model.stock_recruit() is None:
        return None
    selection = stock.model.conditioning.selection_draws()
    own = stock if selection is None or stock.gear != USUAL[0] else replace(stock, selection=selection.T)
    f = own.f_msy_of(curves)
    f = np.where(np.isnan(f), stock.f_spr(PROXY_SPR), f)
    return np.array([f, own.at(f, curves).ssb])


def _growth(stock: Equilibria) -> dict[str, Any]:
    """L∞ and k by a Ford–Walford plot of the older ages, and the length at half selection.

    Where growth does not slow with age, k is 0 and the oldest age's length stands for L∞.
    """
    exposed = stock.year[0].exposed
    if exposed.length is None:
        return {}
    length, selection = (exposed.table(values)[:, 0] for values in (exposed.length, exposed.selection))
    older = length[min(len(length) // 2, len(length) - 3) :]
    slope, intercept = np.polyfit(older[:-1], older[1:], 1) if len(older) > 2 else (1.0, 0.0)
    linf, k = (intercept / (1 - slope), -np.log(slope)) if 0 < slope < 1 else (length[-1], 0.0)
    return {
        "linf": float(linf),
        "growth_k": float(k),
        "first_capture_length": float(np.interp(selection.max() / 2, np.maximum.accumulate(selection), length)),
    }
