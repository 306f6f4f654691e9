"""Runs the search's best again on fresh noise, and recommends one with a margin for Monte Carlo error.

A search keeps whatever passed its constraints by luck, so its own values flatter its winners.
"""

from typing import NamedTuple

import moocore
import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.engine.scenario import Scenario
from mse.evaluation.parallel.workers import Workers
from mse.results import Result
from mse.search.problem import Problem
from mse.search.records import record, split
from mse.search.study import Study

NEAREST = 10  # trials that are confirmed when none is feasible
MARGINS = np.linspace(0.25, 4, 16)  # in half-widths of the search's intervals


class Confirmed(NamedTuple):
    """The rules that were run again, with their scores on the new futures."""

    pareto: pd.DataFrame  # best first; the first row is the recommended rule, or else the nearest
    baselines: pd.DataFrame
    front: int  # its size before thinning
    tried: int  # rules confirmed: the front and the reserves


def confirm(problem: Problem, trials: pd.DataFrame, workers: Workers) -> Confirmed:
    """Run the front and some reserves again, and rank them.

    Args:
        problem: The study.
        trials: The search's, as `trial_table` gives them.
        workers: Where the runs are made.
    """
    study, names = problem.study, list(problem.distributions)
    trials = trials.drop_duplicates(names)
    front = _front(trials, study)
    thinned = front.iloc[_spread(_scaled(front, study), study.front_size)]
    shortlist = trials.loc[thinned.index.union(_reserves(trials, study))]
    rules = [problem.scenarios(values) for values in shortlist[names].to_dict("records")]
    scores = judged(problem, rules, len(rules), workers).set_axis(shortlist.index)
    table = shortlist[["trial", *names]].join([scores, shortlist[list(study.columns)].add_suffix("_search")])
    table = ranked(table.assign(on_front=table.index.isin(thinned.index) & shortlist.feasible), study)
    shown = table[table.index.isin(thinned.index) | (np.arange(len(table)) == 0)]
    return Confirmed(shown.reset_index(drop=True), scored_baselines(problem, workers), len(front), len(shortlist))


def judged(
    problem: Problem, rules: list[list[Scenario]], among: int, workers: Workers, title: str = "Confirming"
) -> pd.DataFrame:
    """Their scores on the confirmation's futures. `among` counts the rules that could be recommended from those."""
    study, replicates = problem.study, problem.confirm_replicates

    def make() -> Result:
        tallies, tables = record(problem, rules, workers, replicates, title)
        # Bonferroni: the chance that any rule passes wrongly, and so the chosen one, is at most 1 − confidence.
        strict = problem.scores(tallies, level=1 - 2 * (1 - study.confidence) / among)
        scores = problem.scores(tallies)
        verdicts = {"feasible": _excess(scores, study) == 0, "safe": _excess(strict, study, at_bound=True) == 0}
        return Result("scores", {"scores": scores.assign(**verdicts)} | tables)

    kept = problem.stages.kept([rules, among, study.confidence, replicates, problem.confirm_seed], make)
    scores = kept.scores.astype(dict.fromkeys(kept.scores.columns.drop(["feasible", "safe"]), float))
    return scores.assign(record=split(kept))


def scored_baselines(problem: Problem, workers: Workers) -> pd.DataFrame:
    """A row for each baseline, with its scores on the confirmation's futures."""
    baselines = problem.baselines()
    if baselines:
        scores = judged(problem, list(baselines.values()), 1, workers).drop(columns=["safe", "record"])
    else:
        ends = (f"{name}{end}" for name in problem.study.columns for end in ("", "_lower", "_upper"))
        scores = pd.DataFrame(columns=[*ends], dtype=float).assign(feasible=False)
    return scores.set_axis(pd.Index(list(baselines), name="rule", dtype=str)).reset_index()


def ranked(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The recommended rule first, or else the nearest."""
    table = table.iloc[np.lexsort([_preference(table, study, table.safe), _excess(table, study), ~table.safe])]
    table = _break_tie(table, study)
    return table.assign(recommended=table.safe & (np.arange(len(table)) == 0))


def losses(table: pd.DataFrame, study: Study) -> Array:
    """The objectives, (rules, objectives), turned so that less is better."""
    return np.column_stack([aim.sign * table[aim.name] for aim in study.aims])


def nondominated(points: Array) -> Array:
    """Which rows of (rules, objectives) no other row beats in every objective. Less is better."""
    return points[:, 0] == points.min() if points.shape[1] == 1 else moocore.is_nondominated(points, keep_weakly=True)


def _excess(table: pd.DataFrame, study: Study, at_bound: bool = False) -> Array:
    """By how much each rule breaks the constraints, as shares of their limits, summed."""
    total = np.zeros(len(table))
    for goal in study.limits:
        column = goal.name + at_bound * ("_upper" if goal.sign > 0 else "_lower")
        over = goal.sign * (table[column].fillna(table[goal.name]).to_numpy() - goal.limit)
        total += np.maximum(over, 0) / (abs(goal.limit or 0) or 1)
    return total


def _front(trials: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The feasible trials that no other beats; if there are none, those nearest to being feasible."""
    feasible = trials[trials.feasible]
    if feasible.empty:
        return trials.iloc[np.lexsort([_preference(trials, study), _excess(trials, study)])[:NEAREST]]
    return feasible[nondominated(losses(feasible, study))]


def _reserves(trials: pd.DataFrame, study: Study) -> pd.Index:
    """Rules to fall back on: the best under ever tighter constraints, and those either side of a target."""
    chosen, feasible = [], trials[trials.feasible]
    preference = pd.Series(_preference(trials, study, trials.feasible), trials.index)

    def half_width(name: str) -> pd.Series:
        return ((feasible[f"{name}_upper"] - feasible[f"{name}_lower"]) / 2).fillna(0)

    for margin in MARGINS if len(feasible) else ():
        harder = {goal.name: feasible[goal.name] + goal.sign * margin * half_width(goal.name) for goal in study.limits}
        # Where none has such a margin, this takes the one that comes nearest to it.
        order = np.lexsort([preference[feasible.index], _excess(feasible.assign(**harder), study)])
        chosen.append(feasible.index[order[0]])
        for aim in (aim for aim in study.aims if aim.target is not None):
            for side in (-0.5, 0.5):
                aside = feasible[aim.statistic] + side * margin * half_width(aim.statistic)
                chosen.append((aside - aim.target).abs().idxmin())
    return pd.Index(chosen, dtype=int).unique()


def _scaled(table: pd.DataFrame, study: Study, among: pd.Series | None = None) -> Array:
    """Objectives from 0 at their best to 1 at their worst on the front of the rows in `among`."""
    points = losses(table, study)
    eligible = points[among.to_numpy()] if among is not None and among.any() else points
    front = eligible[nondominated(eligible)]
    spread = np.ptp(front, axis=0)
    return (points - front.min(axis=0)) / np.where(spread > 0, spread, 1)


def _preference(table: pd.DataFrame, study: Study, among: pd.Series | None = None) -> Array:
    """The study's criterion; less is better."""
    if study.recommend == "compromise":
        return np.linalg.norm(np.maximum(_scaled(table, study, among), 0), axis=1)
    return study.chief_aim.sign * table[study.chief_aim.name].to_numpy()


def _break_tie(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Of the safe rules that tie with the first row, put first the best in the next objective.

    Yield is often flat near its peak, and a gain within Monte Carlo error is no reason for a worse rule.
    """
    if study.tie_breaker is None or not table.safe.iloc[0]:
        return table
    chief, best = study.chief_aim, table.iloc[0]
    bound = np.nan_to_num(best[f"{chief.name}_{'upper' if chief.sign > 0 else 'lower'}"], nan=best[chief.name])
    worst = max(chief.sign * bound, chief.sign * best[chief.name] + study.tie * abs(best[chief.name]))
    tied = table[table.safe & (chief.sign * table[chief.name] <= worst)]
    winner = (study.tie_breaker.sign * tied[study.tie_breaker.name]).idxmin()
    return table.loc[[winner, *table.index.drop(winner)]]


def _spread(points: Array, count: int) -> list[int]:
    """So many points, well apart: the best in each objective, then always the farthest from those taken."""
    taken = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:count]
    distance = np.linalg.norm(points[:, None] - points[taken], axis=-1).min(axis=1)
    while len(taken) < count and distance.max() > 0:
        taken.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[taken[-1]], axis=1))
    return taken
