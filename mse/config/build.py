"""A plain config → scenarios and settings."""

import inspect
import json
from collections.abc import Mapping
from copy import copy
from dataclasses import MISSING, fields
from difflib import get_close_matches
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, TypeVar

from mse.base.errors import InputError, unknown
from mse.base.notes import Note
from mse.base.parameters import Parameters
from mse.config.compose import REFINED, Config
from mse.config.library import Library
from mse.config.plugins import file_of, find
from mse.engine.scenario import STAGES, Scenario
from mse.evaluation.settings import Settings
from mse.management.rule import rule_class

OUTPUT_KEYS, SCENARIO_KEYS = ("out", "report"), ("compare", "grid")
MAX_SCENARIOS = 2000

P = TypeVar("P", bound=Parameters)
Nodes = dict[str, dict[str, Any]]  # one config node a stage


class Builder:
    """Builds from one config. Equal nodes give one object, so a file is read and a model spun up once."""

    def __init__(self, config: Config) -> None:
        self.config, self._built = config, dict[str, Any]()
        self.files: list[Path] = []  # of plug-ins
        self.notes: list[Note] = []
        self.code: list[Any] = []  # the classes and functions that were given as objects
        for stage in STAGES:
            if not isinstance(config.values.get(stage), dict):
                raise InputError(f"{stage} should hold keys, as in {stage}.key=value.")
        if {"advice.year", "advice.advice_lag"} <= config.typed and config.values["advice"].get("year") is not None:
            raise InputError("advice.advice_lag follows from advice.year. Give one.")

    def for_config(self, config: Config) -> "Builder":
        """A builder of another config, which shares all that this one has built and noted."""
        other = copy(self)
        other.config = config
        return other

    def settings(self, kind: type[P], also: tuple[str, ...] = (), stages: Any = STAGES) -> P:
        """The top-level keys. What a command does not use is refused if typed, and left if from a file."""
        own = [field.name for field in fields(kind)]
        known = [*own, *also, *stages, *OUTPUT_KEYS, "experiment"]
        for key in self.config.typed:
            if (top := key.partition(".")[0]) in STAGES and top not in stages:
                raise InputError(f"{key} has no effect on this command.")
            if top in known:
                continue
            if top in ("study", "trials"):
                raise InputError(f"{key} is a key of mse optimise.")
            homes = [f"{stage}.{top}" for stage in stages if top in self._names(stage, self.config.values[stage])]
            if not homes:
                raise unknown("key", top, known)
            misspelt = get_close_matches(top, known, n=1, cutoff=0.8)  # `year` may be `years` or `advice.year`
            guesses = " or ".join(f"'{guess}'" for guess in [*misspelt, homes[0]])
            raise InputError(f"Unknown key '{top}'. Did you mean {guesses}?")
        for key in self.config.values.keys() - {*known, *STAGES, *FILE_KEYS}:
            raise unknown("key", key, known)
        values = {name: self.config.values[name] for name in own if name in self.config.values}
        if "statistics" in values:
            targets = values["statistics"] if isinstance(values["statistics"], list) else [values["statistics"]]
            values["statistics"] = [each for target in targets for each in self._find(target, "statistics")]
        return kind(**values)

    def only_nodes(self) -> Nodes:
        """For a command that takes one scenario. Of one rule on a study's several models, that is the first."""
        first, *others = self.all_nodes()
        is_one_rule = all(other | {"model": first["model"]} == first for other in others)
        if others and is_one_rule and "label" in first["model"] and not self.config.values.get("grid"):
            label = first["model"]["label"]
            text = f"of {1 + len(others)} models, this is for the first alone: {label}."
            self.notes.append(Note(text, "first_model_alone", "keys", "low"))
        elif others:
            raise InputError(
                f"This config has {1 + len(others)} scenarios, and the command takes one. "
                "Leave out the rest, with compare.NAME=null or grid=null."
            )
        return first

    def scenarios(self) -> list[Scenario]:
        """One for each of `all_nodes`."""
        return [self.from_nodes(nodes) for nodes in self.all_nodes()]

    def all_nodes(self) -> list[Nodes]:
        """One for each entry of `compare` and each point of `grid`."""
        compare, grid = self.config.values.get("compare") or {}, flatten(self.config.values.get("grid") or {})
        compare = _entries(compare)
        for key, values in grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"grid.{key} should be a list of values, as in [0.2,0.4].")
            if key in self.config.typed:
                raise InputError(f"{key} is set by the grid. Give grid.{key}=[…] instead.")
        if len(compare) * prod(map(len, grid.values())) > MAX_SCENARIOS:
            raise InputError(f"compare and grid give over {MAX_SCENARIOS} scenarios. To try more, use mse optimise.")
        entries = [self._as_typed(self.nodes(entry, name=name)) for name, entry in compare]
        self._check_typed_were_used(entries, [entry for _, entry in compare])
        points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
        return [with_keys(nodes, point) for nodes, point in product(entries, points)]

    def nodes(self, changes: Mapping[str, Any], base: Nodes | None = None, name: str = "") -> Nodes:
        """The config's nodes, or `base`, under an entry's changes.

        A change is an option's name, or keys; `use` among the keys names the option that they go with.
        """
        if not isinstance(changes, dict):
            raise InputError(f"'{name}' should hold the groups that it changes, and not {changes!r}.")
        nodes = {stage: dict((base or self.config.values)[stage]) for stage in STAGES}
        for stage, change in changes.items():
            if stage not in STAGES:
                raise unknown("group", stage, STAGES)
            keys = dict(change) if isinstance(change, dict) else {"use": change}
            option = keys.pop("use", None)
            refines = option is None or (stage in REFINED and option == self.config.choices.get(stage))
            own = nodes[stage] if refines else self.config.library.node(stage, str(option))
            nodes[stage] = keys if "_target_" in keys else own | keys
        if name and not any(isinstance(keys, dict) and "label" in keys for keys in changes.values()):
            nodes["model" if changes.keys() == {"model"} else "rule"]["label"] = name
        return nodes

    def _as_typed(self, nodes: Nodes) -> Nodes:
        """Keys typed on the command line have the last word, wherever the class takes them."""
        keys = (key.split(".") for key in self.config.typed if key.count(".") == 1)
        for stage, name in keys:
            if stage not in STAGES or name not in self.config.values[stage]:
                continue
            if name in self._names(stage, nodes[stage]):
                nodes[stage][name] = self.config.values[stage][name]
            elif name not in ("_target_", "label"):  # it may be meant for another entry
                nodes[stage].pop(name, None)
        return nodes

    def from_nodes(self, nodes: Nodes) -> Scenario:
        """The scenario of one node a stage."""
        labels: dict[str, Any] = {f"{stage}_name": str(nodes[stage].get("label", "")) for stage in ("model", "rule")}
        return Scenario(**{stage: self.part(stage, nodes[stage]) for stage in STAGES}, **labels)

    def part(self, stage: str, keys: Mapping[str, Any]) -> Any:
        """The object of one stage, such as the model or the rule, from its node."""
        values = _own(stage, keys)
        identity = json.dumps([stage, keys.get("_target_"), sorted(values.items(), key=str)], default=id)
        if identity not in self._built:
            kind = self.checked_kind(stage, keys)
            for field in fields(kind):
                if field.default is field.default_factory is MISSING and field.name not in values:
                    raise InputError(f"{stage}.{field.name} has no default: give it a value.")
            self._built[identity] = kind(**values)
        return self._built[identity]

    def checked_kind(self, stage: str, keys: Mapping[str, Any]) -> Any:
        """The class that a node names, if it has all the node's keys."""
        kind = self.kind(stage, keys)
        for name in _own(stage, keys).keys() - self._names(stage, keys):
            raise self._unknown_key(stage, name, self._names(stage, keys))
        return kind

    def _unknown_key(self, stage: str, name: str, known: set[str]) -> InputError:
        """The key may well belong to another option of the group."""
        library, key = Library(), f"{stage}.{name}"
        owners = [each for each in library.options(stage) if name in self._names(stage, library.node(stage, each))]
        if owners:
            return InputError(f"Unknown key '{key}' for this {stage}. It goes with {stage}={' or '.join(owners)}.")
        if not known:
            return InputError(f"Unknown key '{key}': this {stage} has no keys. mse list {stage} shows the others'.")
        return unknown("key", key, (f"{stage}.{each}" for each in known))

    def kind(self, stage: str, keys: Mapping[str, Any]) -> Any:
        """The class that a node names."""
        if "_target_" not in keys:
            raise InputError(f"The config of {stage} has no _target_, which names its class.")
        found = self._find(target := keys["_target_"], stage)
        if len(found) > 1:
            names = ", ".join(each.__name__ for each in found)
            raise InputError(f"{target} defines {names}. Choose one, as in {stage}={target}:{found[-1].__name__}.")
        if (home := getattr(found[0], "group", stage)) != stage and home in STAGES:
            raise InputError(f"{found[0].__name__} is no {stage}. Give it as {home}=….")
        kind = rule_class(found[0]) if stage == "rule" else found[0]
        if not (isinstance(kind, type) and issubclass(kind, STAGES[stage])):
            raise InputError(f"{target} is not a subclass of mse.{STAGES[stage].__name__}.")
        if inspect.isabstract(kind):
            raise InputError(f"{kind.__name__} lacks the methods {', '.join(sorted(kind.__abstractmethods__))}.")  # type: ignore[attr-defined]
        if inspect.get_annotations(kind) and "__dataclass_fields__" not in vars(kind):
            raise InputError(f"{kind.__name__} needs the decorator @dataclass(frozen=True).")
        return kind

    def _find(self, target: Any, stage: str) -> list[Any]:
        found = find(target, stage)
        if callable(target):
            self.code.append(target)
        elif file := file_of(str(target)):
            self.files.append(file)
        return found

    def _names(self, stage: str, keys: Mapping[str, Any]) -> set[str]:
        return {field.name for field in fields(self.kind(stage, keys))}

    def _check_typed_were_used(self, entries: list[Nodes], changes: list[dict[str, Any]]) -> None:
        for key in self.config.typed:
            stage, _, name = key.partition(".")
            if stage not in STAGES:
                continue
            if name == "label" and any(nodes[stage].get(name) != self.config.values[stage][name] for nodes in entries):
                raise InputError(f"{key} has no effect, as the entries of compare have their own names.")
            if name and not any(name.partition(".")[0] in nodes[stage] for nodes in entries):
                raise self._unknown_key(stage, name, {k for nodes in entries for k in self._names(stage, nodes[stage])})
            replaced = [
                not isinstance(keys, dict) or keys.keys() & {"use", "_target_"}
                for keys in (each.get(stage, {}) for each in changes)
            ]
            if not name and all(replaced):
                raise InputError(f"{stage}= has no effect, as compare sets it. Add compare.NAME.{stage}=… instead.")


def _own(stage: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a node that are its class's fields."""
    ours = ("_target_", "label") if stage in ("model", "rule") else ("_target_",)
    return {str(key): value for key, value in keys.items() if key not in ours}


def _entries(compare: Any) -> list[tuple[str, Any]]:
    """The name and the changes of each entry of `compare`. A rule given as an object names itself."""
    if isinstance(compare, dict):
        return [(str(name), entry) for name, entry in present(compare).items()] or [("", {})]
    if not isinstance(compare, list):
        raise InputError("compare should be a list of rules, or map each name to the groups that it changes.")
    rules = [rule for position, rule in enumerate(compare) if rule not in compare[:position]]
    names = ["" if isinstance(rule, dict) else Path(str(rule).replace(".py:", "/")).stem for rule in rules]
    return [
        (str(rule) if name and names.count(name) > 1 else name, {"rule": rule})
        for name, rule in zip(names, rules, strict=True)
    ]


def flatten(tree: Any) -> dict[str, Any]:
    """`{"rule": {"f": x}}` as `{"rule.f": x}`."""
    if not isinstance(tree, dict) or not all(isinstance(keys, dict) for keys in tree.values()):
        raise InputError(f"Expected keys within groups, as in rule: {{f: …}}, and not {tree!r}.")
    return {f"{stage}.{name}": value for stage, keys in tree.items() for name, value in keys.items()}


def nested(key: str, value: Any) -> dict[str, Any]:
    """`rule.f` and x as `{"rule": {"f": x}}`."""
    stage, _, name = key.partition(".")
    return {stage: {name: value}}


def present(entries: dict[str, Any]) -> dict[str, Any]:
    """An entry set to null is left out."""
    return {name: entry for name, entry in entries.items() if entry is not None}


def with_keys(nodes: Nodes, values: Mapping[str, Any]) -> Nodes:
    """A copy of the nodes, with keys such as `rule.f` set."""
    nodes = {stage: dict(keys) for stage, keys in nodes.items()}
    for key, value in values.items():
        stage, _, name = key.partition(".")
        if stage not in nodes:
            raise unknown("group", stage, nodes)
        nodes[stage][name] = value
    return nodes


# Top-level keys that a YAML file may hold for the sake of another command.
FILE_KEYS = (*(field.name for field in fields(Settings)), *SCENARIO_KEYS, "study", "trials", "options")
