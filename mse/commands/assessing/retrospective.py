"""The retrospective analysis: the fit repeated without its last years."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.estimators.state_space.diagnostics import log_series
from mse.estimators.state_space.fitting import Fit, fit

SERIES = ("ssb", "recruits", "f")
FEWEST_YEARS = 8  # of catch, in a fit or a peel
COLUMNS = ["peel", "year", *SERIES, "log_likelihood", "converged"]


def peeled(whole: Fit, peel: int, on_step: Callable[[], None]) -> pd.DataFrame:
    """The history by year that a fit without so many last years gives. One row says so if it cannot be made."""
    try:
        shorter = fit(whole.inputs.peeled(peel), whole.equations.configuration, near=whole, on_step=on_step)
    except InputError:
        return pd.DataFrame({"peel": [peel], "converged": False})
    logs = log_series(shorter, shorter.states)
    table = pd.DataFrame({"peel": peel, "year": shorter.inputs.years} | {name: np.exp(logs[name]) for name in SERIES})
    return table.assign(log_likelihood=shorter.log_likelihood, converged=shorter.unsettled is None)


def tables(whole: Fit, peels: Sequence[pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All the peels, and Mohn's rho over those that converged.

    Rho is the mean of peel ÷ whole fit − 1 in each peel's last year (Mohn 1999; Hurtado-Ferro et al. 2015). It is also
    given for the year before that.
    """
    logs = log_series(whole, whole.states)
    errors = [
        [(peel[name].to_numpy() / np.exp(logs[name][: len(peel)]) - 1)[[-1, -2]] for name in SERIES]
        for peel in peels
        if peel.converged.all()
    ]
    rho = np.mean(errors, axis=0) if errors else np.full((len(SERIES), 2), np.nan)
    mohn = pd.DataFrame({"series": SERIES, "rho": rho[:, 0], "rho_year_before": rho[:, 1], "peels": len(errors)})
    retro = pd.concat(peels, ignore_index=True) if peels else pd.DataFrame()
    return retro.reindex(columns=COLUMNS), mohn
