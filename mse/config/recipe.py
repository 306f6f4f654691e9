"""A rule as an experiment that `mse run` and `mse advise` take."""

from collections.abc import Sequence
from contextlib import suppress
from math import nan
from typing import Any

from omegaconf import OmegaConf

from mse.base.errors import InputError
from mse.config.build import Nodes, with_keys
from mse.config.compose import Config
from mse.config.plugins import absolute, spelt
from mse.config.upgrades import FROM_REPORT, RECOMMENDATION, shipped
from mse.config.yaml_files import literal
from mse.engine.scenario import STAGES, Scenario
from mse.evaluation.advising.catch_options import next_advice
from mse.reference.defaults import prepare
from mse.results import describe

RECOMMENDED = "recommended.yaml"
HEADER = f"# @package _global_\n{RECOMMENDATION}: mse run {RECOMMENDED}\n"
CHOSEN = f"# @package _global_\n{FROM_REPORT} From a study, it has no test model.\n"

OnModels = Sequence[tuple[Nodes, Scenario]]  # one rule, on each model


def takeaway(config: Config, rule: OnModels, settings: dict[str, Any]) -> dict[str, Any]:
    """What a reader may take from a report: the rule as a file, and its next advice if the stock is a real one."""
    taken = {"yaml": as_experiment(config, rule, settings, CHOSEN), "advice_year": nan, "tac": nan, "f": nan}
    if (scenario := rule[0][1]).model.conditioning.files():
        with suppress(InputError):  # the rule can be tested, but gives no advice without its simulated data
            taken |= next_advice(scenario)
    return taken


def as_experiment(config: Config, rule: OnModels, settings: dict[str, Any], header: str = HEADER) -> str:
    """Every parameter of the rule is spelt out. What the models share stands once, and the rest under `compare`."""
    entries, groups, common = {}, {}, {}
    for nodes, scenario in rule:
        nodes = with_keys(nodes, prepare(scenario, own_points=False).scenario.rule.config())
        entries[scenario.model_name] = {
            stage: {key: absolute(key, describe(spelt(value))) for key, value in keys.items()}
            for stage, keys in nodes.items()
        }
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
        option = shipped(stage, choice) or {"_target_": None}
        if option["_target_"] == first["_target_"] and option.keys() <= first.keys():
            groups[stage] = choice
            common[stage] = {key: value for key, value in first.items() if key not in option or option[key] != value}
    settings = settings | {"statistics": absolute("statistics", spelt(config.values.get("statistics")))}
    content: dict[str, Any] = {"defaults": [{f"override /{stage}": option} for stage, option in groups.items()]}
    for key in ("years", "replicates", "seed", "window", "short", "medium", "long", "statistics"):
        content |= {} if settings[key] is None else {key: describe(settings[key])}
    content |= {stage: keys for stage, keys in common.items() if keys} | ({"compare": entries} if others else {})
    return header + OmegaConf.to_yaml(literal(content))
