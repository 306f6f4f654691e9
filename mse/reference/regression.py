"""Ordinary least squares, with the figures that papers print."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse.base.errors import InputError


@dataclass(frozen=True)
class Regression:
    """Each mapping is by predictor, and `intercept`. A p-value tests a coefficient of 0, two-sided."""

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    p_values: dict[str, float]
    r_squared: float


def regress(response: ArrayLike, predictors: Mapping[str, ArrayLike], intercept: bool = True) -> Regression:
    """Regress on named predictors. R² is about the mean, or about 0 when there is no intercept.

    Args:
        response: (observations,).
        predictors: Each (observations,), by its name.
        intercept: Whether to fit one.
    """
    from scipy.special import stdtr

    y = np.asarray(response, float)
    columns = {name: np.asarray(values, float) for name, values in predictors.items()}
    for name, values in {"the response": y, **columns}.items():
        if values.shape != (y.size,) or not np.isfinite(values).all():
            raise InputError(f"A regression needs a series of {y.size} finite values for {name}.")
    if intercept:
        columns["intercept"] = np.ones(y.size)
    freedom = y.size - len(columns)
    if freedom < 1:
        raise InputError(f"A regression on {len(columns)} terms needs more than {y.size} observations.")

    design = np.column_stack(list(columns.values()))
    scale = np.abs(design).max(axis=0)  # so that a predictor's unit cannot pass for collinearity
    if not scale.all() or np.linalg.matrix_rank(design / scale) < len(columns):
        raise InputError(f"The terms {', '.join(columns)} are collinear: their effects cannot be told apart.")
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    coefficients = inverse @ y
    unexplained = np.sum((y - design @ coefficients) ** 2)
    total = np.sum((y - y.mean()) ** 2) if intercept else np.sum(y**2)
    errors = np.sqrt(unexplained / freedom * np.sum(inverse**2, axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit has no error
        p_values = 2 * stdtr(freedom, -np.abs(coefficients / errors))
    return Regression(
        coefficients=dict(zip(columns, coefficients.tolist(), strict=True)),
        standard_errors=dict(zip(columns, errors.tolist(), strict=True)),
        p_values=dict(zip(columns, p_values.tolist(), strict=True)),
        r_squared=float(1 - unexplained / total) if total else np.nan,
    )
