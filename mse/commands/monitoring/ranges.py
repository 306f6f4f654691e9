"""Where new values fall among the simulated ones, each alone and all together."""

import numpy as np
import pandas as pd

from mse.base.arrays import Array

NEAR = np.log(1.1)  # no range is narrower than this each side: a real catch never equals its TAC
ERRORS = {"ssb": "ssb_error", "f": "f_error"}


def as_seen(trajectories: pd.DataFrame, name: str) -> pd.DataFrame:
    """Replicates by years.

    A new assessment's SSB and F are estimates, which later ones move towards the truth. So each year has the wider of
    the two: the simulated estimates or the truth.
    """
    wide = trajectories.pivot(index="replicate", columns="year")
    if ERRORS.get(name) not in trajectories or wide[ERRORS[name]].isna().all(axis=None):
        return wide[name]
    errors = wide[ERRORS[name]].shift(-1, axis=1).bfill(axis=1).ffill(axis=1)  # those of the next advice
    true, estimated = wide[name], wide[name] * (1 + errors)
    is_wider = estimated.std() / estimated.mean() > true.std() / true.mean()
    return estimated.loc[:, is_wider].combine_first(true)


def placed(simulated: Array, new_values: Array, level: float) -> tuple[pd.DataFrame, float]:
    """Where each new value lies among the simulated ones.

    One value in twenty leaves its 95 % range by chance. So the verdict is on the farthest of them, against each
    replicate's own farthest, which allows for their number and their correlation.

    Args:
        simulated: (replicates, values), in the unit of each value.
        new_values: (values,).
        level: The share of the replicates that a range holds.

    Returns:
        A row for each value, and the share of replicates that stray as far in any of them.
    """
    tiny = 1e-6 * np.maximum(simulated.mean(axis=0), 1e-6)  # a closed fishery has no log
    logs = np.log(simulated + tiny)
    low, middle, high = np.quantile(logs, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    below, above = np.maximum(middle - low, NEAR), np.maximum(high - middle, NEAR)

    def distance(log_values: Array) -> Array:
        """From the median, where the end of the range on that side is 1."""
        return np.maximum((middle - log_values) / below, (log_values - middle) / above)

    farthest = distance(logs).max(axis=1)
    new_distances = distance(np.log(new_values + tiny))
    is_exceptional = new_distances > max(np.quantile(farthest, level), 1)
    table = {
        "value": new_values,
        "median": np.median(simulated, axis=0),
        "lower": np.maximum(np.exp(middle - below) - tiny, 0),
        "upper": np.exp(middle + above) - tiny,
        "percentile": ((simulated < new_values).mean(axis=0) + (simulated <= new_values).mean(axis=0)) / 2,
        "verdict": np.select([is_exceptional, new_distances > 1], ["exceptional", "outside"], "within"),
    }
    return pd.DataFrame(table), float(np.mean(farthest >= new_distances.max()))
