"""What programs and configs may rely on. A line may be added to `public_surface.txt`, but never removed."""

import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_origin

import harvest_rules
import mse
import operating_models
from mse.base.noise import Noise
from mse.cli import COMMANDS
from mse.commands.assessing.command import AssessSettings
from mse.commands.monitoring.command import MonitorSettings
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.library import GROUPS, RECIPES, Library
from mse.config.request import Request
from mse.evaluation.advising.catch_options import AdviceSettings
from mse.evaluation.advising.options import Options
from mse.evaluation.statistics import STATISTICS
from mse.evaluation.stochastic_points import PointSettings
from mse.management.estimate import AgeEstimate
from mse.observation.data import Data
from mse.search.study import SearchSettings, Study

PINNED = Path(__file__).with_name("public_surface.txt")
OURS = ("mse.", "operating_models.", "harvest_rules.")
HANDED_TO_PLUG_INS = {"stock.data": Data, "evidence.truth": AgeEstimate, "now.noise": Noise}


def parameters(name, function):
    """A line a parameter, with the position of those that can be given by position."""
    try:
        signature = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, parameter in enumerate(each for each in signature if each.name != "self"):
        yield f"{name}({parameter.name}{f' at {position}' * (parameter.kind <= parameter.POSITIONAL_OR_KEYWORD)})"


def members(name, kind, inherited):
    """A line for each method, property and class attribute, and for each parameter of a method.

    Without `inherited`, what a class has from another public class is listed under that class alone.
    """
    public_bases = [base for base in kind.__mro__[1:] if base.__name__ in mse.__all__ + operating_models.__all__]
    keys = {field.name for field in fields(kind)} if is_dataclass(kind) else set(getattr(kind, "_fields", ()))
    our_classes = [base for base in kind.__mro__ if base.__module__.startswith(OURS)]
    for member in {member for base in our_classes for member in vars(base)} - keys:
        if member.startswith("_") and member != "__call__":
            continue
        if not inherited and any(member in vars(each) for base in public_bases for each in base.__mro__):
            continue
        yield f"{name}.{member}"
        if inspect.isroutine(value := getattr(kind, member)):
            yield from parameters(f"{name}.{member}", value)


def surface(inherited):
    for name, kind in HANDED_TO_PLUG_INS.items():
        yield from members(name, kind, inherited)
    for module in (mse, mse.plots, operating_models, harvest_rules):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            # The parameters of a class with a group are the config keys below, and a type alias has none.
            if not hasattr(value, "group") and not get_origin(value):
                yield from parameters(name, value)
            if inspect.isclass(value):
                yield from members(name, value, inherited)
    yield from (f"command {name}" for name in COMMANDS)
    yield from (f"statistic {name}" for name in STATISTICS)
    for kind in (SearchSettings, PointSettings, Study, AdviceSettings, Options, AssessSettings, MonitorSettings):
        yield from (f"key {kind.key(field.name)}" for field in fields(kind))
    builder = Builder(compose(Request(library := Library())))
    for group in GROUPS:
        for option in library.options(group):
            yield f"option {group}={option}"
            if group not in RECIPES:
                kind = builder.kind(group, library.node(group, option))
                yield from (f"key {kind.key(field.name)} of {kind.__name__}" for field in fields(kind))


def test_nothing_public_has_gone():
    gone = set(PINNED.read_text("utf-8").splitlines()) - set(surface(inherited=True))
    assert not gone, "this would break programs and configs written for an earlier release"


def test_nothing_has_crept_in():
    new = set(surface(inherited=False)) - set(PINNED.read_text("utf-8").splitlines())
    assert not new, f"if these are meant to be public for ever, add them to {PINNED.name}"
