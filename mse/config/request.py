"""What a command is asked to do: the command line's words, or Python's keywords and objects."""

import os
import re
from argparse import ArgumentParser
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import partial
from inspect import isclass, isfunction
from itertools import accumulate
from typing import Any, NoReturn

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from mse.base.errors import InputError
from mse.config.library import GROUPS, Library
from mse.config.plugins import spelt, target_of
from mse.config.yaml_files import MAX_DEPTH, is_yaml
from mse.engine.scenario import STAGES
from mse.population.model import OperatingModel
from mse.results import take_out, unquoted

Place = tuple[str, ...]  # a key, level by level

FLAGS = "Ours are -m, --cfg, --package, --resolve and --config-dir. A YAML file is given as the first word."


@dataclass(frozen=True)
class Request:
    """What a command was asked, as words or as keywords, before any config is composed."""

    library: Library
    typed: tuple[tuple[str, str], ...] = ()  # keys, and values in Hydra's grammar
    given: Mapping[Place, Any] = field(default_factory=dict)  # values that are taken as they are
    words: tuple[str, ...] = ()  # the whole of it but `out`, as a command line, for the record
    keywords: tuple[str, ...] = ()  # those of the words that stand for keywords
    out: str | bool | None = None  # True: wherever the config says, or else a new folder
    multirun: bool = False
    job: int = 0  # in a multirun
    show: str | None = None  # --cfg, with the next two
    package: str | None = None
    resolve: bool = False


class Flags(ArgumentParser):
    """The flags of Hydra's command line that we take."""

    def __init__(self) -> None:
        super().__init__(add_help=False, allow_abbrev=False)
        self.add_argument("--multirun", "-m", action="store_true")
        self.add_argument("--cfg", "-c", dest="show", choices=["job", "hydra", "all"])
        self.add_argument("--package", "-p")
        self.add_argument("--resolve", action="store_true")
        self.add_argument("--config-dir", "-cd", action="append", default=[])
        self.add_argument("words", nargs="*")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"The flags cannot be used: {message}. {FLAGS}")


def request(arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Request:
    """The first argument may be a path or a model; the others are words. Keywords have the last word."""
    keywords = dict(keywords)
    if arguments and isinstance(arguments[0], OperatingModel):
        keywords, arguments = {"model": arguments[0]} | keywords, arguments[1:]
    for argument in arguments:
        if not isinstance(argument, str | os.PathLike):
            raise InputError(
                f"{type(argument).__name__} objects cannot be given by position. "
                "The first argument is a file's path or a model; name any other, as in rule=…."
            )
    words, out = take_out([os.fspath(argument) for argument in arguments], keywords.pop("out", None))
    flags = vars(Flags().parse_intermixed_args(words))
    if (flags["package"] or flags["resolve"]) and not flags["show"]:
        raise InputError("--package and --resolve go with --cfg job.")
    typed, given, spelling = list(_pairs(flags.pop("words"))), {}, []
    flags["multirun"] |= ("hydra.mode", "MULTIRUN") in typed
    for key, keyword in keywords.items():
        for place, value in _spread(tuple(key.split(".")), keyword):
            spelling += _as_words(".".join(place), spelt(value))
            if len(place) == 1 and place[0] in GROUPS and isinstance(value, str):
                typed.append((place[0], value))
            elif place[0] == "hydra":
                typed.append((".".join(place), _text(value)))
            else:
                given[place] = value
    library = Library.here(flags.pop("config_dir"))
    return Request(library, tuple(typed), given, (*words, *spelling), tuple(spelling), out, **flags)


def parse(key: str, value: str) -> Override:
    """By Hydra's grammar. What that has no room for, such as an accent, is taken as text."""
    if max(accumulate((sign in "[{(") - (sign in "]})") for sign in f" {value}")) + key.count(".") > MAX_DEPTH:
        raise InputError(f"{key[:40]} is nested deeper than the limit of {MAX_DEPTH} levels.")
    for text in (value, quoted(value)):
        try:
            return OverridesParser.create().parse_override(f"{key}={text}" if value else key)
        except HydraException:
            continue
    raise InputError(f"'{key}' is not a valid key.")


def quoted(text: str) -> str:
    """As a string in Hydra's grammar, whatever characters it holds."""
    return QuotedString(text, Quote.single).with_quotes()


def _pairs(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Keys and values. A first word that is a path stands for an assessment, or a YAML file for an experiment."""
    for position, word in enumerate(words):
        key, equals, value = word.partition("=")
        is_path = os.path.exists(word) if equals else not re.match(r"~\w", word)  # noqa: PTH110 - Path's can raise
        if position == 0 and is_path and is_yaml(unquoted(word)):
            yield "experiment", word
        elif position == 0 and is_path:
            yield from (("model", "assessment"), ("model.path", word))
        elif (equals and value) or word.startswith("~"):
            yield key, value
        else:
            raise InputError(f"'{word}' is not of the form key=value. Only the first word may be a path.")


def _spread(place: Place, value: Any) -> Iterator[tuple[Place, Any]]:
    """A keyword's values, each with its whole key."""
    if len(place) > MAX_DEPTH:
        raise InputError(f"{place[0]} is nested deeper than the limit of {MAX_DEPTH} levels.")
    if isinstance(value, Mapping):
        keys = dict(value)
        if "use" in keys and (len(place) == 1 or not isinstance(keys["use"], str)):
            yield from _spread(place, keys.pop("use"))
        for key, item in keys.items():
            steps = str(key).split(".")  # the name of an entry may hold a dot
            yield from _spread((*place, *steps) if steps[0] in STAGES else (*place, str(key)), item)
    elif place == ("compare",) and isinstance(value, list | tuple):
        yield place, [_node(rule) for rule in value]
    elif len(place) == 1 and place[0] in STAGES and (isclass(value) or isfunction(value)):
        yield (*place, "_target_"), target_of(value)  # like a file, it takes the keys that an experiment sets
    else:
        yield place, _node(value) if place[-1] in STAGES else _plain(value)


def _node(stage: Any) -> Any:
    """An object as the config that would build it."""
    if isclass(stage) or isfunction(stage):
        return {"_target_": target_of(stage)}
    if isinstance(stage, partial) and not stage.args:
        return {"_target_": target_of(stage.func)} | stage.keywords
    if not is_dataclass(stage) and callable(stage):
        raise InputError(f"{type(stage).__name__} is neither a function nor a frozen dataclass, as a rule must be.")
    if not is_dataclass(stage):
        return _plain(stage)
    keys = {key.name: getattr(stage, key.name) for key in fields(stage) if key.init}
    defaults = {key.name: repr(key.default) for key in fields(stage)}
    changed = {name: value for name, value in keys.items() if repr(value) != defaults[name]}
    return {"_target_": target_of(type(stage))} | changed


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_words(key: str, value: Any) -> list[str]:
    if isinstance(value, dict):
        return [word for name, item in value.items() for word in _as_words(f"{key}.{name}", item)]
    return [f"{key}={value if isinstance(value, str) and key in (*GROUPS, 'model.path') else _text(value)}"]


def _text(value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{_text(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_text, value))}]"
    if value is None or isinstance(value, bool | int | float):
        return "null" if value is None else repr(value).lower()
    return str(value) if re.fullmatch(r"[A-Za-z_][\w./]*", str(value), re.ASCII) else quoted(str(value))
