"""Frozen dataclasses of parameters that check themselves against their annotations."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Annotated, Any, ClassVar, Self, get_type_hints

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from mse.base.errors import InputError, unknown

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Bias = Annotated[float, Field(gt=-1)]  # 0.1 is 10 % too high
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Span = tuple[Count, Count]  # first and last year, both included

FROM_MODEL: Any = None  # the default of a number that is filled in from the model before a run

_STRICT = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Base of everything that a config builds. Each field is a config key, `group.field`."""

    group: ClassVar[str] = ""

    def __post_init__(self) -> None:
        kind: Any = type(self)
        for name, adapter in _adapters(kind).items():
            value = getattr(self, name)
            if value is None and getattr(kind, name, ...) is FROM_MODEL:
                continue
            try:
                object.__setattr__(self, name, _validated(adapter, _plain(value)))
            except ValidationError as error:
                problem = _problem(error).replace("Input", "It").replace("tuple", "list")
                problem = problem.replace("Tuple", "It").replace("Field required", "It needs more values")
                shown = list(value) if isinstance(value, tuple) else value
                raise InputError(f"{self.key(name)}={shown!r} is not allowed. {problem}.") from None
        self.validate()

    def validate(self) -> None:
        """Raise `InputError` if the fields, each valid alone, do not fit together."""

    def idle_keys(self) -> dict[str, str]:
        """The keys that would change nothing as the others stand, each with the reason, as in "without …"."""
        spreads = {name: name.removesuffix("rho") + "sd" for name in self.values() if name.endswith("rho")}
        return {self.key(rho): f"without {self.key(sd)}" for rho, sd in spreads.items() if getattr(self, sd, 1) == 0}

    @classmethod
    def key(cls, name: str) -> str:
        """The config key of a field, such as `rule.f` for `f`."""
        return f"{cls.group}.{name}" if cls.group else name

    @classmethod
    def check_names(cls, names: Any) -> None:
        """Raise `InputError` for the first of these names that is no field, and suggest the nearest."""
        known = {field.name for field in fields(cls)}
        for name in names:
            if name not in known:
                raise unknown("key", cls.key(name), map(cls.key, known))

    def values(self) -> dict[str, Any]:
        """The values by their fields' names."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def config(self) -> dict[str, Any]:
        """The values by their config keys."""
        return {self.key(name): value for name, value in self.values().items()}

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        self.check_names(changes)
        return replace(self, **changes)

    def check_choice(self, name: str, choices: Collection[str]) -> None:
        """Raise `InputError` unless the field of this name is None or one of the choices."""
        if (value := getattr(self, name)) is not None and value not in choices:
            raise unknown(self.key(name), value, choices)

    def check_span(self, name: str) -> None:
        """Raise `InputError` if the field of this name, a first and a last year, ends before it starts."""
        span = getattr(self, name)
        if span and span[0] > span[1]:
            raise InputError(f"{self.key(name)}={list(span)} ends before it starts.")


@cache
def _adapters(cls: Any) -> dict[str, TypeAdapter[Any]]:
    hints = get_type_hints(cls, include_extras=True)
    return {field.name: _adapter(hints[field.name]) for field in fields(cls)}


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    if isinstance(hint, type) and hasattr(hint, "__dataclass_fields__"):
        hint = hint | None  # pydantic takes no config for a bare dataclass
    return TypeAdapter(hint, config=_STRICT)


def _validated(adapter: TypeAdapter[Any], value: Any) -> Any:
    """A config cannot say that 1e3 is a count, that 0 is a name, or that 5 is a list of one. The field's type can."""
    for spelling in (value, _whole(value), str(value) if type(value) in (int, float) else value, (value,)):
        with suppress(ValidationError):
            return adapter.validate_python(spelling)
    return adapter.validate_python(_whole(value))


def _problem(error: ValidationError) -> str:
    """The first thing wrong; for a field of several types, what each would have taken."""
    errors = error.errors()
    if (item := errors[0]["loc"][:1]) and isinstance(item[0], int):  # of a list, only its first wrong item
        errors = [each for each in errors if each["loc"][:1] == item]
    first, *others = dict.fromkeys(each["msg"] for each in errors)
    wanted = [other.removeprefix("Input should be ") for other in others if other.startswith("Input should be ")]
    return ", or ".join([first, *wanted])


def _whole(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_whole, value))
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _plain(value: Any) -> Any:
    """Lists as tuples and NumPy scalars as Python's, so that either may be given."""
    if isinstance(value, np.generic):
        return value.item()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value
