"""A user's YAML files, read within limits. A few hundred bytes can stand for a billion values."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf._utils import get_yaml_loader
from omegaconf.errors import OmegaConfBaseException

from mse.base.errors import InputError
from mse.readers.files import decode_as_is, read_bytes, refusal

MAX_BYTES = 2**20
MAX_VALUES = 20_000  # with every alias, and every interpolation, written out
MAX_DEPTH = 20
NAMES = ("label", "stock", "path", "survey_file")  # keys whose values are text, however much they look like numbers
REFERENCE = re.compile(r"(?<!\\)(?:\\\\)*\$\{\s*(?:oc\.[\w.]+:)?(\.*)([\w.\[\]-]+)\s*[},]")


class _AsMeant(get_yaml_loader()):  # type: ignore[misc]
    """By YAML 1.1 the name `no` is False, the name `1.10` is 1.1, and `030` is 24."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        for key, value in node.value:
            for name in (key, value) if key.value in NAMES else (key,):
                if name.tag.endswith((":int", ":float", ":bool")):
                    name.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def construct_decimal(self, node: Any) -> Any:
        return int(node.value.replace("_", "")) if node.value.strip("+-").isdigit() else self.construct_yaml_int(node)


_AsMeant.add_constructor("tag:yaml.org,2002:int", _AsMeant.construct_decimal)
_AsMeant.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"^[-+]?\d+$"), list("-+0"))


def is_yaml(name: str) -> bool:
    """Whether a word is the name of a YAML file."""
    return name.lower().endswith((".yaml", ".yml"))


def read_yaml(path: Path) -> tuple[DictConfig, str]:
    """A file's keys, and its text."""
    text = decode_as_is(read_bytes(path, MAX_BYTES))
    try:
        _check_shape(text, path)
        return OmegaConf.create(yaml.load(text, _AsMeant)), text
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark and error.problem_mark.line + 1
        raise refusal(path, f"this is not valid YAML: {error.problem}.", line) from None
    except (yaml.YAMLError, OmegaConfBaseException, ValueError, RecursionError) as error:
        raise refusal(path, f"this cannot be read as a config: {str(error)[:200]}") from None


def _check_shape(text: str, path: Path) -> None:
    """Count values and levels in the stream of events, where an alias has not yet been written out."""
    anchors: dict[str | None, tuple[int, int]] = {}  # the values and levels that each stands for
    around: list[list[Any]] = []  # each open list or mapping: its anchor, the count before it, its deepest level
    count = 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        line, depth = event.start_mark.line + 1, len(around)
        if isinstance(event, yaml.NodeEvent) and not around and not isinstance(event, yaml.MappingStartEvent):
            raise refusal(path, "a config should hold keys and values, as in years: 30.", line)
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor, None)
            around.append([event.anchor, count, depth])
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = around.pop()
            anchors[anchor] = count - before, depth - len(around)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise refusal(path, f"*{event.anchor} stands inside its own anchor, or before it.", line)
            count, depth = count + anchors[event.anchor][0], depth + anchors[event.anchor][1]
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = 1, 0
            count += 1
        if around:
            around[-1][2] = max(around[-1][2], depth)
        if depth > MAX_DEPTH:
            raise refusal(path, f"the nesting is deeper than the limit of {MAX_DEPTH} levels.", line)
        if count > MAX_VALUES:
            raise refusal(path, f"with its aliases written out, it passes the limit of {MAX_VALUES:,} values.", line)
    if count <= 1:
        raise refusal(path, "the file sets no keys.")


def check_interpolations(tree: Any) -> None:
    """Follow each `${key}` as OmegaConf would, but give up where that has no end."""
    waiting: list[tuple[tuple[str, ...], Any]] = [((), tree)]
    for _ in range(2 * MAX_VALUES):
        if not waiting:
            return
        waiting += _within(tree, *waiting.pop())
    raise InputError(f"The config's interpolations refer to themselves, or stand for over {MAX_VALUES:,} values.")


def _within(tree: Any, place: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, item in _items(value).items():
        yield (*place, key), item
    for dots, key in REFERENCE.findall(value) if isinstance(value, str) else ():
        target, found = (*place[: -len(dots) if dots else 0], *re.findall(r"[\w-]+", key)), tree
        for step in target:
            found = _items(found).get(step)
        yield target, found


def _items(value: Any) -> dict[str, Any]:
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return {str(key): item for key, item in items}


def literal(value: Any) -> Any:
    """Escaped, so that a `${` in a name is not taken for an interpolation."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
