"""A study's outcome in plain sentences, made from its numbers."""

from collections.abc import Iterator

import pandas as pd
from optuna.distributions import FloatDistribution

from mse.base.wording import counted, in_sentence, percent, statistic, years
from mse.evaluation.description import in_words
from mse.evaluation.diagnostics import HIGHEST_SHARE, as_percent, far_from
from mse.reference.defaults import management_points, prepare
from mse.search.confirmation import Confirmed
from mse.search.problem import Problem
from mse.search.study import Goal

COSTLY = 0.05  # of the chief objective, given up for the margin
IN_TONNES = ("mean_catch", "mean_landings", "net_catch", "mean_ssb", "catch_sd", "median_catch", "median_ssb")


def findings(problem: Problem, confirmed: Confirmed, by_model: pd.DataFrame) -> Iterator[str]:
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
    models = f", as the {study.aggregate} over {len(problem.models)} models" * (len(problem.models) > 1)
    replicates = counted(problem.confirm_replicates, "new replicate")
    yield f"Over {years(*problem.run.main_window, start)}, on {replicates}{models}, it gives: {_scores(best, problem)}."
    if best.recommended:
        margin = f"by the margin that {100 * study.confidence:g} % confidence in the choice needs"
        proviso = f" among those that keep {limits} {margin}" if limits else ""
        again = "finalists that were run in full" if study.screen else "rules run again on fresh noise"
        tie = f" {_tie(pareto, problem, study.tie_breaker)}" if study.tie_breaker else ""
        yield f"Of the {confirmed.tried} {again}, it is {'about ' * bool(tie)}{_criterion(problem)}{proviso}.{tie}"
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


def cautions(problem: Problem, confirmed: Confirmed) -> Iterator[str]:
    study, best = problem.study, confirmed.pareto.iloc[0]
    for name, _, space, _ in problem.space:
        if isinstance(space, FloatDistribution) and not space.log:
            near = 0.02 * (space.high - space.low)
            if best[name] > space.high - near or (space.low != 0 and best[name] < space.low + near):
                yield f"Check: {_name(name)} ({name}) is at an end of its range, so a better value may lie outside it."
    yield from _costly_margin(study.chief_aim, confirmed)
    yield from _out_of_scale(problem)
    for key, reason in study.idle_keys().items():
        yield f"Check: {key} has no effect {reason}."
    if study.screen:
        yield _screen(confirmed.pareto.dropna(subset=f"{study.chief_aim.name}_search").iloc[0], problem)
    if confirmed.front > study.front_size:
        yield f"The front of {confirmed.front} trials was thinned to {study.front_size} for confirmation."
    if study.aggregate != "mean" and len({member.weight for member in problem.models}) > 1:
        yield f"The models' weights play no part with study.aggregate={study.aggregate}."
    sizes = [management_points(member.scenario.model).b0 for member in problem.models]
    if max(sizes) > 2 * min(sizes) and not study.own_points:
        yield "Check: the stocks differ in size, and the rule is scaled to the first. See study.own_points."
    if max(sizes) > 2 * min(sizes) and any(aim.statistic.startswith(IN_TONNES) for aim in study.aims):
        yield "Check: the stocks differ in size, so the largest weighs most in tonnes. relative_catch is scale-free."


def _costly_margin(aim: Goal, confirmed: Confirmed) -> Iterator[str]:
    pareto, best = confirmed.pareto, confirmed.pareto.iloc[0]
    if (
        not best.recommended
        or aim.target is not None
        or not best[aim.name]
        or not (pareto.feasible & ~pareto.safe).any()
    ):
        return
    top = aim.sign * (aim.sign * pareto[aim.name][pareto.feasible & ~pareto.safe]).min()
    if (gain := -aim.sign * (top / best[aim.name] - 1)) > COSTLY:
        yield (
            f"Check: a rule that is {percent(gain)} % better in {_name(aim.name)} keeps the limits too, but not by the "
            "margin for Monte Carlo error. More study.confirm_replicates, or more trials, may recommend a better one."
        )


def _out_of_scale(problem: Problem) -> Iterator[str]:
    study, scenario = problem.study, problem.models[0].scenario
    points = management_points(scenario.model)
    levels = {f"study.objectives.{aim.statistic}": (aim, aim.target) for aim in study.aims}
    levels |= {f"study.constraints.{g.name}.{'max' if g.sign > 0 else 'min'}": (g, g.limit) for g in study.limits}
    for key, (goal, level) in levels.items():
        is_chance = goal.statistic.startswith(("risk", "p_"))
        if level is None:
            continue
        if (is_chance and (level > 1 or (level == 1 and key.endswith(".max")))) or (
            statistic(goal.statistic).unit == "%" and level >= HIGHEST_SHARE
        ):
            yield as_percent(key, level)
        elif goal.statistic.startswith(("mean_ssb", "median_ssb")):
            yield from far_from(key, level, points.b_msy, "this stock's B_msy")
        elif goal.statistic.startswith(IN_TONNES):
            yield from far_from(key, level, points.msy, "this stock's MSY")
    usual = scenario.rule.defaults(points)
    for _, key, space, times in problem.space:
        if not times and key.startswith("rule."):
            high, own = getattr(space, "high", None), usual.get(key.removeprefix("rule."))
            yield from far_from(f"study.parameters.{key}.high", high, own, "the model's own")


def _tie(pareto: pd.DataFrame, problem: Problem, tie_breaker: Goal) -> str:
    aim = problem.study.chief_aim
    top = aim.sign * (aim.sign * pareto[aim.name][pareto.safe]).min()
    cost = f" The best of them in {_name(aim.name)} has {statistic(aim.name).amount(top)}." * bool(
        top != pareto[aim.name][0]
    )
    within = f"{percent(problem.study.tie)} % or " * bool(problem.study.tie)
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
        interval = f" ({quantity.number(lower)} to {quantity.number(upper)})" * bool(upper > lower)
        texts.append(f"{_name(name)} {quantity.amount(row[name])}{interval}")
    return "; ".join(texts)
