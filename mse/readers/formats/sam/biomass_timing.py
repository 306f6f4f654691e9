"""The time of year that a saved SAM fit gave to its indices of total biomass."""

from dataclasses import replace

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.inputs import of_series
from mse.observation.survey import Survey
from mse.readers.draft import Draft


def time_biomass_indices(draft: Draft, log_q: Array) -> None:
    """Until February 2024, SAM took an index of total biomass to be of 1 January, whatever its date.

    Its version number did not change then. But a fit's own estimates show which it did, as the residuals of the index
    have a mean of zero under that time alone.

    Args:
        draft: With the fit's tables and configuration.
        log_q: The fit's log catchabilities, in SAM's order.
    """
    for place, survey in enumerate(draft.surveys):
        (label, *_) = of_series(draft.configuration, "catchability", survey.name) or [None]
        if survey.measures != "biomass" or not survey.time > 0 or not log_q.size:
            continue
        catchability = 1.0 if label is None else np.exp(log_q[int(str(label).removeprefix("shared_")) - 1])
        on_1_january = replace(survey, start=0.0, end=0.0)
        if _mean_misfit(draft, on_1_january, catchability) < _mean_misfit(draft, survey, catchability):
            draft.surveys[place] = on_1_january
            text = f"The fit's version of SAM takes {survey.name} to be of 1 January, and so do we."
            draft.survey_note(text, "biomass_on_1_january")


def _mean_misfit(draft: Draft, survey: Survey, catchability: float) -> float:
    ages = np.asarray(draft.tables["numbers"].ages)
    numbers, f, m, weight = (
        draft.tables[name].on(ages, survey.years)[..., 0, 0]
        for name in ("numbers", "fishing_mortality", "natural_mortality", "stock_weight")
    )
    expected = catchability * survey.expected(ages[0], numbers, f, m, weight)
    return float(abs(np.nanmean(np.log(survey.values / expected)[survey.is_seen])))
