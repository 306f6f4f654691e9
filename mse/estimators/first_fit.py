"""The state-space model's fit to a stock's history, from which every refit in the loop starts.

Where that fit repeats the assessment in the user's file, it is the file's own. Otherwise it is a stand-in. A stand-in
that began far from the file would test a rule against a bias that is only ours, so it is conditioned on the file's
history: the file's SSB and numbers at age join its data, as two surveys with a catchability of 1 and known variances.
They settle the scale of the stock, and so the real surveys' catchabilities. The file's fitted catch at age in its last
years is a third series: beside the numbers, it settles the F at age that the first forecast takes. All three end with
the history, and the years to come are estimated from the simulated data alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.wording import listed
from mse.estimators.estimator import Standing
from mse.estimators.state_space.diagnostics import log_series
from mse.estimators.state_space.fitting import Fit, fit
from mse.estimators.state_space.inputs import Configuration, Inputs
from mse.estimators.state_space.loop_inputs import inputs_of
from mse.estimators.state_space.parameters import check_fixed
from mse.observation.data import Data
from mse.observation.series import Series
from mse.observation.survey import Survey
from mse.population.model import OperatingModel

OWN_WITHIN = 0.02  # a refit's last SSB from the file's, if it is to count as the file's own
# The log SDs with which a stand-in sees the file's estimates. It holds closely to the SSB, and to the last year's
# numbers and recent catch, from which the first forecast starts. Earlier numbers are smoother than any data, and are
# held loosely: otherwise they would shrink the process error until the fit could not learn.
CLOSE_SD, LOOSE_SD = 0.04, 0.3
FILE_SSB, FILE_NUMBERS, FILE_CATCH = "the file's SSB", "the file's numbers", "the file's catch"
CATCH_YEARS = 3  # of the file's fitted catch: those whose selection a forecast commonly averages


class FirstFit(NamedTuple):
    """A fit to the history, and how it stands to the file's."""

    fit: Fit
    file_estimates: tuple[Survey, ...] = ()  # that it is conditioned on
    standing: Standing | None = None  # None where the model has no file

    def with_file_estimates(self, series: Sequence[Series]) -> list[Series]:
        """The catch and the surveys, and then what the fit is conditioned on."""
        return _joined(series, self.file_estimates)


def first_fit(history: Data, keys: Configuration, conditioned: bool | None) -> FirstFit:
    """Fit the model to a stock's history, and condition it on the file's if it is a stand-in.

    Args:
        history: All the data before the run. Those that are not real are simulated, the same for every replicate.
        keys: The user's settings, which go before the file's.
        conditioned: Whether to condition it. None does so for a stand-in, unless `keys` ask for another model.
    """
    model, series = history.model, history.series
    inputs = inputs_of(model, series)
    keys.check_fleets(inputs.series)
    file_keys = model.conditioning.fit_configuration() or Configuration()
    configuration = _usual_keys(inputs, history).under(file_keys).under(keys)
    if not model.conditioning.files():
        if conditioned:
            raise InputError("estimator.conditioned needs a model that was read from an assessment's file.")
        return FirstFit(_usable(_converged(inputs, configuration), keys))

    may_condition = not _changed(keys, file_keys) if conditioned is None else conditioned
    try:
        plain = _converged(inputs, configuration)
    except InputError:
        if not may_condition:
            raise
        plain = None  # the file's history may yet lead the fit to its optimum
    standing = _standing(history, plain, configuration, keys)
    if not may_condition or (standing.is_own and not conditioned):
        return FirstFit(_usable(plain, keys), standing=standing)

    configuration = _conditioned_keys(inputs, history).under(file_keys).under(keys)
    for file_estimates in _file_estimates(model):
        inputs = inputs_of(model, _joined(series, file_estimates))
        # Like a simulated history, the file's is too smooth to estimate the SDs from alone.
        found = fit(replace(inputs, is_simulated=True), configuration)
        ratio = _ssb_ratio(found, model)
        if abs(ratio - 1) <= OWN_WITHIN:
            break
    return FirstFit(_usable(found, keys), file_estimates, standing._replace(is_own=False, conditioned_ratio=ratio))


def _converged(inputs: Inputs, configuration: Configuration) -> Fit | None:
    """None if the model does not converge on real data. A simulated history may be too level for it to settle."""
    found = fit(inputs, configuration)
    return None if found.unsettled and not inputs.is_simulated else found


def _usable(found: Fit | None, keys: Configuration) -> Fit:
    if found is None:
        raise InputError("The state-space model does not converge on this stock's data. mse assess shows why.")
    check_fixed(keys, list(found.equations.uses))
    return found


def _standing(history: Data, plain: Fit | None, configuration: Configuration, keys: Configuration) -> Standing:
    """What a fit to the data alone lacks of the file's assessment, and how far it is from it."""
    model, series = history.model, history.series
    file_keys = model.conditioning.fit_configuration()
    real = [each for each in series if len(each.real.years)]
    has_real_surveys = any(each.real.measures != "catch" for each in real)
    if has_real_surveys and len(real) < len(series) and len(series[0].real.years):
        # A survey that is only planned is no fault of the refit.
        plain = _converged(inputs_of(model, real), configuration)

    lacks = []
    if file_keys is None:
        lacks.append("the file's assessment model")
    if not has_real_surveys:
        lacks.append("the real surveys")
    changed = [] if file_keys is None else _changed(keys, file_keys)
    if changed:
        lacks.append(f"the file's {listed(changed)}")
    ratio = None if plain is None else _ssb_ratio(plain, model)
    is_own = not lacks and ratio is not None and abs(ratio - 1) <= OWN_WITHIN
    return Standing(is_own, (*lacks, *model.conditioning.refit_lacks()), ratio)


def _changed(keys: Configuration, file_keys: Configuration) -> list[str]:
    """The settings in which the user's keys depart from the file's."""
    with_keys = file_keys.under(keys)
    return [name for name, value in file_keys.values().items() if (getattr(with_keys, name) or None) != (value or None)]


def _ssb_ratio(found: Fit, model: OperatingModel[Any]) -> float:
    """The fit's SSB ÷ the file's, in the last year of the history."""
    column = model.conditioning.first_year() - 1 - found.inputs.years[0]
    estimated = np.exp(log_series(found, found.states)["ssb"][column])
    return float(estimated / model.past[-1].value("ssb").item())


def _file_estimates(model: OperatingModel[Any]) -> Iterator[tuple[Survey, ...]]:
    """The file's history as surveys: first with its own uncertainty in SSB, if it gives any, and then without.

    Where the file is unsure, the replicates' own histories differ, and a refit must be free to find that out.
    """
    history, conditioning = model.history(), model.conditioning
    years = conditioning.first_year() + np.arange(-len(history), 0)
    numbers = np.hstack([year[0].exposed.numbers for year in history])
    ssb = np.hstack([year.value("ssb") for year in history])[None]
    catch = np.hstack([year.value("caught") for year in history[-CATCH_YEARS:]])
    ages = conditioning.first_age() + np.arange(len(numbers))

    def surveys(ssb_sd: Array | float, recent_sd: float) -> tuple[Survey, ...]:
        numbers_sd = np.where(years == years[-1], recent_sd, LOOSE_SD)
        return (
            Survey(
                name=FILE_SSB,
                measures="ssb",
                ages=np.arange(0),
                years=years,
                values=ssb,
                weights=np.ones_like(ssb) / ssb_sd**2,
            ),
            Survey(
                name=FILE_NUMBERS,
                ages=ages,
                years=years,
                values=numbers,
                weights=np.ones_like(numbers) / numbers_sd**2,
            ),
            Survey(
                name=FILE_CATCH,
                measures="catch",
                ages=ages,
                years=years[-CATCH_YEARS:],
                values=catch,
                weights=np.ones_like(catch) / recent_sd**2,
            ),
        )

    ssb_draws = conditioning.past_estimates().get("ssb", ssb)[1:]
    if len(ssb_draws):
        file_sd = np.log(np.maximum(ssb_draws, 1e-100)).std(axis=0)
        yield surveys(np.hypot(CLOSE_SD, file_sd), LOOSE_SD)
    yield surveys(CLOSE_SD, CLOSE_SD)
    yield surveys(CLOSE_SD / 4, CLOSE_SD / 4)  # for data that contradict the file


def _joined(series: Sequence[Series], file_estimates: Sequence[Survey]) -> list[Series]:
    lanes = series[0].simulated.shape[-1]
    ended = [Series(each, each.years[-1] + 1, np.zeros((0, len(each.values), lanes))) for each in file_estimates]
    return [*series, *ended]


def _usual_keys(inputs: Inputs, history: Data) -> Configuration:
    """Ages to which a simulated survey gives one catchability share it. A level history could not tell them apart."""
    named_series = history.errors.series_models(history.model)
    catchability: dict[str, Any] = {} if named_series else {"survey": (1,)}
    for series in named_series[1:]:
        if not len(series.survey.years):
            _, labels = np.unique(series.log_q[:, 0], return_inverse=True)
            catchability[series.survey.name] = labels.tolist()
    return Configuration(f_states=_f_states(inputs, share_last=bool(named_series)), catchability=catchability)


def _conditioned_keys(inputs: Inputs, history: Data) -> Configuration:
    """The file's numbers settle the oldest ages, so those need not share an F or a catchability, and may be domed."""
    real = [series.real for series in history.series[1:] if len(series.real.years)]
    catchability: dict[str, Any] = {survey.name: tuple(range(len(survey.values))) for survey in real}
    catchability |= {FILE_SSB: (None,), FILE_NUMBERS: (None,)}
    return _usual_keys(inputs, history).under(
        Configuration(
            f_states=_f_states(inputs, share_last=False),
            catchability=catchability,
            known_variance={FILE_SSB: True, FILE_NUMBERS: True, FILE_CATCH: True},
        )
    )


def _f_states(inputs: Inputs, share_last: bool) -> tuple[int | None, ...]:
    """One for each age that is ever caught. The last two need not share where a survey sees all ages alike."""
    catch = inputs.series[0]
    is_fished = np.isin(inputs.ages, catch.ages[catch.is_seen.any(axis=1)])
    if not is_fished.any():
        raise InputError("estimator=state_space needs a history with a catch. Raise model.f_start.")
    count = max(is_fished.sum() - share_last, 1)
    labels = np.minimum(is_fished.cumsum(), count).tolist()
    return tuple(label if fished else None for label, fished in zip(labels, is_fished, strict=True))
