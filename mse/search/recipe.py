"""The recommended rule as an experiment that `mse run` and `mse advise` take."""

from typing import Any

import yaml

from mse.analysis.points import prepare
from mse.config.build import with_keys
from mse.config.plugins import absolute
from mse.core.scenario import STAGES
from mse.results import describe
from mse.search.problem import Problem, Values

RECOMMENDED = "recommended.yaml"
HEADER = f"# @package _global_\n# The recommended rule, on the futures that confirmed it: mse run {RECOMMENDED}\n"


def as_experiment(problem: Problem, values: Values) -> str:
    """Every parameter of the rule is spelt out. Classes are named by their options, so they can be overridden."""
    config, entries = problem.builder.config, {}
    groups = {stage: option for stage, option in config.choices.items() if stage in STAGES}
    for member, scenario in zip(problem.models, problem.scenarios(values), strict=True):
        nodes = with_keys(member.nodes, problem.keys(values, member) | prepare(scenario).scenario.rule.config())
        for stage in groups:
            if nodes[stage]["_target_"] == config.values[stage]["_target_"]:
                del nodes[stage]["_target_"]
        entries[scenario.model_name] = {
            stage: {key: absolute(key, describe(value)) for key, value in keys.items()}
            for stage, keys in nodes.items()
            if keys
        }
    settings = problem.confirm_settings() | {"statistics": absolute("statistics", config.values.get("statistics"))}
    content: dict[str, Any] = {"defaults": [{f"override /{stage}": option} for stage, option in groups.items()]}
    for key in ("years", "replicates", "seed", "window", "short", "medium", "long", "statistics"):
        content |= {} if settings[key] is None else {key: describe(settings[key])}
    content |= {"compare": entries} if len(entries) > 1 else next(iter(entries.values()))
    return HEADER + yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
