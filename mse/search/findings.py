"""A study's outcome in plain sentences, made from its numbers."""

from collections.abc import Iterator

import pandas as pd
from optuna.distributions import FloatDistribution

from mse.base.notes import Note, as_note, checks
from mse.base.wording import counted, in_sentence, percent, statistic, years
from mse.engine.lanes import Candidate
from mse.evaluation.description import in_words
from mse.evaluation.diagnostics import HIGHEST_SHARE, about_timing, as_percent, far_from, out_of_scale
from mse.management.points import ReferencePoints
from mse.reference.defaults import management_points, prepare
from mse.search.confirmation import Confirmed
from mse.search.problem import Problem
from mse.search.study import Goal

NEAR_END = 0.02  # of a parameter's range
COSTLY = 0.05  # of the chief objective, given up for the margin
IN_TONNES = ("mean_catch", "mean_landings", "net_catch", "mean_ssb", "catch_sd", "median_catch", "median_ssb")


def findings(problem: Problem, confirmed: Confirmed, by_model: pd.DataFrame) -> Iterator[str]:
    """The rule that is recommended, or why none is; what it gives; and how the baselines and test models fare."""
    study, pareto = problem.study, confirmed.pareto
    best, start = pareto.iloc[0], problem.models[0].scenario.model.conditioning.first_year()
    rule = in_sentence(in_words(prepare(problem.scenarios(best)[0], own_points=False).scenario))
    limits = " and ".join(map(_limit, study.limits))
    if best.recommended:
        yield f"Recommended: {rule}"
    elif best.feasible:
        yield f"No rule is recommended: none keeps {limits} by more than the Monte Carlo error."
        yield f"A higher study.confirm_replicates may settle it. The nearest: {rule}"
    else:
        yield f"No rule is recommended: no trial keeps {limits} when confirmed."
        yield f"The nearest: {rule}"
    models = f", as the {study.aggregate} over {len(problem.models)} models" if len(problem.models) > 1 else ""
    replicates = counted(problem.confirm_replicates, "new replicate")
    window = years(*problem.run.main_window, start)
    yield f"Over {window}, on {replicates}{models}, the rule gives: {_scores(best, problem)}."
    if best.recommended:
        yield from _why_chosen(problem, confirmed, limits)
    if failed := int((pareto.on_front & ~pareto.feasible).sum()):
        yield f"{failed} of the {pareto.on_front.sum()} rules on the search's front broke a constraint when run again."
    for aim in study.aims:
        if aim.target is not None and best[f"{aim.name}_lower"] > 0:
            yield f"The target of {statistic(aim.statistic).amount(aim.target)} was not reached."
    for _, baseline in confirmed.baselines.iterrows():
        verdict = "".join(f" {_verdict(baseline, goal)}" for goal in study.limits)
        verdict += _as_good(baseline, best, problem)
        yield f"On the same futures, {baseline.rule} gives: {_scores(baseline, problem)}.{verdict}"
    tested = by_model[(by_model["set"] == "test") & (by_model.rule == by_model.rule.iloc[0])]
    if len(tested) and limits:
        broken = {
            model
            for goal in study.limits
            for model, value in tested[tested.statistic == goal.statistic][["model", "value"]].to_numpy()
            if goal.sign * (value - goal.limit) > 0
        }
        names = f": {'; '.join(sorted(broken))}" if broken else ""
        yield f"The rule breaks a constraint on {len(broken)} of the {tested.model.nunique()} test models{names}."


def _why_chosen(problem: Problem, confirmed: Confirmed, limits: str) -> Iterator[str]:
    study = problem.study
    rules = "finalists that were run in full" if study.screen else "rules run again on fresh noise"
    about = "about " if study.tie_breaker else ""
    sentences = []
    if limits:
        confidence = f"{100 * study.confidence:g} % confidence"
        sentences.append(f"Allowing for simulation error, it keeps {limits} with {confidence}.")
    among = " among those that do so" if limits else ""
    sentences.append(f"Of the {confirmed.tried} {rules}, it is {about}{_criterion(problem)}{among}.")
    if study.tie_breaker:
        sentences.append(_tie(confirmed.pareto, problem, study.tie_breaker))
    yield " ".join(sentences)


def cautions(problem: Problem, confirmed: Confirmed) -> Iterator[Note]:
    """The notes and Checks on how the search ended."""
    study = problem.study
    yield from _at_range_ends(problem, best=confirmed.pareto.iloc[0])
    yield from _costly_margin(study.chief_aim, confirmed)
    for key, reason in study.idle_keys().items():
        yield Note(f"{key} has no effect {reason}.", "idle_key", "keys", "minor")
    if study.screen:
        winner = confirmed.pareto.dropna(subset=f"{study.chief_aim.name}_search").iloc[0]
        yield Note(_screen(winner, problem), "screen_compared", "search")
    if confirmed.front > study.front_size:
        text = f"The front of {confirmed.front} trials was thinned to {study.front_size} for confirmation."
        yield Note(text, "front_thinned", "search")
    if study.aggregate != "mean" and len({member.weight for member in problem.models}) > 1:
        text = f"The models' weights play no part with study.aggregate={study.aggregate}."
        yield Note(text, "weights_unused", "search")
    sizes = [management_points(member.scenario.model).b0 for member in problem.models]
    if max(sizes) > 2 * min(sizes):
        if not study.own_points:
            text = "the stocks differ in size, and the rule is scaled to the first. See study.own_points."
            yield Note(text, "scaled_to_first_stock", "search", "low")
        if any(aim.statistic.startswith(IN_TONNES) for aim in study.aims):
            text = "the stocks differ in size, so the largest weighs most in tonnes. relative_catch is scale-free."
            yield Note(text, "largest_stock_dominates", "search", "low")


def _at_range_ends(problem: Problem, best: pd.Series) -> Iterator[Note]:
    for name, _, space, _ in problem.space:
        if not isinstance(space, FloatDistribution) or space.log:
            continue
        near = NEAR_END * (space.high - space.low)
        is_at_top = best[name] > space.high - near
        is_at_bottom = space.low != 0 and best[name] < space.low + near  # nothing lies below zero
        if is_at_top or is_at_bottom:
            text = (
                f"{_name(name)} ({name}) is at an end of its range, so a better value may lie outside it. "
                "Widen the range under study.parameters."
            )
            yield Note(text, "at_range_end", "search", "medium")


def _costly_margin(aim: Goal, confirmed: Confirmed) -> Iterator[Note]:
    pareto = confirmed.pareto
    best = pareto.iloc[0]
    lacks_margin = pareto.feasible & ~pareto.safe
    if not best.recommended or aim.target is not None or not best[aim.name] or not lacks_margin.any():
        return
    gain = -aim.sign * (_best_value(pareto[lacks_margin], aim) / best[aim.name] - 1)
    if gain > COSTLY:
        text = (
            f"a rule that is {percent(gain)} % better in {_name(aim.name)} keeps the limits too, but not by the "
            "margin for Monte Carlo error. More study.confirm_replicates, or more trials, may recommend a better one."
        )
        yield Note(text, "costly_margin", "search", "medium")


def _best_value(rules: pd.DataFrame, aim: Goal) -> float:
    return float(aim.sign * (aim.sign * rules[aim.name]).min())


def checks_before_start(problem: Problem) -> list[Note]:
    """The Checks that need no run and could void a study: on units, on the advice year, and all critical ones."""
    notes = list(_in_other_units(problem))
    for member in problem.models:
        model = member.scenario.model
        notes += map(as_note, model.notes())
        notes += about_timing(member.scenario)
        notes += out_of_scale(Candidate(member.scenario, management_points(model)))
    return [
        check
        for check in checks(dict.fromkeys(notes))
        if check.topic == "units" or check.code == "advice_a_year_late" or check.severity == "critical"
    ]


def _in_other_units(problem: Problem) -> Iterator[Note]:
    """A Check for each target, limit or range of the study that seems to be in another unit."""
    study, scenario = problem.study, problem.models[0].scenario
    points = management_points(scenario.model)
    for aim in study.aims:
        if aim.target is not None:
            yield from _level_in_other_unit(f"study.objectives.{aim.statistic}", aim, aim.target, points)
    for goal in study.limits:
        key = f"study.constraints.{goal.name}.{'max' if goal.sign > 0 else 'min'}"
        yield from _level_in_other_unit(key, goal, goal.limit or 0.0, points)
    defaults = scenario.rule.defaults(points)
    for _, key, space, times in problem.space:
        if not times and key.startswith("rule."):
            usual = defaults.get(key.removeprefix("rule."))
            yield from far_from(f"study.parameters.{key}.high", getattr(space, "high", None), usual, "the model's own")


def _level_in_other_unit(key: str, goal: Goal, level: float, points: ReferencePoints) -> Iterator[Note]:
    is_upper_limit = goal.limit is not None and goal.sign > 0
    if goal.statistic.startswith(("risk", "p_")):  # a chance of at most 1 limits nothing
        is_percent = level > 1 or (level == 1 and is_upper_limit)
    else:
        is_percent = statistic(goal.statistic).unit == "%" and level >= HIGHEST_SHARE
    if is_percent:
        yield as_percent(key, level)
    elif goal.statistic.startswith(("mean_ssb", "median_ssb")):
        yield from far_from(key, level, points.b_msy, "this stock's B_msy")
    elif goal.statistic.startswith(IN_TONNES):
        yield from far_from(key, level, points.msy, "this stock's MSY")


def _tie(pareto: pd.DataFrame, problem: Problem, tie_breaker: Goal) -> str:
    aim = problem.study.chief_aim
    top = _best_value(pareto[pareto.safe], aim)
    cost = ""
    if top != pareto[aim.name][0]:
        cost = f" The best of them in {_name(aim.name)} has {statistic(aim.name).amount(top)}."
    within = f"{percent(problem.study.tie)} % or " if problem.study.tie else ""
    return f"Of those within {within}Monte Carlo error of that, it is the best in {_name(tie_breaker.name)}.{cost}"


def _as_good(baseline: pd.Series, best: pd.Series, problem: Problem) -> str:
    """A baseline is no candidate, so say when it would have served."""
    aim, other = problem.study.chief_aim, problem.study.tie_breaker
    if not (best.recommended and baseline.feasible):
        return ""
    if aim.sign * baseline[aim.name] < aim.sign * best[aim.name]:
        return f" It is better than the recommended rule in {_name(aim.name)}, but was not held to the same margin."
    is_tied = best[f"{aim.name}_lower"] <= baseline[aim.name] <= best[f"{aim.name}_upper"]
    if is_tied and other and other.sign * baseline[other.name] < other.sign * best[other.name]:
        return f" It ties with the recommended rule, and is better in {_name(other.name)}."
    return ""


def _screen(winner: pd.Series, problem: Problem) -> str:
    both = []
    for name in problem.study.columns:
        screened, real = map(statistic(name).amount, winner[[f"{name}_search", name]])
        both.append(f"{_name(name)} {screened} against {real}")
    return f"The screen against the real procedure, for one of its winners: {'; '.join(both)}."


def _criterion(problem: Problem) -> str:
    study = problem.study
    if study.recommend == "compromise":
        return "the nearest to the best of every objective"
    aim = study.chief_aim
    if aim.target is not None:
        return f"the nearest to {statistic(aim.statistic).amount(aim.target)} in {_name(aim.statistic)}"
    return f"the {'lowest' if aim.sign > 0 else 'highest'} in {_name(aim.name)}"


def _name(column: str) -> str:
    return in_sentence(statistic(column).label)


def _limit(goal: Goal) -> str:
    side = "at or below" if goal.sign > 0 else "at or above"
    return f"{_name(goal.name)} {side} {statistic(goal.name).amount(goal.limit or 0)}"


def _verdict(row: pd.Series, goal: Goal) -> str:
    excess = goal.sign * (row[[goal.name, f"{goal.name}_lower", f"{goal.name}_upper"]].astype(float) - goal.limit)
    if excess.min() <= 0 < excess.max():
        return f"Whether it keeps {_limit(goal)} is within Monte Carlo error."
    return f"It {'keeps' if excess.max() <= 0 else 'does not keep'} {_limit(goal)}."


def _scores(row: pd.Series, problem: Problem) -> str:
    texts = []
    for name in (name for name, goal in problem.study.columns.items() if goal.target is None):
        lower, upper, quantity = row[f"{name}_lower"], row[f"{name}_upper"], statistic(name)
        interval = f" ({quantity.number(lower)} to {quantity.number(upper)})" if upper > lower else ""
        texts.append(f"{_name(name)} {quantity.amount(row[name])}{interval}")
    return "; ".join(texts)
