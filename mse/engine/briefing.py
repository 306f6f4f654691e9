"""What management is told about a model before year 1. The forecast gets this, and never the model itself."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.base.noise import Noise, Streams
from mse.management.knowledge import MOST_YEARS, Facts, ForecastErrors, paired
from mse.population.model import OperatingModel
from mse.population.shapes import Checked


def facts_of(model: OperatingModel[Any]) -> Facts:
    """What an assessment of the model's history has published."""
    if Facts not in model.memo:
        conditioning = model.conditioning
        model.memo[Facts] = Facts(
            first_year=conditioning.first_year(),
            fbar_rows=conditioning.fbar_rows(),
            assessed_recruits=model.past_recruits,
            years_held=len(model.past),
            knows_first_recruits=conditioning.knows_first_recruits(),
            curve=model.stock_recruit(),
            recruit_age=conditioning.recruit_age(),
        )
    return model.memo[Facts]


def forecast_errors(model: OperatingModel[Any], draws: int, seed: int) -> ForecastErrors:
    """So many draws from the uncertainty of that assessment. They are unrelated to any replicate's own errors."""
    key = (ForecastErrors, draws, seed)
    if key not in model.memo:
        pairs = (draws + 1) // 2
        streams = Streams(seed, range(pairs), MOST_YEARS)
        conditions = replace(model.quiet(lanes=pairs), noise=Noise(streams))
        numbers, f = Checked(model).start_errors(conditions)
        errors = [Checked(model).survival_error(Noise(streams, year), conditions.lanes) for year in range(MOST_YEARS)]
        survival = [paired(factors, draws) for factors in errors]
        if model.conditioning.mean_survival_error() is None:  # pairs have a median of 1, but here the mean is 1
            survival = [factors / np.mean(factors, axis=-1, keepdims=True) for factors in survival]
        model.memo[key] = ForecastErrors(
            numbers=paired(numbers, draws),
            f=paired(f, draws),
            survival=survival,
            streams=streams,
        )
    return model.memo[key]
