"""The recommended rule as an experiment that `mse run` and `mse advise` take."""

from typing import Any

from omegaconf import OmegaConf

from mse.config.build import with_keys
from mse.config.library import Library
from mse.config.plugins import absolute, spelt
from mse.config.upgrades import RECOMMENDATION
from mse.config.yaml_files import literal
from mse.engine.scenario import STAGES
from mse.reference.defaults import prepare
from mse.results import describe
from mse.search.problem import Problem, Values

RECOMMENDED = "recommended.yaml"
HEADER = f"# @package _global_\n{RECOMMENDATION}: mse run {RECOMMENDED}\n"


def as_experiment(problem: Problem, values: Values) -> str:
    """Every parameter of the rule is spelt out. What the models share stands once, and the rest under `compare`."""
    entries, groups, common = {}, {}, {}
    for member, scenario in zip(problem.models, problem.scenarios(values), strict=True):
        nodes = with_keys(member.nodes, problem.keys(values, member) | prepare(scenario).scenario.rule.config())
        entries[scenario.model_name] = {
            stage: {key: absolute(key, describe(spelt(value))) for key, value in keys.items()}
            for stage, keys in nodes.items()
        }
    config = problem.builder.config
    for stage in STAGES:
        first, *others = (nodes[stage] for nodes in entries.values())
        if any(other != first for other in others):
            continue
        common[stage] = first
        for nodes in entries.values():
            del nodes[stage]
        # Name the option where it serves, so that the file is short and the command line can change it.
        # Only one of ours will be found from any folder.
        choice = config.choices.get(stage, "")
        option = Library().node(stage, choice) if choice in Library().options(stage) else {"_target_": None}
        if option["_target_"] == first["_target_"] and option.keys() <= first.keys():
            groups[stage] = choice
            common[stage] = {key: value for key, value in first.items() if key not in option or option[key] != value}
    settings = problem.confirm_settings() | {
        "statistics": absolute("statistics", spelt(config.values.get("statistics")))
    }
    content: dict[str, Any] = {"defaults": [{f"override /{stage}": option} for stage, option in groups.items()]}
    for key in ("years", "replicates", "seed", "window", "short", "medium", "long", "statistics"):
        content |= {} if settings[key] is None else {key: describe(settings[key])}
    content |= {stage: keys for stage, keys in common.items() if keys} | ({"compare": entries} if others else {})
    return HEADER + OmegaConf.to_yaml(literal(content))
