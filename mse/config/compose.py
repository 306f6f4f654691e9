"""A request → one plain config, by Hydra.

A group's YAML names a class and only those values that differ from its defaults. Any of the class's fields
may be set without Hydra's `+`; the class checks names and values when it is built.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.base.errors import InputError
from mse.config.library import GROUPS, Library, refusing, resolved
from mse.config.request import Place, Request, parse
from mse.config.yaml_files import NAMES, check_interpolations, literal
from mse.engine.scenario import STAGES
from mse.results import unquoted

REFINED = ("model", "rule")  # naming their option again keeps a file's keys; any other option replaces them
PATH = "model.path"  # taken as typed: Hydra's grammar has no room for accents or brackets


@dataclass(frozen=True)
class Config:
    """A composed config as plain values, with how it was asked for."""

    values: dict[str, Any]
    typed: frozenset[str]  # the keys that the user set on the command line, or as keywords
    choices: dict[str, str]  # the option of each group that has a named one
    hydra: dict[str, Any]  # Hydra's own config, with its folders written out
    request: Request

    @property
    def library(self) -> Library:
        """The options that it was composed from."""
        return self.request.library


def compose(request: Request) -> Config:
    """The options that a request chooses, with its own keys set on them."""
    overrides, given, typed = _sorted(request)
    config = request.library.load("config", overrides)
    with refusing(), _hydra_of(config, request) as hydra:
        for place, value in given.items():  # so that an interpolation can refer to them
            if isinstance(value, int | float | str) and all(step.isidentifier() for step in place):
                OmegaConf.update(config, ".".join(place), literal(value), force_add=True)
        check_interpolations(OmegaConf.to_container(config))
        job = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        values: Any = OmegaConf.to_container(job) if request.show and not request.resolve else resolved(job)
        for place in given.keys() & {("out",), ("model", "path")}:
            given[place] = _path(given[place], config)
        own: Any = OmegaConf.to_container(hydra, resolve=request.resolve, enum_to_str=True)
        if not request.show:
            own["run"]["dir"], own["sweep"] = hydra.run.dir, dict(hydra.sweep)
    choices = own["runtime"]["choices"]
    choices = {group: choices[group] for group in GROUPS if (choices.get(group) or "_")[0] != "_"}
    heads = {".".join(key.split(".")[:2]) for key in typed}
    for group in typed & choices.keys() & STAGES.keys():
        option = request.library.node(group, choices[group])
        keys = values[group] if isinstance(values.get(group), dict) else {}
        if group not in REFINED or keys.get("_target_") != option.get("_target_"):
            values[group] = option | {key: value for key, value in keys.items() if f"{group}.{key}" in heads}
    for place, value in given.items():
        if len(place) == 1 and place[0] in STAGES and isinstance(value, dict):  # an object: words go to its keys
            words = {key.lstrip("+").removeprefix(f"{place[0]}.") for key, _ in request.typed if "." in key}
            value = value | {key: typed for key, typed in values.get(place[0], {}).items() if key in words}
        _set(values, place, value)
    return Config(values, frozenset(typed), choices, own, request)


def _sorted(request: Request) -> tuple[list[str], dict[Place, Any], set[str]]:
    """The overrides for Hydra, the values that go round it, and the names of both."""
    overrides, given, typed = [], dict[Place, Any](), set()
    for key, value in request.typed:
        name = key.lstrip("+~")
        if name.startswith(("hydra.", "hydra/")):
            overrides.append(str(parse(key, value).input_line))
            continue
        if name not in (*GROUPS, "paper") and name.isidentifier() and request.library.options(name):
            overrides.append(f"+{name}={value}")  # a group of the user's own
            continue
        typed.add(name)
        if name == PATH:
            given["model", "path"] = unquoted(value)
        elif name in GROUPS and not value.startswith("{"):
            option = request.library.option(name, unquoted(value))
            overrides.append(f"{name}={option}" if option else f"~{name}")
            given |= {} if option else {(name, "_target_"): unquoted(value)}
        elif name.rpartition(".")[2] in NAMES and isinstance(parse(key, value).value(), int | float):
            given[tuple(name.split("."))] = value
        elif parse(key, value).is_sweep_override():
            raise InputError(f"{name}={value} has several values. Write a list as [a,b], or sweep with mse run -m.")
        else:
            overrides.append(key if key.startswith("~") else str(parse(f"++{name}", value).input_line))
    for place, value in request.given.items():
        typed.add(".".join(place))
        keys = {place[1]: value} if len(place) == 2 else value
        if len(place) <= 2 and place[0] in STAGES and isinstance(keys, dict) and "_target_" in keys:  # an object
            overrides.append(f"~{place[0]}")
            typed |= {place[0], *(f"{place[0]}.{name}" for name in keys)}
            typed.remove(f"{place[0]}._target_")
    given = given | dict(request.given) | ({("out",): request.out} if isinstance(request.out, str) else {})
    return overrides, given, typed


@contextmanager
def _hydra_of(config: DictConfig, request: Request) -> Iterator[Any]:
    """Hydra's own node, as `${hydra:…}` finds it. A program that runs under Hydra gets its own back."""
    job, style = config.hydra.job, config.hydra.job.config.override_dirname
    job.num, job.id = request.job, str(request.job)
    pairs = [(key, value) for key, value in request.typed if not key.startswith("hydra")]
    words = sorted(f"{key}{style.kv_sep}{value}" for key, value in pairs if key not in style.exclude_keys)
    job.override_dirname = literal(style.item_sep.join(words))
    if request.show:
        config.hydra.runtime.output_dir = "${hydra.run.dir}"
    shared = HydraConfig.instance()
    theirs = shared.cfg
    shared.set_config(config)
    try:
        yield config.hydra
    finally:
        shared.cfg = theirs


def _path(text: Any, config: DictConfig) -> Any:
    """With its interpolations written out, unless it is the name of a file, or cannot be read that way."""
    if not isinstance(text, str) or "${" not in text or os.path.exists(text):  # noqa: PTH110 - Path's can raise
        return text
    try:
        return str(OmegaConf.create({"path": text}, parent=config).path)
    except OmegaConfBaseException:
        return text


def _set(tree: dict[str, Any], place: Place, value: Any) -> None:
    *above, last = place
    for step in above:
        tree[step] = tree[step] if isinstance(tree.get(step), dict) else {}
        tree = tree[step]
    tree[last] = copy(value) if isinstance(value, dict) else value
