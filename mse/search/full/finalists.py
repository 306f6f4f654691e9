"""After a screen: few runs of the real procedure, on the screen's winners and their neighbours.

The fast search (the screen) is approximate, so its best rule and nearby rules are run again with the full assessment.
The neighbours differ from a winner in the first parameter, which should raise both catch and risk. They are all
fixed before any is run, so that the margin for Monte Carlo error can count them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from optuna.distributions import CategoricalDistribution

from mse.evaluation.parallel.workers import Workers
from mse.search.confirmation import Confirmed, judged, ranked, scored_baselines
from mse.search.problem import Problem, Values
from mse.search.study import Goal

STEPS = np.arange(-12, 13)
MULTIPLES = np.exp(0.03 * STEPS * (1 + abs(STEPS) / 6))  # 3.5 % apart near the winner, and up to threefold from it
APART = 0.3  # of some parameter's range: a second winner is then another kind of rule
USUAL_RUNS = 7


def decide(problem: Problem, screened: Confirmed, workers: Workers) -> Confirmed:
    """Walk from each of the screen's winners to its best safe neighbour, and rank all that were run."""
    winners = list(_winners(problem, screened.pareto))
    ladders = [_neighbours(problem, winner) for winner in winners]
    among = sum(map(len, ladders))
    walks = [_walk(problem, winner, ladder, among, workers) for winner, ladder in zip(winners, ladders, strict=True)]
    table = ranked(pd.concat(walks, ignore_index=True).assign(on_front=False), problem.study)
    return Confirmed(table.reset_index(drop=True), scored_baselines(problem, workers), screened.front, len(table))


def _winners(problem: Problem, front: pd.DataFrame) -> Iterator[pd.Series]:
    """The best that is not plainly unsafe, and the best of another kind. A margin is left to the walk."""
    study, is_plausible = problem.study, pd.Series(True, front.index)
    for goal in study.limits:
        kindest = front[f"{goal.name}_{'lower' if goal.sign > 0 else 'upper'}"].fillna(front[goal.name])
        is_plausible &= goal.sign * (kindest - goal.limit) <= 0
    yield (first := ranked(front.assign(safe=is_plausible), study).iloc[0])
    is_apart = pd.Series(False, front.index)
    for name, space in problem.distributions.items():
        if isinstance(space, CategoricalDistribution):
            is_apart |= front[name].astype(str) != str(first[name])
        elif name != problem.space[0].name:
            is_apart |= abs(front[name].astype(float) - first[name]) > APART * (space.high - space.low)
    if len(others := front[is_apart & is_plausible]):
        yield ranked(others.assign(safe=True), study).iloc[0]


def _walk(problem: Problem, winner: pd.Series, ladder: dict[int, Values], among: int, workers: Workers) -> pd.DataFrame:
    tried: dict[int, pd.DataFrame] = {}
    step: int | None = 0
    while step is not None:
        scores = judged(problem, [problem.scenarios(ladder[step])], among, workers, "Running a finalist")
        tried[step] = pd.DataFrame([{"trial": winner.trial, **ladder[step]}], dtype=object).join(scores)
        table = pd.concat(tried.values()).set_axis(list(tried)).sort_index()
        step = next_step(table, problem.study.chief_aim, sorted(ladder))
    searched = {f"{name}_search": np.where(table.index == 0, winner[name], np.nan) for name in problem.study.columns}
    return table.assign(**searched)


def next_step(tried: pd.DataFrame, aim: Goal, steps: list[int]) -> int | None:
    """Strides double until they pass the best safe rule, and are then halved. `tried` is in the order of the steps."""
    losses = aim.sign * tried[aim.name]
    if not tried.safe.any():
        return _towards(tried.index[0], None, steps[0])
    best = int(losses[tried.safe].idxmin())
    lower, higher = (
        next(iter(side), None) for side in (tried.index[tried.index < best][::-1], tried.index[tried.index > best])
    )
    up, down = _towards(best, higher, steps[-1]), _towards(best, lower, steps[0])
    if higher is not None and losses[higher] < losses[best]:  # only its risk keeps that one out
        return up
    is_down_first = higher is not None and (lower is None or best - lower > higher - best)
    return next((step for step in ((down, up) if is_down_first else (up, down)) if step is not None), None)


def _towards(start: int, nearest_tried: int | None, end: int) -> int | None:
    if nearest_tried is not None:
        return (start + nearest_tried) // 2 if abs(nearest_tried - start) > 1 else None
    stride = max(abs(start), 2)
    return None if start == end else int(np.clip(end, start - stride, start + stride))


def _neighbours(problem: Problem, winner: pd.Series) -> dict[int, Values]:
    """By their steps from the winner, within the range, and to three digits as a plan would state them."""
    values = {name: _stated(winner[name]) for name in problem.distributions}
    name, space = next(iter(problem.distributions.items()))
    firsts = {int(step): _stated(values[name] * multiple) for step, multiple in zip(STEPS, MULTIPLES, strict=True)}
    kept = (step for step, first in firsts.items() if step == 0 or space.low <= first <= space.high)
    return {step: values | {name: firsts[step]} for step in kept}


def _stated(value: Any) -> Any:
    return float(f"{value:.3g}") if isinstance(value, float) else value
