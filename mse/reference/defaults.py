"""The reference points of a run, and the rule's defaults that follow from them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.engine.lanes import Candidate
from mse.engine.scenario import Scenario
from mse.management.points import ReferencePoints
from mse.population.levers import Gear, Release
from mse.population.model import OperatingModel
from mse.reference.equilibrium import Equilibria, Level

PROXY_SPR = 0.4
USUAL = (Gear(), Release())


def management_points(
    model: OperatingModel[Any], gear: Gear = USUAL[0], release: Release = USUAL[1]
) -> ReferencePoints:
    """MSY and the target follow the gear and releases. The limits do not, so that risks can be compared."""
    key = (gear, release.but(cost=0.0) if release.cost else release)
    if key not in model.memo:
        model.memo[key] = _points(Equilibria(model, *key), None if key == USUAL else management_points(model))
    return model.memo[key]


def prepare(scenario: Scenario, own_points: bool = True) -> Candidate:
    """Fill the rule's unset parameters. Without `own_points`, skip equilibria that nothing will use."""
    points = management_points(scenario.model)
    limits = (points.b0, points.blim, points.btrigger)  # the same under any gear
    follows_gear = any(value not in limits for value in scenario.rule.unset(points).values())
    if own_points or follows_gear or scenario.estimator.uses_points:
        points = management_points(scenario.model, scenario.gear, scenario.release)
    if scenario.advice.basis == "landings":  # a default TAC is in the unit that TACs count
        points = replace(points, catch_at_target=points.landings_at_target)
    if unset := scenario.rule.unset(points):
        scenario = replace(scenario, rule=scenario.rule.but(**unset))
    return Candidate(scenario, points)


def cautions(named: Iterable[tuple[str, ReferencePoints]]) -> Iterator[str]:
    """What to beware of in the reference points of these models."""
    models: dict[str, list[str]] = defaultdict(list)
    for name, points in named:
        for caution, applies in {
            "On {}, yield has no clear peak, so F at 40 % of unfished spawners stands for F_msy.": points.msy_is_proxy,
            "On {}, F_msy leaves less than B_trigger, so rules default to a lower F.": points.f_target < points.f_msy,
            "Check: on {}, the F that rules default to is on the edge of collapse.": points.target_on_edge,
            "Check: on {}, B_trigger is below B_lim.": points.btrigger < points.blim,
            "Check: on {}, B_lim is above the unfished SSB.": points.blim > points.b0,
        }.items():
            models[caution] += [name] * bool(applies and name not in models[caution])
    for caution, names in models.items():
        if names:
            yield caution.format(listed(names))


def _points(stock: Equilibria, usual: ReferencePoints | None) -> ReferencePoints:
    model, f_msy = stock.model, stock.f_msy()
    b0 = usual.b0 if usual else float(stock.on_grid.ssb[0])
    if not 0 < b0 < np.inf:
        raise InputError(f"Unfished, this model's SSB settles at {b0:g} t, so it has no reference points.")
    if is_proxy := bool(np.isnan(f_msy)):
        f_msy = stock.f_spr(PROXY_SPR)
    if np.isnan(f_msy):
        raise InputError("This stock has no F_msy, and no F takes it to 40 % of its unfished spawners.")
    msy, beyond = _at_and_beyond(stock, f_msy)
    blim = usual.blim if usual else model.blim or model.default_blim() or min(0.2 * b0, 0.5 * msy.ssb.item())
    btrigger = model.btrigger or 1.4 * blim
    # A trigger that even the unfished stock is below cannot say what F should be.
    f_target = (stock.f_at_ssb(btrigger) or f_msy) if msy.ssb < btrigger else f_msy
    target, beyond = (msy, beyond) if f_target == f_msy else _at_and_beyond(stock, f_target)
    # The unfished SSB of an assessed stock can lie so far beyond its data that a tenth of it is above B_lim.
    collapse_ssb = min(0.1 * b0, blim / 2) if model.default_blim() else 0.1 * b0
    return ReferencePoints(
        b0=b0,
        blim=blim,
        btrigger=btrigger,
        collapse_ssb=model.collapse_ssb or collapse_ssb,
        recovery_ssb=model.recovery_ssb or btrigger,
        f_msy=f_msy,
        b_msy=msy.ssb.item(),
        msy=msy.landings.item(),
        msy_is_proxy=is_proxy,
        base_msy=usual.msy if usual else msy.landings.item(),
        f_target=f_target,
        catch_at_target=target.catch.item(),
        landings_at_target=target.landings.item(),
        ssb_at_target=target.ssb.item(),
        total_at_target=target.biomass.item(),
        total_at_msy=msy.biomass.item(),
        target_on_edge=bool(beyond.ssb < target.ssb / 2),
        msy_by_draw=_msy_by_draw(stock),
        **_growth(stock),
    )


def _at_and_beyond(stock: Equilibria, f: float) -> list[Level]:
    return [Level(*values) for values in np.transpose(stock.at(np.array([f, 1.03 * f])))]


def _msy_by_draw(stock: Equilibria) -> Any:
    curves = stock.model.stock_recruit_draws()
    if curves is None or stock.model.stock_recruit() is None:
        return None
    f = stock.f_msy_of(curves)
    f = np.where(np.isnan(f), stock.f_spr(PROXY_SPR), f)
    return np.array([f, stock.at(f, curves).ssb])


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
