"""The history that the tables give, beside the one that the file states."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mse.base.arrays import Array
from mse.base.notes import Note
from mse.base.wording import listed, rounded
from mse.readers.assessment import Assessment
from mse.readers.draft import span

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 0.001
SLIP, MISFIT = 20, 1.3  # times
SERIES = {"ssb": "SSB", "recruits": "Recruitment", "f": "Fbar", "catch": "Catch"}
CAUSES = {
    "ssb": "the stated series is from another run, or uses other weights, maturity or spawning time",
    "recruits": "the stated series is from another run, or counts recruits at another age or time",
    "f": "the stated series is from another run, or is over other ages or weighted",
    "catch": "the stated catch is the one reported, not the one fitted, or rests on other weights or fleets",
}


def computed(assessment: Assessment) -> dict[str, Array]:
    """By year, from the tables: SSB and catch in tonnes, recruits in thousands, and Fbar."""
    return {
        "ssb": assessment.ssb,
        "recruits": assessment.recruits,
        "f": assessment.fbar,
        "catch": assessment.catch,
    }


def history(assessment: Assessment) -> "pd.DataFrame":
    """By year, ssb, recruits, f and catch from the at-age tables, then as the file states them."""
    import pandas as pd

    stated = {f"stated_{name}": assessment.stated[name] for name in SERIES}
    return pd.DataFrame({"year": assessment.years} | computed(assessment) | stated)


def rounding(values: Array) -> float:
    """Half of the last decimal place that the values use."""
    values = values[np.isfinite(values)]
    return next((0.5 / 10**places for places in range(7) if np.array_equal(values.round(places), values)), 0.0)


def differences(assessment: Assessment) -> Iterator[Note]:
    """A note for each stated series that the tables do not give, beyond their rounding."""
    for name, ours in computed(assessment).items():
        stated = assessment.stated[name]
        slack = rounding(stated) + (rounding(assessment.fishing_mortality) if name == "f" else 0)
        apart = (abs(ours - stated) > TOLERANCE * stated + slack) & (stated > 0)
        if apart.any():
            percent = 100 * (ours[apart] / stated[apart] - 1)
            worst = np.argmax(abs(percent))
            typical = np.median(abs(percent))
            cause = "the tables are rounded" if abs(percent[worst]) < 0.5 else CAUSES[name]
            keys = spawning_time(assessment) if name == "ssb" and typical > 0.5 else None
            # Models do not fit catches exactly.
            is_far = typical > 15 if name == "catch" else typical > 2 or abs(percent[worst]) > 10
            yield Note(
                f"{SERIES[name]} from the tables differs from the file's own in "
                f"{apart.sum()} of {np.isfinite(stated).sum()} years: typically by {typical:.1f} %, and most in "
                f"{assessment.years[apart][worst]} ({percent[worst]:+.1f} %). {keys or f'The likely cause: {cause}.'}",
                "differs_from_stated",
                "input",
                "high" if is_far else "info",
            )


def spawning_time(assessment: Assessment) -> str | None:
    """The keys that give the stated SSB, if any do: one share for F and M alike, or else one for each."""
    from scipy.optimize import least_squares

    stated = assessment.stated["ssb"]
    known = (stated > 0) & (assessment.ssb > 0)

    def misfit(shares: Array) -> Array:
        moved = replace(assessment, f_before_spawning=shares[0], m_before_spawning=shares[-1])
        return np.log(moved.ssb[known] / stated[known])

    if known.sum() < 5:
        return None
    fits = (least_squares(misfit, np.full(count, 0.3), bounds=(0, 1)).x.round(4) for count in (1, 2))
    shares = min(fits, key=lambda each: abs(misfit(each)).max() + 0.001 * len(each))
    keys = f"model.f_before_spawning={shares[0]:g} model.m_before_spawning={shares[-1]:g}"
    return f"They agree with {keys}." if abs(misfit(shares)).max() < 0.01 else None


def oddities(assessment: Assessment) -> Iterator[Note]:
    """What is possible, but more often a fault in the file."""
    ages, fished = assessment.ages, assessment.fishing_mortality.sum(axis=1) > 0
    between = ~fished & (fished.cumsum() > 0) & (fished[::-1].cumsum()[::-1] > 0)
    if between.any():
        text = f"F is zero in every year at age {span(ages[between])}, though older fish are caught."
        yield Note(text, "age_never_fished", "input", "low")
    weightless = (assessment.stock_weight == 0) & (assessment.maturity * assessment.numbers > 0)
    weightless |= (assessment.catch_weight == 0) & (assessment.catch_numbers > 0)
    if weightless.any():
        text = f"fish that spawn or are caught weigh nothing {_first(assessment, weightless)}."
        yield Note(text, "weightless_fish", "biology", "low")
    if (over := assessment.landings > 1.01 * assessment.catch).any():
        text = (
            f"the landings outweigh the catch in {over.sum()} years, up to {assessment.years[over][-1]}. "
            "The landed fractions and the weights of the landings and the catch do not agree."
        )
        yield Note(text, "landings_exceed_catch", "input", "low")
    if not assessment.ssb.any():
        yield Note("SSB is zero in every year.", "ssb_zero", "input", "critical")
    elif (barren := assessment.ssb == 0).any():
        text = f"SSB is zero in {listed(map(str, assessment.years[barren]))}, which is far from its usual value."
        yield Note(text, "ssb_zero", "input", "critical")
    yield from _slips(assessment)


def _slips(assessment: Assessment) -> Iterator[Note]:
    """A cell or a year that is in another unit, or was mistyped."""
    for name in ("stock_weight", "catch_weight", "natural_mortality"):
        values = getattr(assessment, name)
        usual = np.median(values, axis=1, keepdims=True)
        counts = assessment.catch_numbers > 0 if name == "catch_weight" else assessment.numbers > 0
        is_high = values > SLIP * np.maximum(usual, np.median(usual))  # the youngest may well weigh next to nothing
        is_low = (values < usual / SLIP).all(axis=0) & (values.any(axis=0) | (name == "natural_mortality"))
        if (odd := (is_high | is_low) & counts).any():
            text = f"{name} is far from its usual value {_first(assessment, odd)}. Is it in another unit?"
            yield Note(text, "cell_far_from_usual", "units", "critical")
    survivors = assessment.numbers * np.exp(-assessment.fishing_mortality - assessment.natural_mortality)
    change = np.median(assessment.numbers[1:, 1:] / survivors[:-1, :-1], axis=0)
    if (odd := (change > SLIP) | (change < 1 / SLIP)).any():
        year, times = assessment.years[1:][odd][0], change[odd][0]
        text = f"numbers in {year} are {rounded(times)} times the year before's survivors. Another unit?"
        yield Note(text, "numbers_jump", "units", "critical")


def against_the_catch(assessment: Assessment, caught: Array) -> Iterator[Note]:
    """`caught` is the file's catch, (ages, years), in thousands if it has the unit of the numbers."""
    known = (caught > 0) & (assessment.catch_numbers > 0)
    is_shares = np.isclose(np.median(np.nansum(caught, axis=0)), [1, 100], rtol=0.01).any()
    if not known.any() or is_shares or (assessment.stated["catch"] > 0).any():  # a total is the sharper test
        return
    ratio = np.median(assessment.catch_numbers[known] / caught[known])
    rest = ratio / 1000 ** np.round(np.log10(ratio) / 3)  # the two may well be in thousands and in ones
    if not 1 / MISFIT < rest < MISFIT:
        text = (
            f"N and F give {ratio:.3g} times the file's own catch at age. Are the numbers in another unit, or "
            "is F something else, such as Z?"
        )
        yield Note(text, "catch_at_age_misfit", "units", "critical")


def _first(assessment: Assessment, cells: Array) -> str:
    year, age = np.argwhere(cells.T)[0]
    more = f" and in {cells.sum() - 1} more cells" if cells.sum() > 1 else ""
    return f"at age {assessment.ages[age]} in {assessment.years[year]}{more}"
