"""What a file leaves unsaid, worked out from what it does say. Each inference leaves a note."""

import numpy as np

from mse.base.arrays import Array
from mse.readers.assessment import Assessment, ReadOptions
from mse.readers.draft import Draft, Tables, span
from mse.readers.files import refusal
from mse.readers.names import NUMBER_UNITS, WEIGHT_UNITS

LIGHTEST, HEAVIEST = 0.002, 1000.0  # kg: the bounds of a believable weight at the heaviest age
SURELY_KG = 100.0  # a weight between this and HEAVIEST may be a tuna in kg or a herring in grams
SMALLEST_SSB, LARGEST_SSB = 100.0, 1e8  # t: beyond these the unit of numbers is in doubt


def median(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def thousandfold(top: Array, bottom: Array) -> float | None:
    """The power of 1000 by which two series differ, if they do so within a factor of 5."""
    power = median(np.log10(top / bottom)) / 3
    return 1000.0 ** round(power) if abs(power) < 5 and abs(power - round(power)) < np.log10(5) / 3 else None


def unit_of(scale: float | None, units: dict[str, float]) -> str | None:
    return next((unit for unit, size in units.items() if scale and np.isclose(scale, size)), None)


def units(draft: Draft, options: ReadOptions, raw: Assessment) -> tuple[float, float]:
    """The factors that turn the file's numbers into thousands and its weights into kg."""
    heaviest = float(np.median(raw.stock_weight, axis=1).max())

    def believable(unit: str | None) -> str | None:
        return unit if unit in WEIGHT_UNITS and LIGHTEST <= heaviest * WEIGHT_UNITS[unit] <= HEAVIEST else None

    tonnes = thousands = None
    if draft.stated_in_tonnes:
        tonnes = thousandfold(raw.stated["ssb"], raw.ssb) or thousandfold(raw.stated["catch"], raw.catch)
        thousands = thousandfold(raw.stated["recruits"], raw.recruits)
    weight_label, number_label = draft.tables["stock_weight"].unit, draft.tables["numbers"].unit
    if weight_label in WEIGHT_UNITS and not believable(weight_label) and not options.weight_unit:
        draft.notes.append(f"Check: weights are labelled {weight_label}, but the heaviest is {heaviest:.3g}.")

    by_totals = "to agree with the stated SSB or catch in tonnes"
    number, why_number = first_known(
        (options.number_unit, "as model.number_unit says"),
        (number_label if number_label in NUMBER_UNITS else None, "as the file says"),
        (unit_of(thousands, NUMBER_UNITS), "to agree with the stated recruits in thousands"),
    )
    weight, why_weight = first_known(
        (options.weight_unit, "as model.weight_unit says"),
        (believable(weight_label), "as the file says"),
        (
            believable(unit_of(tonnes and tonnes / NUMBER_UNITS[number or "thousands"], WEIGHT_UNITS)),
            by_totals,
        ),
        ("kg" if LIGHTEST <= heaviest < SURELY_KG else "g" if heaviest > HEAVIEST else None, ""),
    )
    if not weight:
        raise refusal(draft.path, f"weights reach {heaviest:.3g}, in no clear unit. Give model.weight_unit=kg, g or t.")
    if not number:
        number, why_number = first_known((unit_of(tonnes and tonnes / WEIGHT_UNITS[weight], NUMBER_UNITS), by_totals))
    number = number or "thousands"
    for what, unit, why in (("number", number, why_number), ("weight", weight, why_weight)):
        assumed = f"Check: {what}s have no unit, and are taken as {unit}; if not, give model.{what}_unit."
        if assumed not in draft.notes:  # as in the folder of an assessment that had to assume it
            draft.notes.append(f"{what.title()}s are in {unit}, {why}." if why else assumed)
    largest = raw.ssb.max() * NUMBER_UNITS[number] * WEIGHT_UNITS[weight]
    if not options.number_unit and not SMALLEST_SSB <= largest <= LARGEST_SSB:
        likely = "millions" if largest < SMALLEST_SSB else "ones"
        draft.notes.append(f"Check: the largest SSB is {largest:.3g} t. Should it be model.number_unit={likely}?")
    return NUMBER_UNITS[number], WEIGHT_UNITS[weight]


def first_known(*candidates: tuple[str | None, str]) -> tuple[str | None, str]:
    return next((candidate for candidate in candidates if candidate[0]), (None, ""))


def natural_mortality(draft: Draft, tables: Tables) -> Array:
    """M at age from the fall in each cohort's numbers, where that gives the same M in every year."""
    n, f = tables["numbers"], tables["fishing_mortality"]
    if n.shape[2:] == (1, 1) and min(n.shape[:2]) > 3:
        implied = (np.log(n[:-2, :-1] / n[1:-1, 1:]) - f[:-2, :-1])[..., 0, 0]  # short of any plus group
        m = np.array([median(row) for row in implied]).round(3)
        if (m > 0).all() and np.mean(abs(implied - m[:, None]) < 0.005) > 0.95:
            values = f"{m[0]:g}" if np.ptp(m) == 0 else ", ".join(f"{x:g}" for x in m)
            draft.notes.append(
                f"Check: the file gives no M. Its numbers and F imply {values}, which the two oldest ages "
                "take from the age before; if not, give model.natural_mortality."
            )
            return np.pad(m, (0, 2), mode="edge")
    raise refusal(draft.path, "there is no natural mortality. Give model.natural_mortality=0.2, or one an age.")


def plus_group(draft: Draft, tables: Tables) -> bool:
    """Whether the oldest age keeps its own survivors."""
    n = tables["numbers"][:, :, 0].sum(-1)
    z = tables["fishing_mortality"] + tables["natural_mortality"]
    survivors = (tables["numbers"] * np.exp(-z))[-2:, :-1, -1].sum(-1)
    with_own, without = (median(abs(np.log(n[-1, 1:] / s))) for s in (survivors.sum(axis=0), survivors[0]))
    found = not without < with_own
    draft.notes.append(
        f"The oldest age is {'' if found else 'not '}taken as a plus group, which fits its numbers better; "
        f"otherwise give model.plus_group={str(not found).lower()}."
    )
    return found


def fbar_ages(draft: Draft, raw: Assessment) -> tuple[int, int]:
    """The ages whose mean F is the stated one or, failing that, those that give most of the catch."""
    ages, sums = raw.ages, np.pad(raw.fishing_mortality.cumsum(axis=0), ((1, 0), (0, 0)))
    misfits = {
        (first, last): median(abs((sums[last + 1] - sums[first]) / (last + 1 - first) / raw.stated["f"] - 1))
        for first in range(len(ages) if "f" in draft.stated else 0)
        for last in range(first, len(ages))
    }
    close = {pair: round(misfit, 6) for pair, misfit in misfits.items() if misfit < 0.01}
    if close:
        first, last = min(close, key=lambda pair: close[pair])
        draft.notes.append(f"Fbar is over ages {span(ages[first : last + 1])}, which gives the stated series.")
    else:
        catch = (raw.catch_numbers * raw.catch_weight).sum(axis=1).cumsum()
        first, last = (int(np.argmax(catch >= share * catch[-1])) for share in (0.2, 0.8))
        draft.notes.append(
            "Check: the file gives no ages for Fbar, so those of the middle 60 % of the catch are used: "
            f"model.fbar_ages=[{ages[first]},{ages[last]}]. Give that key to choose others."
        )
    return int(ages[first]), int(ages[last])
