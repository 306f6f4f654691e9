"""A plain config → scenarios and settings."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import MISSING, fields
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, TypeVar

from mse.base.errors import InputError, unknown
from mse.base.parameters import Parameters
from mse.config.compose import REFINED, Config, node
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
        for stage in STAGES:
            if not isinstance(config.values.get(stage), dict):
                raise InputError(f"{stage} should hold keys, as in {stage}.key=value.")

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
            raise (
                InputError(f"Unknown key '{top}'. Did you mean '{homes[0]}'?") if homes else unknown("key", top, known)
            )
        for key in self.config.values.keys() - {*known, *STAGES, *FILE_KEYS}:
            raise unknown("key", key, known)
        values = {name: self.config.values[name] for name in own if name in self.config.values}
        if "statistics" in values:
            targets = values["statistics"] if isinstance(values["statistics"], list) else [values["statistics"]]
            values["statistics"] = [each for target in targets for each in self._find(str(target), "statistics")]
        return kind(**values)

    def only_nodes(self) -> Nodes:
        """For a command that takes one scenario."""
        first, *others = self._all_nodes()
        if others:
            raise InputError(
                f"This config has {1 + len(others)} scenarios, and the command takes one. "
                "Leave out the rest, with compare.NAME=null or grid=null."
            )
        return first

    def scenarios(self) -> list[Scenario]:
        return [self.from_nodes(nodes) for nodes in self._all_nodes()]

    def _all_nodes(self) -> list[Nodes]:
        """One for each entry of `compare` and each point of `grid`."""
        compare, grid = self.config.values.get("compare") or {}, flatten(self.config.values.get("grid") or {})
        if isinstance(compare, list):
            names = [Path(str(rule).replace(".py:", "/")).stem for rule in compare]
            compare = {
                name if names.count(name) == 1 else rule: {"rule": rule}
                for name, rule in zip(names, compare, strict=True)
            }
        if not isinstance(compare, dict):
            raise InputError("compare should be a list of rules, or map each name to the groups that it changes.")
        compare = present(compare) or {"": {}}
        for key, values in grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"grid.{key} should be a list of values, as in [0.2,0.4].")
            if key in self.config.typed:
                raise InputError(f"{key} is set by the grid. Give grid.{key}=[…] instead.")
        if len(compare) * prod(map(len, grid.values())) > MAX_SCENARIOS:
            raise InputError(f"compare and grid give over {MAX_SCENARIOS} scenarios. To try more, use mse optimise.")
        entries = {name: self._as_typed(self.nodes(entry, name=str(name))) for name, entry in compare.items()}
        self._check_typed_were_used(list(entries.values()), list(compare.values()))
        points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
        return [with_keys(nodes, point) for nodes, point in product(entries.values(), points)]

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
            own = nodes[stage] if refines else node(stage, str(option))
            nodes[stage] = keys if "_target_" in keys else own | keys
        if name and not any(isinstance(keys, dict) and "label" in keys for keys in changes.values()):
            nodes["model" if changes.keys() == {"model"} else "rule"]["label"] = name
        return nodes

    def _as_typed(self, nodes: Nodes) -> Nodes:
        """Keys typed on the command line have the last word, wherever the class takes them."""
        keys = (key.split(".") for key in self.config.typed if key.count(".") == 1)
        for stage, name in keys:
            if stage in STAGES and name in self.config.values[stage] and name in self._names(stage, nodes[stage]):
                nodes[stage][name] = self.config.values[stage][name]
        return nodes

    def from_nodes(self, nodes: Nodes) -> Scenario:
        labels: dict[str, Any] = {f"{stage}_name": str(nodes[stage].get("label", "")) for stage in ("model", "rule")}
        return Scenario(**{stage: self.part(stage, nodes[stage]) for stage in STAGES}, **labels)

    def part(self, stage: str, keys: Mapping[str, Any]) -> Any:
        keys = {key: value for key, value in keys.items() if key != "label" or stage not in ("model", "rule")}
        identity = json.dumps([stage, keys], sort_keys=True, default=str)
        if identity not in self._built:
            kind = self.kind(stage, keys)
            values = {key: value for key, value in keys.items() if key != "_target_"}
            kind.check_names(values)
            for field in fields(kind):
                if field.default is field.default_factory is MISSING and field.name not in values:
                    raise InputError(f"{stage}.{field.name} has no default: give it a value.")
            self._built[identity] = kind(**values)
        return self._built[identity]

    def kind(self, stage: str, keys: Mapping[str, Any]) -> Any:
        """The class that a node names."""
        if "_target_" not in keys:
            raise InputError(f"The config of {stage} has no _target_, which names its class.")
        found = self._find(target := str(keys["_target_"]), stage)
        if len(found) > 1:
            names = ", ".join(each.__name__ for each in found)
            raise InputError(f"{target} defines {names}. Choose one, as in {stage}={target}:{found[-1].__name__}.")
        kind = rule_class(found[0]) if stage == "rule" else found[0]
        if not (isinstance(kind, type) and issubclass(kind, STAGES[stage])):
            raise InputError(f"{target} is not a subclass of mse.{STAGES[stage].__name__}.")
        if inspect.isabstract(kind):
            raise InputError(f"{kind.__name__} lacks the methods {', '.join(sorted(kind.__abstractmethods__))}.")  # type: ignore[attr-defined]
        if inspect.get_annotations(kind) and "__dataclass_fields__" not in vars(kind):
            raise InputError(f"{kind.__name__} needs the decorator @dataclass(frozen=True).")
        return kind

    def _find(self, target: str, stage: str) -> list[Any]:
        found = find(target, stage)
        self.files += filter(None, [file_of(target)])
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
                raise unknown("key", key, {k for nodes in entries for k in self.part(stage, nodes[stage]).config()})
            replaced = [isinstance(each.get(stage), str) or "use" in each.get(stage, ()) for each in changes]
            if not name and all(replaced):
                raise InputError(f"{stage}= has no effect, as compare sets it. Add compare.NAME.{stage}=… instead.")


def flatten(tree: Any) -> dict[str, Any]:
    """`{"rule": {"f": x}}` as `{"rule.f": x}`."""
    if not isinstance(tree, dict) or not all(isinstance(keys, dict) for keys in tree.values()):
        raise InputError(f"Expected keys within groups, as in rule: {{f: …}}, and not {tree!r}.")
    return {f"{stage}.{name}": value for stage, keys in tree.items() for name, value in keys.items()}


def present(entries: dict[str, Any]) -> dict[str, Any]:
    """An entry set to null is left out."""
    return {name: entry for name, entry in entries.items() if entry is not None}


def with_keys(nodes: Nodes, values: Mapping[str, Any]) -> Nodes:
    nodes = {stage: dict(keys) for stage, keys in nodes.items()}
    for key, value in values.items():
        stage, _, name = key.partition(".")
        if stage not in nodes:
            raise unknown("group", stage, nodes)
        nodes[stage][name] = value
    return nodes


# Top-level keys that a YAML file may hold for the sake of another command.
FILE_KEYS = (*(field.name for field in fields(Settings)), *SCENARIO_KEYS, "study", "trials")
