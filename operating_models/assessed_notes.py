"""What a user is told about the model that was built from their assessment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mse import Assessment, Note
from operating_models import regime_shifts
from operating_models.assessed_conditioning import has_official_blim
from operating_models.curve_fitting import CurveFitting, mean_over_median
from operating_models.recent_years import RecentYears

if TYPE_CHECKING:
    from operating_models.assessed_stock import AssessedStock

STEEPEST_SELECTION = 10  # F at one age over Fbar
FEW_ITERATIONS = 100
LEAST_SSB_SD = 0.02  # no assessment knows its log SSB better
FAR_APART = 3  # the ratio of the last SSBs in an ensemble


def stock_in_words(past: Assessment) -> str:
    """What the stock is, in a sentence for reports."""
    plus = "+" if past.plus_group else ""
    ages = f"ages {past.ages[0]}–{past.ages[-1]}{plus}"
    return f"The assessment of {past.years[0]}–{past.years[-1]} in the file ({past.format}), with {ages}."


def replicates_in_words(model: "AssessedStock") -> str:
    """What differs between the replicates of a model with noise."""
    ssb_sd = model.assessment.ssb_sd
    if model.history_draws:
        start = f"past is {model.history_draws.source}"
    elif ssb_sd and model.numbers_sd is None:
        start = f"starting stock has the file's log SD of {ssb_sd:.2g}"
    else:
        start = f"starting numbers have an assumed log SD of {model.start_sd:.2g}"
    return f"Each replicate's {start}. Recruitment then varies from year to year."


def on_recent_years(model: "AssessedStock", recent: RecentYears) -> Note:
    """Where the future's biology and selection come from."""
    first, last = recent.span
    how = "are resampled from" if model.resample and model.noise else "are the means of"
    text = f"Year 1 is {model.conditioning.first_year()}. Biology and selection {how} {first}–{last}."
    return Note(text, "recent_biology", "biology")


def on_curve(model: "AssessedStock", fitting: CurveFitting) -> Iterator[Note]:
    """How the stock–recruit curve was fitted."""
    if fitting.is_given:
        return
    if model.noise and fitting.is_mixture:
        names = ", ".join(fitting.curves)
        text = f"Each replicate draws its own stock–recruit curve from 1000 bootstrap fits ({names})."
        yield Note(text, "curve_bootstrap", "recruitment")
        return
    fit = fitting.classes.fit
    curve = fitting.centred(fit)
    keys = f"model.curve_a={curve.a:.7g} model.curve_b={curve.b:.7g}"
    if model.curve is not None:
        keys = f"model.curve={fit.name} {keys}"
    yield Note(
        f"The stock–recruit curve is a {fit.name} fitted to {len(fitting.classes.ssb)} year classes, with a residual "
        f"SD of {fit.sigma:.2f} and rho of {fit.rho:.2f}. These keys give the same stock: {keys}",
        "curve_fitted",
        "recruitment",
    )
    if model.history_draws:
        yield Note("Each replicate has that curve fitted to its own past.", "curve_by_replicate", "uncertainty")
    if not model.median_recruitment:
        yield Note(
            f"That curve is the mean, {mean_over_median(fit.sigma):.2f} times the fitted median. "
            "model.median_recruitment=true keeps the median.",
            "curve_is_mean",
            "recruitment",
        )
    if fit.at_boundary:
        yield Note(_what_a_bound_means(fitting), "curve_at_bound", "recruitment")


def _what_a_bound_means(fitting: CurveFitting) -> str:
    fit, ssb = fitting.classes.fit, fitting.classes.ssb
    if fit.name != "hockey_stick":
        return "The curve's b is at the end of its allowed range, so the data do not show where the curve bends."
    if fit.curve.b < np.median(ssb):
        return "The breakpoint is at the lowest SSB observed, so the data do not show where recruitment starts to fall."
    return "The breakpoint is at the highest SSB observed, so the data do not show where recruitment levels off."


def on_uncertainty(model: "AssessedStock", members: Sequence["AssessedStock"]) -> Iterator[Note]:
    """Where the uncertainty in the starting stock comes from. `members` has a model for each file."""
    past = model.assessment
    if not model.noise:
        return
    if model.numbers_sd is not None:
        if past.iterations or past.observations.is_fitted:
            yield Note(
                "The starting numbers have model.numbers_sd, and the file's own uncertainty is set aside whole.",
                "uncertainty_set_aside",
                "uncertainty",
            )
        return
    if model.history_draws:
        text = f"Each replicate's past is {model.history_draws.source}."
        if model.history_draws.survival_sd.any() and model.survival_sd is None:
            text += " Survival has its process error."
        yield Note(text, "drawn_history", "uncertainty")
    for member in members:
        yield from _on_one_file(member, member.assessment.name if model.ensemble else "the file")
    has_unused_error = any(member.assessment.survival_sd is not None and not member.history_draws for member in members)
    if model.ensemble and model.survival_sd is None and has_unused_error:
        yield Note(
            "in an ensemble, the errors in survival of a fit that we cannot repeat are left out, so the risks may be "
            "too low. Give their SD at age as model.survival_sd.",
            "survival_error_unused",
            "uncertainty",
            "medium",
        )
    last_ssb = [member.assessment.ssb[-1] for member in members]
    if max(last_ssb) > FAR_APART * min(last_ssb):
        yield Note(
            f"the last SSB of the ensemble's files runs from {min(last_ssb):,.0f} to {max(last_ssb):,.0f} t. Are "
            "they of one stock, and in the same units? The reference points are those of the first.",
            "ensemble_far_apart",
            "input",
            "high",
        )


def _on_one_file(model: "AssessedStock", file: str) -> Iterator[Note]:
    past = model.assessment
    if past.iterations:
        count = next(iter(past.iterations.values())).shape[-1]
        if count < FEW_ITERATIONS:
            text = f"{file} has only {count} iterations, which say little of the tails that decide a 5 % risk."
            yield Note(text, "few_iterations", "uncertainty", "medium")
    if model.history_draws:
        return
    if not past.ssb_sd:
        yield Note(
            f"{file} gives no uncertainty that can be used, so the starting numbers have an assumed log SD of "
            f"{model.start_sd:g} at each age, and the risks may be too low. Give your own as model.numbers_sd.",
            "uncertainty_assumed",
            "uncertainty",
            "high",
        )
    elif past.ssb_sd < LEAST_SSB_SD:
        yield Note(
            f"{file} gives its last SSB a log SD of only {past.ssb_sd:.1g}. A column ssb_sd is in tonnes, "
            "and is no CV. Or give model.numbers_sd.",
            "ssb_sd_small",
            "uncertainty",
            "medium",
        )
    else:
        text = f"The starting numbers have the log SD that {file} states for its last SSB, {past.ssb_sd:.2f}."
        yield Note(text, "ssb_sd_stated", "uncertainty")


def on_regime_shifts(model: "AssessedStock", fitting: CurveFitting) -> Iterator[Note]:
    """Signs that the future will not be like the past that it is built from."""
    if fitting.regime_shift:
        yield fitting.regime_shift.check()
    yield from regime_shifts.trends(model.assessment)
    now = model.quiet()
    (last_year,) = model.past[-1]
    year_1 = model.expose(model.start(now), 0, now)
    with_last_biology = replace(last_year.exposed, numbers=year_1.numbers)
    yield from regime_shifts.jump(
        model.assessment, year_1.ssb(last_year.f).item(), with_last_biology.ssb(last_year.f).item()
    )


def on_blim(model: "AssessedStock") -> Iterator[Note]:
    """A Check where B_lim is our guess."""
    if has_official_blim(model.conditioning):
        return
    if model.blim_method == "break":
        basis = "the break of a hockey stick"
    else:
        basis = "the mean of the three lowest SSBs that gave above-median recruitment"
    yield Note(
        f"B_lim is a guess: {model.conditioning.default_blim():.7g} t, {basis}. "
        "Give the official one as model.blim; mse refpoints shows other candidates.",
        "blim_guessed",
        "reference_points",
        "high",
    )


def on_selection(recent: RecentYears) -> Iterator[Note]:
    """A Check where the recent fishery hardly touched the ages of Fbar."""
    selection = np.ravel(recent.mean()["selection"])
    if selection.max() <= STEEPEST_SELECTION:
        return
    first, last = recent.span
    yield Note(
        f"in {first}–{last}, F at age {recent.past.ages[selection.argmax()]} was {selection.max():,.0f} times Fbar, "
        "so a usual Fbar would wipe out that age. "
        "Choose years with a fishery, as model.recent_years, or other model.fbar_ages.",
        "selection_steep",
        "biology",
        "medium",
    )
