"""Keeps what an earlier release stored meaning what it meant."""

from functools import cache
from importlib.resources import files
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

RECOMMENDATION = "# The recommended rule, on the futures that confirmed it"
FROM_REPORT = "# A rule taken from a report."


@cache
def released() -> dict[str, Any]:
    """The contents of `released.yaml`: the keys that earlier releases lacked, and what they then meant."""
    return dict(yaml.safe_load((files("mse_conf") / "released.yaml").read_text("utf-8")))


@cache
def shipped(group: str, option: str) -> dict[str, Any]:
    """The keys of one of our own options; none for any other."""
    file = files("mse_conf") / group / f"{option}.yaml"
    return dict(yaml.safe_load(file.read_text("utf-8"))) if option.isidentifier() and file.is_file() else {}


def upgraded(content: DictConfig, text: str) -> DictConfig:
    """A recommendation spells out every key of its rule, so one that lacks a key is from before there was one."""
    if RECOMMENDATION not in text and FROM_REPORT not in text:
        return content
    tree: Any = OmegaConf.to_container(content)
    try:
        defaults = [entry for entry in tree.get("defaults", ()) if isinstance(entry, dict)]
        chosen = {key: option for entry in defaults for key, option in entry.items()}
        for rule in (entry["rule"] for entry in (tree, *tree.get("compare", {}).values()) if "rule" in entry):
            for option, keys in released()["rules"].items():
                target = shipped("rule", option)["_target_"]
                if rule.get("_target_", chosen.get("override /rule")) in (option, target):
                    rule |= keys | rule
    except (AttributeError, TypeError):  # it has been edited into another shape
        return content
    return OmegaConf.create(tree)
