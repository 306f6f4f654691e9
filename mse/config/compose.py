"""Command-line words → one plain config, by Hydra.

A group's YAML names a class and only those values that differ from its defaults. Any of the class's fields
may be set without Hydra's `+`; the class checks names and values when it is built.
"""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.base.errors import InputError, unknown
from mse.config.plugins import file_of
from mse.engine.scenario import STAGES

RECIPES = ("experiment", "study")  # groups that set keys of every other group
REFINED = ("model", "rule")  # naming their option again keeps a file's keys; any other option replaces them
GROUPS = (*STAGES, *RECIPES)
PATHS = ("out", "model.path")  # taken as typed: Hydra's grammar has no room for accents or brackets
MAX_JOBS = 10_000

logging.getLogger("hydra.utils").setLevel(logging.CRITICAL)  # its failures come back as exceptions


@dataclass(frozen=True)
class Config:
    values: dict[str, Any]
    typed: frozenset[str]  # the keys that the user set on the command line
    words: tuple[str, ...]
    choices: dict[str, str]  # the option of each group that has a named one


def compose(words: Sequence[str]) -> Config:
    overrides, direct, typed = [], {}, set()
    for key, value in _pairs(words):
        name = key.lstrip("+~")
        typed.add(name)
        if name in PATHS:
            direct[name] = value.strip("'\"")
        elif name in GROUPS and "{" not in value:
            option = _option(name, value.strip("'\""))
            overrides += [f"{name}={option}"] if option else [f"~{name}"]
            direct |= {} if option else {f"{name}._target_": value.strip("'\"")}
        elif name.startswith("hydra"):
            raise InputError(f"{name} applies to a multirun: add -m. Results go where out=DIR says.")
        elif _parse(key, value).is_sweep_override():
            raise InputError(f"{name}={value} has several values. Write a list as [a,b], or sweep with mse run -m.")
        else:
            overrides.append(key if key.startswith("~") else str(_parse(f"++{name}", value).input_line))
    values, choices = _load("config", overrides)
    for group in typed & choices.keys() & STAGES.keys():
        option_keys = node(group, choices[group])
        if group not in REFINED:
            values[group] = option_keys | {
                key: value for key, value in values[group].items() if f"{group}.{key}" in typed
            }
        elif values[group].get("_target_") != option_keys.get("_target_"):
            raise InputError(f"{group}={choices[group]} has no effect: the experiment or study sets {group}._target_.")
    for key, value in direct.items():
        group, _, name = key.rpartition(".")
        (values.setdefault(group, {}) if group else values)[name] = value
    return Config(values, frozenset(typed), tuple(words), choices)


def sweep(words: Sequence[str]) -> tuple[list[list[str]], list[str], list[str]]:
    """A multirun's jobs, the keys that it sweeps, and the words that are for Hydra's launcher."""
    overrides, for_hydra, swept, jobs = [], [], [], 1
    for key, value in _pairs(words):
        if key.lstrip("+~").startswith("hydra"):
            for_hydra.append(f"{key}={value}")
            continue
        if key in PATHS or ".py" in value:
            value = ",".join(_quoted(part.strip("'\"")) for part in (value.split(",") if key != "out" else [value]))
        overrides.append(override := _parse(key, value))
        if override.is_sweep_override():
            if not override.is_discrete_sweep():
                raise InputError(f"{key}={value} is not a list of values. To search a range, use mse optimise.")
            jobs *= sum(1 for _ in zip(override.sweep_iterator(), range(MAX_JOBS + 1), strict=False))
            swept.append(key.lstrip("+"))
    if not 0 < jobs <= MAX_JOBS:
        raise InputError(
            f"This sweep has {'no' if jobs == 0 else f'over {MAX_JOBS:,}'} jobs. For many values, use grid."
        )
    return BasicSweeper.split_arguments(overrides, None)[0], swept, for_hydra


def load(name: str) -> dict[str, Any]:
    """One YAML file of the search path, composed."""
    return _load(name, [])[0]


def _load(name: str, overrides: Sequence[str]) -> tuple[dict[str, Any], dict[str, str]]:
    with _refusing():
        config = _loader(Path.cwd()).load_configuration(name, list(overrides), RunMode.RUN, from_shell=False)
        OmegaConf.set_struct(config, False)
        choices = config.pop("hydra").runtime.choices
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        return values, {group: choices[group] for group in GROUPS if (choices.get(group) or "_")[0] != "_"}


def node(group: str, choice: str) -> dict[str, Any]:
    """The config of one option of a group, or of a user's file."""
    if not (option := _option(group, choice)):
        return {"_target_": choice}
    with _refusing():
        file: Any = _loader(Path.cwd()).repository.load_config(f"{group}/{option}")
        values: Any = OmegaConf.to_container(file.config, resolve=True)
    # Composing takes a hundred times as long as reading, and is needed only where one option extends another.
    return load(f"{group}/{option}")[group] if file.defaults_list else values


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeError) as error:
        words = f"{error}\n{error.__cause__ or ''}".split("Config search path")[0].split()
        raise InputError(f"The config cannot be composed: {' '.join(words)[:300]}") from None


def options(group: str) -> list[str]:
    return _loader(Path.cwd()).get_group_options(group)


def source(group: str, option: str) -> str:
    """The text of an option's YAML file."""
    paths = (folder / group / f"{option}.yaml" for folder in (files("mse_conf"), Path("conf")))
    return next(path for path in paths if path.is_file()).read_text("utf-8")


def search_path() -> ConfigSearchPath:
    """A `conf` folder in the working folder adds options to ours."""
    path = create_config_search_path("pkg://mse_conf")
    if Path("conf").is_dir():
        path.append("working folder", f"file://{Path('conf').resolve()}", anchor=SearchPathQuery(provider="main"))
    return path


@cache
def _loader(working_folder: Path) -> ConfigLoaderImpl:
    # Not `hydra.compose`: that needs Hydra's global state, which belongs to the user's own program.
    return ConfigLoaderImpl(search_path())


def _option(group: str, choice: str) -> str | None:
    """Hydra's name for a choice; None for a Python file."""
    if group in STAGES and file_of(choice):
        return None
    if choice.endswith((".yaml", ".yml")):
        return _stored(group, Path(choice).expanduser())
    if choice not in options(group):
        if group in STAGES and Path(f"{choice}.py").is_file():
            raise InputError(f"Unknown {group} '{choice}'. Did you mean {group}={choice}.py?")
        raise unknown(group, choice, (name for name in options(group) if not name.startswith("_")))
    return choice


def _stored(group: str, path: Path) -> str:
    """Make a user's YAML file an option of a group."""
    try:
        with path.open("rb") as file:  # as bytes, so that YAML finds the encoding
            content = OmegaConf.load(file)
    except (OSError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise InputError(f"{group}={path} cannot be read: {' '.join(str(error).split())}") from None
    if not OmegaConf.is_dict(content):
        raise InputError(f"{path} should hold keys and values, not a list.")
    name = f"_{sha256(str(content).encode()).hexdigest()[:12]}"
    ConfigStore.instance().store(name, content, group, package="_global_" if group in RECIPES else group)
    return name


def _pairs(words: Sequence[str]) -> list[tuple[str, str]]:
    """Keys and values. A first word that is a path stands for an assessment, or a YAML file for an experiment."""
    pairs = []
    for position, word in enumerate(map(str, words)):
        key, equals, value = word.partition("=")
        is_path = os.path.exists(word) if equals else not re.match(r"~\w", word)  # noqa: PTH110 - Path's can raise
        if position == 0 and is_path:
            recipe = word.endswith((".yaml", ".yml"))
            pairs += [("experiment", word)] if recipe else [("model", "assessment"), ("model.path", word)]
        elif (equals and value) or word.startswith("~"):
            pairs.append((key, value))
        else:
            raise InputError(f"'{word}' is not of the form key=value. Only the first word may be a path.")
    return pairs


def _parse(key: str, value: str) -> Override:
    for text in (value, _quoted(value)):
        try:
            return OverridesParser.create().parse_override(f"{key}={text}" if value else key)
        except HydraException:
            continue
    raise InputError(f"'{key}' is not a valid key.")


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
