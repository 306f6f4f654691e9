"""What the command line prints about configs: `mse list`, and `--cfg`."""

import inspect
import re
from dataclasses import MISSING, fields
from typing import Any

import yaml

from mse.base.errors import InputError, unknown
from mse.base.parameters import Parameters
from mse.base.wording import setting
from mse.commands.assessing.command import AssessSettings
from mse.commands.monitoring.command import MonitorSettings
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.library import GROUPS, RECIPES, Library
from mse.config.plugins import file_of
from mse.config.request import Flags, Request
from mse.config.yaml_files import literal
from mse.engine.scenario import STAGES
from mse.evaluation.advising.catch_options import AdviceSettings
from mse.evaluation.advising.options import Options
from mse.evaluation.settings import Settings
from mse.evaluation.stochastic_points import PointSettings
from mse.results import describe


def show_config(command: str, asked: Request) -> None:
    """The composed config, as Hydra's `--cfg` prints it, with the default of every key that is not set."""
    builder = Builder(config := compose(asked))
    tree = _defaults(_settings().get(command, Parameters)) | (
        literal(config.values) if asked.resolve else config.values
    )
    if not asked.resolve and "model.path" in config.typed:
        tree["model"]["path"] = literal(tree["model"]["path"])
    for stage in STAGES:
        kind = builder.checked_kind(stage, tree[stage])
        tree[stage] = {"_target_": None} | _defaults(kind) | tree[stage]
    tree = {"job": tree, "hydra": {"hydra": config.hydra}, "all": {"hydra": config.hydra} | tree}[str(asked.show)]
    if asked.package not in (None, "_global_"):
        for step in str(asked.package).split("."):
            if not isinstance(tree, dict) or step not in tree:
                raise unknown("--package", asked.package, tree if isinstance(tree, dict) else ())
            tree = tree[step]
        if not isinstance(tree, dict | list):
            print(setting(tree))
            return
        print(f"# @package {asked.package}")
    print(yaml.safe_dump(describe(tree), sort_keys=False, allow_unicode=True), end="")


def _defaults(kind: Any) -> dict[str, Any]:
    return {field.name: field.default for field in fields(kind) if field.default is not MISSING}


def _settings() -> dict[str, Any]:
    from mse.search.study import SearchSettings, Study  # Optuna is slow to import

    kinds = {
        "run": Settings,
        "refpoints": PointSettings,
        "assess": AssessSettings,
        "advise": AdviceSettings,
        "options": Options,
        "monitor": MonitorSettings,
    }
    return kinds | {"optimise": SearchSettings, "study": Study}


def show_options(words: list[str]) -> None:
    """Every option in a line; or, for the groups and options named, their keys."""
    flags = Flags().parse_intermixed_args(words)
    library, names, commands = Library.here(flags.config_dir), flags.words, _settings()
    everything = [(group, option) for group in GROUPS for option in library.options(group)]
    options = {option for _, option in everything}
    for name in set(names) - {*commands, *GROUPS, *options, *map("=".join, everything)}:
        if file_of(name):
            raise InputError(f"mse list takes names. For the keys of a file, use mse run rule={name} --cfg job.")
        raise unknown("group or option", name, {*GROUPS, *options})
    builder = Builder(compose(Request(library)))
    for group, option in everything:
        if names and not {group, option, f"{group}={option}"} & set(names):
            continue
        comments = re.findall(r"^# (?!@)(.*)", text := library.source(group, option), re.MULTILINE)
        if group in RECIPES:
            print(f"{group}={option}\n{text}" if option in names else f"{group}={option}: {' '.join(comments[:1])}")
            continue
        kind = builder.kind(group, keys := library.node(group, option))
        print(f"{group}={option}: {comments[0] if comments else (inspect.getdoc(kind) or '').splitlines()[0]}")
        _print_keys(kind, keys, in_full=bool(names))
    for name, kind in commands.items():
        if name in names or not names:
            print(f"{name}: {inspect.getdoc(kind)}")
            _print_keys(kind, {}, in_full=bool(names))
    if not names:
        print("\n`mse list NAME` gives the defaults and meanings of the keys.")


def _print_keys(kind: Any, given: dict[str, Any], in_full: bool) -> None:
    if not in_full:
        if fields(kind):
            print(f"    {', '.join(field.name for field in fields(kind))}")
        return
    # The comment beside a field is its documentation, so that it is written once.
    code = "\n".join(inspect.getsource(each) for each in reversed(kind.__mro__) if "__dataclass_fields__" in vars(each))
    meanings = dict(re.findall(r"^    (\w+): [^#\n]*(?:\(\n[^#\n]*)?# (.*)", code, re.MULTILINE))
    for field in fields(kind):
        value = given.get(field.name, None if field.default is MISSING else field.default)
        print(f"    {f'{kind.key(field.name)}={setting(value)}':<40}  {meanings.get(field.name, '')}".rstrip())
