"""What a run itself shows: agreed TACs out of reach, an SSB outside the data, and the estimator's error."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mse.base.arrays import Array
from mse.base.notes import Note, as_note
from mse.base.wording import capital, listed, percent, rounded
from mse.engine.lanes import Candidate
from mse.engine.manager import FIT_FAILED
from mse.engine.scenario import Scenario
from mse.evaluation.diagnostics.timing import implausible_f
from mse.evaluation.measuring import Measured
from mse.evaluation.settings import Settings

OFTEN = 0.05  # of the replicates, or of the fits
OUTSIDE = 0.25  # of the years: more outside the data's range is a Check
BIASED = 0.2  # of an estimator's median log error; in a single year, twice this
SCATTERED = 4  # times, from the 5th percentile of its estimate ÷ the truth to the 95th
ENOUGH_REPLICATES = 1000  # for the risk in the worst year
FAILED_FIT = f"estimator: {FIT_FAILED}"


def of_the_run(candidates: Sequence[Candidate], measured: Measured, run: Settings) -> Iterator[Note]:
    """The notes on what was measured, for candidates in the order of `measured`."""
    scenarios = [candidate.scenario for candidate in candidates]
    for position, scenario in enumerate(scenarios):
        yield from map(as_note, scenario.shocks.runaway_trends(run.years))
        f = np.hstack(measured.kept[position]["f"])
        yield from _agreed_out_of_reach(scenario, f)
        intermediate_f = np.median(f[: scenario.first_advice - 1], axis=1)
        yield from implausible_f(scenario, intermediate_f.tolist(), scenario.advice.agreed)
    yield from _outside_the_data(candidates, measured)
    for position, scenario in enumerate(scenarios):
        yield from _of_the_estimator(scenario, measured.trajectories(position), measured.events[position], run)
    if run.replicates < ENOUGH_REPLICATES and any(scenario.model.noise for scenario in scenarios):
        text = f"With fewer than {ENOUGH_REPLICATES} replicates, the risk in the worst year (risk3) is biased upward."
        yield Note(text, "few_replicates", "simulation")


def _agreed_out_of_reach(scenario: Scenario, f: Array) -> Iterator[Note]:
    """`f` is (years, replicates)."""
    shares_at_cap = (f >= scenario.advice.f_cap).mean(axis=1)
    for tac, share in zip(scenario.advice.agreed, shares_at_cap, strict=False):
        if share > OFTEN:
            text = (
                f"the agreed TAC of {rounded(tac)} t cannot be caught in {percent(share)} % of replicates. "
                "See whether advice.agreed is in tonnes, and for this stock alone."
            )
            yield Note(text, "agreed_out_of_reach", "simulation", "medium")


def _outside_the_data(candidates: Sequence[Candidate], measured: Measured) -> Iterator[Note]:
    shares = measured.statistics["p_outside_data"].mean
    is_fished = measured.statistics["mean_f"].mean > 0
    outside = np.flatnonzero((shares > OUTSIDE) & is_fished)
    if not len(outside):
        return
    worst = int(outside[shares[outside].argmax()])
    points = candidates[worst].points
    rules = dict.fromkeys(candidates[position].scenario.rule_name for position in outside.tolist())
    up_to = "up to " if len(outside) > 1 else ""
    text = (
        f"under {listed(rules)}, SSB spends {up_to}{percent(shares[worst])} % of years outside the "
        f"{rounded(points.lowest_seen or 0)} to {rounded(points.highest_seen or 0)} t that the data cover, so the "
        "results there are an extrapolation. A study can limit p_outside_data."
    )
    yield Note(text, "outside_the_data", "simulation", "medium")


def _of_the_estimator(
    scenario: Scenario, kept: Mapping[str, Array], events: Mapping[str, Array], run: Settings
) -> Iterator[Note]:
    """Its measured error, where it fits anything. The shortcut's error is what the user asked for."""
    if "ssb_error" not in kept or scenario.estimator.reads_truth:
        return
    is_advised = ~np.isnan(kept["ssb_error"][:, 0])
    years = np.flatnonzero(is_advised) + 1
    yield _error_in("SSB", kept["ssb_error"][is_advised], years, scenario)
    yield _error_in("F", kept["f_error"][is_advised], years, scenario)
    failed_fits = events[FAILED_FIT][0] if FAILED_FIT in events else 0
    share_failed = failed_fits / (run.replicates * len(years))
    if share_failed > OFTEN:
        text = (
            f"under {scenario.rule_name}, the estimator failed in {share_failed:.0%} of its fits, and the last advice "
            "was then repeated."
        )
        yield Note(text, "fits_failed", "assessment", "high")


def _error_in(quantity: str, errors: Array, years: Array, scenario: Scenario) -> Note:
    """`errors` are estimate ÷ truth − 1, (years, replicates), in these years of the run."""
    low, bias, high = np.quantile(errors, [0.05, 0.5, 0.95])
    bias_by_year = np.median(errors, axis=1)
    worst = np.argmax(_log_size(bias_by_year))
    measured = (
        f"under {scenario.rule_name}, the estimator's error in {quantity} has a median of {bias:+z.0%} "
        f"({low:+z.0%} to {high:+z.0%} 9 times in 10)."
    )
    consequence = "The results may owe more to that than to the rule."
    if scenario.estimator.remedy_for_bias():
        consequence += f" {scenario.estimator.remedy_for_bias()}"
    if _log_size(bias) > BIASED or _log_size(bias_by_year[worst]) > 2 * BIASED:
        text = f"{measured} In year {years[worst]} its median is {bias_by_year[worst]:+.0%}. {consequence}"
        return Note(text, "estimator_biased", "assessment", "high")
    if 1 + high > SCATTERED * (1 + low):
        return Note(f"{measured} {consequence}", "estimator_scattered", "assessment", "high")
    return Note(capital(measured), "estimator_error", "assessment")


def _log_size(relative_error: Array) -> Array:
    """So that a half counts as much as a double."""
    return abs(np.log1p(np.maximum(relative_error, -0.999)))
