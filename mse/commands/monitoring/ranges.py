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


def placed(simulated: Array, seen: Array, level: float) -> tuple[pd.DataFrame, float]:
    """A row for each value, and the share of replicates that stray as far in any. `simulated` has a column a value.

    One value in twenty leaves its 95 % range by chance. So the verdict is on the farthest of them, against each
    replicate's own farthest, which allows for their number and their correlation.
    """
    tiny = 1e-6 * np.maximum(simulated.mean(axis=0), 1e-6)  # a closed fishery has no log
    logs = np.log(np.vstack([simulated, seen]) + tiny)
    low, middle, high = np.quantile(logs[:-1], [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    below, above = np.maximum(middle - low, NEAR), np.maximum(high - middle, NEAR)
    distances = np.maximum((middle - logs) / below, (logs - middle) / above)
    farthest, own = distances[:-1].max(axis=1), distances[-1]
    exceptional = own > max(np.quantile(farthest, level), 1)
    table = {"value": seen, "median": np.median(simulated, axis=0)}
    table |= {"lower": np.maximum(np.exp(middle - below) - tiny, 0), "upper": np.exp(middle + above) - tiny}
    table["percentile"] = ((simulated < seen).mean(axis=0) + (simulated <= seen).mean(axis=0)) / 2
    table["verdict"] = np.select([exceptional, own > 1], ["exceptional", "outside"], "within")
    return pd.DataFrame(table), float(np.mean(farthest >= own.max()))
