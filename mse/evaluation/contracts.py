"""Tells the author of a rule or a model what is wrong with it."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mse.base.errors import InputError, explain
from mse.engine.lanes import Chunk
from mse.engine.loop import run_chunk
from mse.engine.scenario import Scenario
from mse.engine.trajectories import Trajectories
from mse.population.shocks import Shocks
from mse.reference.defaults import management_points, prepare

YEARS = 15


def check_contract(scenario: Scenario) -> pd.DataFrame:
    """Try a scenario's rule and model. Columns: `check`, `verdict` (passes, fails or skipped) and `detail`."""
    rows, is_broken = [], False
    for check in CHECKS:
        name, _, remedy = (check.__doc__ or "").partition(" | ")  # each check's docstring is its row of the table
        verdict, detail = ("skipped", "") if is_broken else _tried(check, scenario, remedy)
        is_broken |= verdict == "fails" and check in ESSENTIAL
        rows.append((name, verdict, detail))
    return pd.DataFrame(rows, columns=["check", "verdict", "detail"])


def _tried(check: Callable[[Scenario], bool], scenario: Scenario, remedy: str) -> tuple[str, str]:
    try:
        with np.errstate(all="ignore"):
            return ("passes", "") if check(scenario) else ("fails", remedy)
    except Exception as error:  # a user's code may raise anything
        return "fails", f"{explain(error)} {remedy}".strip()


def _run(*scenarios: Scenario, replicates: range = range(4), seed: int = 0) -> Trajectories:
    return run_chunk(Chunk([*map(prepare, scenarios)], range(len(scenarios)), replicates, YEARS, seed))


def _same(one: Any, other: Any) -> bool:
    return np.allclose(one, other, rtol=1e-8, atol=1e-8)


def _has_points(scenario: Scenario) -> bool:
    """The model has reference points | It must persist when unfished, and work on many lanes at once."""
    return management_points(scenario.model).msy > 0


def _keeps_state(scenario: Scenario) -> bool:
    """The model leaves its old state as it was | Build new arrays in `advance`; avoid `+=` and `*=`."""
    model, now = scenario.model, scenario.model.quiet(lanes=3)
    state = model.start(now)
    before = deepcopy(vars(state))
    model.fish_year(state, 0.2, now)
    return all(_same(old, getattr(state, name)) for name, old in before.items() if isinstance(old, np.ndarray))


def _keeps_cohorts(scenario: Scenario) -> bool:
    """A season starts with the last one's survivors | Age the stock and add recruits after the last season."""
    year = scenario.model.past[-1]
    return all(_same(year[k].survivors, year[k + 1].exposed.numbers) for k in range(len(year) - 1))


def _runs(scenario: Scenario) -> bool:
    """The rule gives valid advice | Values are arrays: use np.where and np.minimum, not `if` and `min`."""
    return _run(scenario).years == YEARS


def _repeats(scenario: Scenario) -> bool:
    """A seed gives the same run twice | Keep nothing between calls. Only a model draws noise, from `now.noise`."""
    return _same(_run(scenario).catch, _run(scenario).catch)


def _keeps_lanes_apart(scenario: Scenario) -> bool:
    """A replicate does not depend on the others | Sum and average with axis=0, never across lanes."""
    return _same(_run(scenario).catch[:, 2:3], _run(scenario, replicates=range(2, 3)).catch)


def _can_be_quiet(scenario: Scenario) -> bool:
    """model.noise=0 is deterministic | Multiply every SD by `self.noise`."""
    quiet = Scenario(scenario.model.but(noise=0.0), scenario.rule)
    return _same(_run(quiet, seed=1).ssb, _run(quiet, seed=2).ssb)


def _can_be_searched(scenario: Scenario) -> bool:
    """The rule takes one parameter value a lane | A search passes arrays: use NumPy on parameters too."""
    first = second = prepare(scenario).scenario
    for key, value in first.rule.config().items():
        if isinstance(value, float):
            with suppress(InputError):
                second = second.but({key: value * 0.9 or 0.01})
    return _same(_run(first, second).catch, np.hstack([_run(first).catch, _run(second).catch]))


def _survives_extinction(scenario: Scenario) -> bool:
    """Advice stays valid with no fish left | Guard against dividing by an SSB or index of zero."""
    dead = Shocks(mortality_year=2, mortality_share=1.0, failure_years=(2, YEARS), failure_survival=0.0)
    return not _run(replace(scenario, shocks=dead)).catch[-1].any()


ESSENTIAL = (_has_points, _runs)  # nothing after them can pass without them
CHECKS: tuple[Callable[[Scenario], bool], ...] = (
    _has_points,
    _keeps_state,
    _keeps_cohorts,
    _runs,
    _repeats,
    _keeps_lanes_apart,
    _can_be_quiet,
    _can_be_searched,
    _survives_extinction,
)
