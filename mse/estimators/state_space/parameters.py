"""The model's parameters: their names, the scales on which they are fitted, and those that are held fixed."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.estimators.state_space.inputs import Configuration, Label, leaves
from mse.observation.survey import named


class Parameter(NamedTuple):
    """One parameter. Its `kind` is the key of the configuration that makes it."""

    kind: str
    series: str = ""  # its name, if the parameter is of one series alone
    label: Label = None

    @property
    def path(self) -> tuple[str, ...]:
        """The words that name it under the key `fixed`."""
        return tuple(str(part) for part in self if part not in ("", None))

    @property
    def name(self) -> str:
        """As in "catchability.spring.2"."""
        return ".".join(self.path)


class Scale(NamedTuple):
    """Between a parameter's value and the coefficient θ that is fitted, which may be any number."""

    value: Callable[[Any], Any]
    coefficient: Callable[[Any], Any]
    allowed: str


LOG = Scale(np.exp, np.log, "above 0")
SCALES = {
    "f_correlation": Scale(np.tanh, np.arctanh, "between −1 and 1"),
    "correlation": Scale(lambda theta: 0.5 ** np.exp(theta), lambda rho: np.log(-np.log2(rho)), "between 0 and 1"),
}


def scale_of(kind: str) -> Scale:
    """All but the correlations are fitted as logarithms."""
    return SCALES.get(kind, LOG)


def fixed_coefficients(configuration: Configuration, parameters: Iterable[Parameter]) -> dict[Parameter, float]:
    """θ of those that the key `fixed` holds. A value for a whole kind or series holds for all its labels."""
    coefficients = {}
    for path, value in leaves(configuration.fixed or {}):
        for parameter in _under(path, parameters) if value is not None else ():
            scale = scale_of(parameter.kind)
            with np.errstate(all="ignore"):
                coefficients[parameter] = float(scale.coefficient(value))
            if not np.isfinite(coefficients[parameter]):
                raise InputError(f"fixed.{'.'.join(path)}={value} is not allowed. It should be {scale.allowed}.")
    return coefficients


def check_fixed(configuration: Configuration, parameters: list[Parameter]) -> None:
    """Refuse a fixed value that belongs to none of the model's parameters."""
    for path, value in leaves(configuration.fixed or {}):
        if value is not None and not _under(path, parameters):
            names = [each.name for each in _under(path[:1], parameters)] or sorted({each.kind for each in parameters})
            raise InputError(f"fixed.{'.'.join(path)} is not a parameter of this model, which has {listed(names)}.")


def _under(path: tuple[str, ...], parameters: Iterable[Parameter]) -> list[Parameter]:
    def starts_so(parameter: Parameter) -> bool:
        pairs = zip(path, parameter.path, strict=False)
        return len(path) <= len(parameter.path) and all(named(given, [word]) for given, word in pairs)

    return list(filter(starts_so, parameters))
