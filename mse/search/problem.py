"""A study made concrete: its models, its space, and what a set of parameter values scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import optuna
import pandas as pd
from optuna.distributions import CategoricalDistribution, FloatDistribution

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.config.build import Builder, Nodes, present, with_keys
from mse.engine.lanes import Candidate, effort, plan
from mse.engine.scenario import Scenario
from mse.evaluation.intervals import Interval, Tally
from mse.evaluation.measuring import Measured, measure
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.settings import Measure, Settings
from mse.reference.defaults import management_points, prepare
from mse.search.journal import Stages
from mse.search.study import SIGNS, Goal, SearchSettings, Study

CONFIRM_SEED = 2**32  # added to the seed, for futures that the search never met
PILOT_TRIALS = 256  # that find the best that each model allows, from which regret is measured

Values = Mapping[str, Any]  # of the searched parameters, by column name


class Member(NamedTuple):
    """One of a study's operating models."""

    nodes: Nodes
    scenario: Scenario
    weight: float


class Problem:
    """A study with its models built. What would stop it half-way is refused at once.

    Args:
        builder: Builds the scenarios from the config.
        study: The keys under `study`.
        run: The size of the search.
        changes: To every model's scenario, by group, as an entry of `compare` has them.
    """

    def __init__(self, builder: Builder, study: Study, run: SearchSettings, changes: Values | None = None) -> None:
        self.builder, self.study, self.run, self._changes = builder, study, run, dict(changes or {})
        self.stages = Stages()
        self.models = self._members(present(study.models) or {"": {}})
        self.test_models = self._members(present(study.test_models))
        self.space = study.space(management_points(self.models[0].scenario.model))
        self.measures = run.measures([goal.statistic for goal in study.columns.values()])
        self.confirm_replicates = study.confirm_replicates or max(5 * run.replicates, 2000)
        self.confirm_seed = run.seed + CONFIRM_SEED
        self.effort = effort(member.scenario for member in self.models)
        self._check()

    def for_search(self) -> "Problem":
        """Under the study's screen, if any. Its confirmation has futures of its own, as it picks the finalists."""
        if not self.study.screen:
            return self
        study = self.study.but(baselines={}, test_models={}, confirm_replicates=-(-self.confirm_replicates // 2))
        screened = Problem(self.builder, study, self.run, self.study.screen)
        screened.confirm_seed += CONFIRM_SEED
        first: Any = self.space[0].distribution
        if not isinstance(first, FloatDistribution) or first.low < 0:
            raise InputError("With study.screen, the first of study.parameters should be a rate or a size, such as F.")
        return screened

    def confirm_settings(self) -> dict[str, Any]:
        """The top-level keys of the confirmation."""
        values = {field.name: getattr(self.run, field.name) for field in fields(Settings)}
        return values | {"replicates": self.confirm_replicates, "seed": self.confirm_seed}

    def keys(self, values: Values, member: Member) -> dict[str, Any]:
        """The config keys that these values stand for, on one model."""
        points = management_points(member.scenario.model)
        return {
            key: values[name] * getattr(points, times) if times else values[name] for name, key, _, times in self.space
        }

    def scenarios(self, values: Values, members: Sequence[Member] | None = None) -> list[Scenario]:
        """One for each model. `members`, if given, start with the study's first model."""
        return self._one_rule([member.scenario.but(self.keys(values, member)) for member in members or self.models])

    def nodes(self, values: Values) -> list[Nodes]:
        """The config of the rule with these values, on each model."""
        return [with_keys(member.nodes, self.keys(values, member)) for member in self.models]

    def baseline_nodes(self, name: str, members: Sequence[Member] | None = None) -> list[Nodes]:
        """The config of one baseline, on each model."""
        return [self.builder.nodes(self.study.baselines[name], member.nodes, name) for member in members or self.models]

    def baselines(self, members: Sequence[Member] | None = None) -> dict[str, list[Scenario]]:
        """Each baseline by its name, as one scenario a model."""
        return {
            name: self._one_rule([self.builder.from_nodes(nodes) for nodes in self.baseline_nodes(name, members)])
            for name in present(self.study.baselines)
        }

    def _one_rule(self, scenarios: list[Scenario]) -> list[Scenario]:
        """The first model's defaults on every model: a rule cannot know which of them is true."""
        if self.study.own_points or len(scenarios) == 1:
            return scenarios
        given, filled = scenarios[0].rule, prepare(scenarios[0], own_points=False).scenario.rule
        return [replace(scenario, rule=filled) if scenario.rule == given else scenario for scenario in scenarios]

    def simulate(self, rules: Sequence[Sequence[Scenario]], workers: Workers) -> dict[str, Tally]:
        """On the search's futures."""
        return self.measured(rules, workers, self.measures, (self.run.replicates, self.run.seed))[1].statistics

    def measured(
        self,
        rules: Sequence[Sequence[Scenario]],
        workers: Workers,
        measures: Mapping[str, Measure],
        size: tuple[int, int],
        keep: int | None = None,
        progress: Callable[[int], None] = lambda lanes: None,
    ) -> tuple[list[Candidate], Measured]:
        """One pass of the engine for all rules, each given as one scenario a model. `size` is replicates and seed."""

        def needs(statistic: str) -> bool:
            return any(name.startswith(statistic) for name in measures) or bool(self.run.statistics)

        candidates = [prepare(scenario, own_points=needs("p_kobe")) for rule in rules for scenario in rule]
        replicates, seed = size
        extras = ("z",) if needs("production_ratio") else ()
        chunks = list(plan(candidates, replicates, self.run.years, seed, extras=extras))
        return candidates, measure(Measured(len(candidates)), chunks, measures, workers, keep, progress)

    def scores(self, tallies: Mapping[str, Tally], level: float = 0.95) -> pd.DataFrame:
        """A row a rule: each objective and constraint over the models, with `_lower` and `_upper`."""
        columns: dict[str, Array] = {}
        for name, goal in self.study.columns.items():
            combined = self._combine(goal, self._by_model(tallies[goal.statistic], level))
            columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), combined, strict=True))
        return pd.DataFrame(columns)

    def _by_model(self, tally: Tally, level: float = 0.95) -> Array:
        """(value, lower and upper; rules; models)"""
        return np.reshape(tally.interval(level), (3, -1, len(self.models)))

    def _combine(self, goal: Goal, by_model: Array) -> Interval:
        """Bounds are combined as the values are. That is wide rather than narrow: the models share their noise."""
        if goal.over_models == "regret":
            sign = SIGNS[self.study.objectives[goal.statistic]]
            value, *bounds = (sign * (by_model - self._best[goal.statistic])).max(axis=-1)
            return Interval(value, *np.sort(bounds, axis=0))
        if goal.over_models == "worst":
            return Interval(*(by_model.max(axis=-1) if goal.sign > 0 else by_model.min(axis=-1)))
        value, lower, upper = np.average(by_model, axis=-1, weights=[member.weight for member in self.models])
        if goal.target is None:
            return Interval(value, lower, upper)
        nearest, farthest = np.clip(goal.target, lower, upper), np.maximum(upper - goal.target, goal.target - lower)
        return Interval(abs(value - goal.target), abs(nearest - goal.target), farthest)

    @cached_property
    def _best(self) -> dict[str, Array]:
        """For each objective, each model's best value among the pilot's rules that meet the constraints on it."""
        pilot = optuna.create_study(sampler=optuna.samplers.RandomSampler(self.run.seed % 2**32))
        rules = [self.scenarios(pilot.ask(self.distributions).params) for _ in range(PILOT_TRIALS)]
        with Workers.shared(
            self.run, PILOT_TRIALS * len(self.models) * self.run.replicates * self.run.years
        ) as workers:
            values = {name: self._by_model(tally)[0] for name, tally in self.simulate(rules, workers).items()}
        allowed = np.ones((PILOT_TRIALS, len(self.models)), bool)
        for limit in self.study.limits:
            allowed &= limit.sign * (values[limit.statistic] - limit.limit) <= 0
        allowed |= ~allowed.any(axis=0)
        signs = {
            aim.statistic: SIGNS[self.study.objectives[aim.statistic]] for aim in self.study.aims if aim.target is None
        }
        return {name: sign * np.where(allowed, sign * values[name], np.inf).min(axis=0) for name, sign in signs.items()}

    @property
    def distributions(self) -> dict[str, Any]:
        """Optuna's distribution of each searched parameter, by its column's name."""
        return {parameter.name: parameter.distribution for parameter in self.space}

    def _members(self, entries: dict[str, Any]) -> list[Member]:
        members = []
        for name, entry in entries.items():
            weight = entry.get("weight", 1) if isinstance(entry, dict) else None
            if not isinstance(weight, int | float) or not 0 < weight < np.inf:
                raise InputError(f"The study's model '{name}' should hold groups, and a weight above 0 if any.")
            nodes = self.builder.nodes({stage: keys for stage, keys in entry.items() if stage != "weight"})
            nodes = with_keys(self.builder.nodes(self._changes, nodes), {"model.label": name} if name else {})
            members.append(Member(nodes, self.builder.from_nodes(nodes), weight))
        return members

    def _check(self) -> None:
        """Refuse now what would otherwise stop the study half-way."""
        members, tried = [*self.models, *self.test_models], {}
        entries = present(self.study.models).values()
        if (
            any(name.startswith("p_outside") for name in self.measures)
            and not self.models[0].scenario.model.conditioning.data_range()
        ):
            raise InputError(
                "p_outside_data needs a model whose data have a known range of SSB, such as an assessment."
            )
        for stage, _, name in (key.partition(".") for key in self.builder.config.typed):
            if entries and all(isinstance(entry.get(stage), dict) and name in entry[stage] for entry in entries):
                raise InputError(f"{stage}.{name} has no effect, as each of study.models sets it.")
        for name, key, distribution, _ in self.space:
            if key in self.builder.config.typed:
                raise InputError(f"{key} is searched. To fix it, add study.parameters.{key}=null.")
            ends: Any = distribution
            tried[name] = ends.choices if isinstance(distribution, CategoricalDistribution) else (ends.low, ends.high)
        for position in range(max(map(len, tried.values()))):
            values = {name: choices[min(position, len(choices) - 1)] for name, choices in tried.items()}
            for scenario in self.scenarios(values, members):
                scenario.check_years(self.run.years)
        self.baselines(members)
