"""The keys that say how a file is read, checked before it is opened."""

from os import PathLike
from typing import Any

import numpy as np

from mse.base.errors import InputError, unknown
from mse.readers.assembling.gaps import LARGEST
from mse.readers.assessment import ReadOptions
from mse.readers.draft import BEFORE_SPAWNING
from mse.readers.names import unit_in

USUAL_UNITS = {"weight_unit": ("kg", "g", "t"), "number_unit": ("ones", "thousands", "millions")}
RANGES = {"fbar_ages": ("age", "[2,4]"), "years": ("year", "[1990,2020]")}  # what each counts, and an example


def checked(keys: dict[str, Any]) -> ReadOptions:
    """The options that these keys give. A key that is None is as if it were not given."""
    for key in keys.keys() - ReadOptions.__annotations__:
        raise unknown("key", f"model.{key}", [f"model.{name}" for name in ReadOptions.__annotations__])
    keys = {key: value for key, value in keys.items() if value is not None}
    for key in keys.keys() & USUAL_UNITS:
        if not (isinstance(keys[key], str) and unit_in(keys[key], is_mass=key == "weight_unit")):
            raise unknown(f"model.{key}", keys[key], USUAL_UNITS[key])
    for key in keys.keys() & BEFORE_SPAWNING:
        keys[key] = _at_age(key, keys[key], 1, "a share from 0 to 1, or one an age")
    for key in keys.keys() & {"natural_mortality"}:
        keys[key] = _at_age(key, keys[key], LARGEST[key], "a yearly rate, or one an age, and not negative")
    for key in keys.keys() & RANGES:
        keys[key] = _first_and_last(key, keys[key])
    if "stock" in keys:
        keys["stock"] = str(keys["stock"])
    if keys.get("plus_group", True) not in (True, False):
        raise InputError("model.plus_group must be true or false.")
    if not isinstance(keys.get("survey_file", ""), str | PathLike):
        raise InputError("model.survey_file is a path, to one file.")
    if keys.get("configuration") is not False and not isinstance(keys.get("configuration", ""), str | PathLike):
        raise InputError("model.configuration is the path of a configuration of SAM, or false for none.")
    if not isinstance(keys.get("surveys", {}), dict):
        raise InputError("model.surveys holds keys, as in model.surveys.NAME.time=0.25.")
    return ReadOptions(**keys)


def _at_age(key: str, value: Any, largest: float, what: str) -> tuple[float, ...]:
    figures = _figures(value)
    if not figures or not all(0 <= figure <= largest for figure in figures):
        raise InputError(f"model.{key} must be {what}.")
    return figures


def _first_and_last(key: str, value: Any) -> tuple[int, int]:
    figures = _figures(value)
    if len(figures) != 2 or not all(figure.is_integer() for figure in figures):
        what, example = RANGES[key]
        raise InputError(f"model.{key} must be a first and a last {what}, as in model.{key}={example}.")
    return int(figures[0]), int(figures[1])


def _figures(value: Any) -> tuple[float, ...]:
    try:
        return tuple(np.array(value, float).ravel().tolist())
    except (TypeError, ValueError):
        return ()
