"""The units of a file's numbers, weights and totals, from the best evidence that it holds.

That is a key; then a table's own label; then a total whose unit is known. Without any, the usual unit is assumed, since
tables and totals that agree with each other may all be in millions and kilotonnes.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.notes import Note
from mse.base.wording import listed, rounded
from mse.readers.assembling.inference import median
from mse.readers.assessment import Assessment, ReadOptions
from mse.readers.draft import COUNTS, WEIGHTS, Draft
from mse.readers.files import refusal
from mse.readers.names import KG, THOUSANDS, Unit, unit_in

UNIT_ASSUMED = "unit_assumed"  # the code of those notes
LIGHTEST, HEAVIEST = 0.002, 1000.0  # kg: the bounds of a believable weight at the heaviest age
SURELY_KG = 100.0  # a weight between this and HEAVIEST may be a tuna in kg or a herring in grams
# Of the largest SSB, in tonnes. Outside the second, a stock a thousand times larger or smaller would be believable too.
BELIEVABLE, BEYOND_DOUBT = (1e3, 3e7), (2e4, 2e6)


Evidence = Literal["key", "label", "ssb", "catch", "recruits"]  # the last three are totals whose unit is known
WHY: dict[Evidence, str] = {
    "key": "as model.{}_unit says",
    "label": "as the file says",
    "ssb": "to agree with the file's SSB",
    "catch": "to agree with the file's catch",
    "recruits": "to agree with the file's recruits",
}


class Reading(NamedTuple):
    """One view of the unit of numbers, or of weights."""

    size: float  # in thousands, or in kg
    evidence: Evidence | None = None  # none if it is only assumed


def power_apart(top: Array, bottom: Array) -> float | None:
    """The power of 1000 by which two series differ, within a factor of 5; or the power of 10, within a quarter."""
    if not abs(power := median(np.log10(top / bottom))) < 15:
        return None
    if abs(power - 3 * round(power / 3)) < np.log10(5):
        return 1000.0 ** round(power / 3)
    return 10.0 ** round(power) if abs(power - round(power)) < np.log10(1.25) else None


def align_labels(draft: Draft) -> None:
    """Puts each labelled table in the unit of the first of its kind."""
    for names, is_mass in ((WEIGHTS, True), (("numbers", *COUNTS), False)):
        tables = {name: draft.tables[name] for name in names if name in draft.tables}
        labels = {name: each.unit for name, each in tables.items() if each.unit and each.unit.is_mass == is_mass}
        first = next(iter(labels.values()), None)
        for name, table in tables.items():
            factor = labels[name].size / first.size if first and name in labels else 1
            values = np.where(table.values > 0, table.values * factor, table.values)  # −1 stays a mark for missing
            draft.tables[name] = replace(table, values=values, unit=first if name in labels else None)


def align_weights(draft: Draft, tables: dict[str, Array]) -> None:
    """Where the labels have not done it."""
    for name in (name for name in WEIGHTS[1:] if name in tables):
        if not 0.01 < (factor := power_apart(tables["stock_weight"], tables[name]) or 1) < 100:
            tables[name] = tables[name] * factor
            draft.note(
                f"{name} is multiplied by {factor:g}, to be in the unit of stock_weight.",
                "weights_rescaled",
                "units",
                "low",
            )


def in_our_units(draft: Draft, options: ReadOptions, raw: Assessment) -> tuple[Assessment, float, float]:
    """With the factors that turned its numbers into thousands and its weights into kg."""
    weight = _weights(draft, options, raw)
    number = _numbers(draft, options, raw, weight.size)
    thousands, kg = number.size, weight.size
    past = replace(
        raw,
        numbers=raw.numbers * thousands,
        next_numbers=None if raw.next_numbers is None else raw.next_numbers * thousands,
        **{name: getattr(raw, name) * kg for name in WEIGHTS},
    )
    heaviest = float(np.median(past.stock_weight, axis=1).max())
    said = [*_said(options, number, weight, past.ssb.max(), heaviest), *_or_grams(options, number, weight, heaviest)]
    if any(note.code == UNIT_ASSUMED for note in draft.notes):  # our own results, whose labels rest on that assumption
        said = [note for note in said if note.code != "unit_known"]
    draft.notes += [note for note in said if note not in draft.notes]
    stated = raw.stated | dict(_stated(draft, options, raw, thousands, kg))
    return replace(past, stated=stated, official=_official(past, thousands * kg)), thousands, kg


def _from_totals(draft: Draft, raw: Assessment, known: float) -> Reading | None:
    """The unit of numbers, given that of weights; or the other way round. A labelled total comes first."""
    ours: dict[Evidence, Array] = {"ssb": raw.ssb * known, "catch": raw.catch * known}
    independent = [name for name in ours if name not in draft.in_table_units]
    for name in sorted(independent, key=lambda name: name not in draft.sizes):
        if factor := power_apart(raw.stated[name], ours[name]):
            return Reading(factor, name if name in draft.sizes else None)
    return None


def _from_recruits(draft: Draft, raw: Assessment) -> Reading | None:
    factor = power_apart(raw.stated["recruits"], raw.recruits)
    if "recruits" in draft.in_table_units or not factor:
        return None
    return Reading(factor, "recruits" if "recruits" in draft.sizes else None)


def _given(key: str | None, label: Unit | None, usual: Unit) -> Iterator[Reading]:
    if key and (unit := unit_in(key)):
        yield Reading(unit.size / usual.size, "key")
    if label:
        yield Reading(label.size / usual.size, "label")


def _weights(draft: Draft, options: ReadOptions, raw: Assessment) -> Reading:
    heaviest = float(np.median(raw.stock_weight, axis=1).max())
    readings = list(_given(options.weight_unit, draft.tables["stock_weight"].unit, KG))
    if options.weight_unit:
        return readings[0]
    if readings and not LIGHTEST <= heaviest * readings[0].size <= HEAVIEST:
        draft.note(
            f"weights are labelled {_weight(readings[0])}, but the heaviest is {heaviest:.3g}.",
            "weight_label_doubted",
            "units",
            "high",
        )
    number = next(_given(options.number_unit, draft.tables["numbers"].unit, THOUSANDS), _from_recruits(draft, raw))
    totals = _from_totals(draft, raw, number.size if number else 1.0)
    # model.number_unit may mean that unlabelled totals are not tonnes.
    if totals and number and (totals.evidence or not options.number_unit):
        readings.append(totals if number.evidence else Reading(totals.size))
    if not SURELY_KG <= heaviest <= HEAVIEST:
        readings.append(Reading(1.0 if heaviest < SURELY_KG else 1e-3))
    elif totals:
        readings.append(Reading(totals.size))
    for reading in readings:
        if LIGHTEST <= heaviest * reading.size <= HEAVIEST:
            return reading
    raise refusal(draft.path, f"weights reach {heaviest:.3g}, in no clear unit. Give model.weight_unit=kg, g or t.")


def _numbers(draft: Draft, options: ReadOptions, raw: Assessment, kg: float) -> Reading:
    given = next(_given(options.number_unit, draft.tables["numbers"].unit, THOUSANDS), None)
    by_totals = _from_totals(draft, raw, kg)
    if not given:
        by_recruits = _from_recruits(draft, raw)
        for reading in (by_totals, by_recruits):
            if reading and reading.evidence:
                return reading
        return by_recruits or by_totals or Reading(1.0)
    if options.number_unit or not (by_totals and by_totals.evidence) or np.isclose(given.size, by_totals.size):
        return given
    largest = raw.ssb.max() * kg * given.size
    chosen, other = (given, by_totals) if BELIEVABLE[0] <= largest <= BELIEVABLE[1] else (by_totals, given)
    text = (
        f"the file's units disagree. Numbers are labelled {_number(given)}, but its totals need "
        f"{_number(by_totals)}. They are taken as {_number(chosen)}; if not, give model.number_unit={_number(other)}."
    )
    draft.note(text, "units_disagree", "units", "critical")
    return chosen


def _said(options: ReadOptions, number: Reading, weight: Reading, largest: float, heaviest: float) -> Iterator[Note]:
    """Which units were taken, and why. `largest` is the largest SSB in tonnes; `heaviest`, the heaviest age in kg."""
    assumed = {}
    for what, reading, unit in (("number", number, _number(number)), ("weight", weight, _weight(weight))):
        if reading.evidence:
            yield Note(f"{what.title()}s are in {unit}, {WHY[reading.evidence].format(what)}.", "unit_known", "units")
        else:
            assumed[what] = unit
    is_known = number.evidence not in (None, "label")  # labels are often wrong
    is_small, is_large = largest < BELIEVABLE[0], largest > BELIEVABLE[1]
    if assumed:
        is_doubtful = not (is_known or is_small or is_large or BEYOND_DOUBT[0] <= largest <= BEYOND_DOUBT[1])
        keys = listed(f"model.{what}_unit" for what in assumed)
        text = (
            f"{'the' if is_doubtful else 'The'} file has no unit for {listed(f'{what}s' for what in assumed)}. "
            f"We assume {listed(assumed.values())}, for an SSB of up to {rounded(largest)} t and old fish of "
            f"{heaviest:.3g} kg; if not, give {keys}."
        )
        yield Note(text, UNIT_ASSUMED, "units", "minor" if is_doubtful else "info")
    if not is_known and (is_small or is_large):
        likely = f"model.number_unit={_number(Reading(number.size * (1e3 if is_small else 1e-3)))}"
        if is_small and weight == Reading(1e-3):
            likely = f"model.number_unit={_number(number)} model.weight_unit=kg"
        elif is_large and weight.size == 1:
            likely += ", or model.weight_unit=g"
        text = (
            f"an SSB of at most {rounded(largest)} t is implausibly {'small' if is_small else 'large'} for an "
            f"assessed stock. Should it be {likely}?"
        )
        yield Note(text, "ssb_implausible", "units", "critical")


def _or_grams(options: ReadOptions, number: Reading, weight: Reading, heaviest: float) -> list[Note]:
    """No total can tell single fish in kg from thousands of fish in grams."""
    is_guess = weight == Reading(1.0) and np.isclose(number.size, 1e-3) and not options.number_unit
    if not is_guess or number.evidence in ("label", "recruits") or heaviest / 1000 < LIGHTEST:
        return []
    text = (
        f"the oldest fish are taken to weigh {heaviest:.3g} kg. If that is grams, recruits are 1000 times off: "
        "give model.weight_unit=g model.number_unit=thousands."
    )
    return [Note(text, "kg_or_grams", "units", "critical")]


def _stated(
    draft: Draft, options: ReadOptions, raw: Assessment, thousands: float, kg: float
) -> Iterator[tuple[str, Array]]:
    """A total whose unit is known is never changed to fit."""
    ours = {"ssb": raw.ssb, "recruits": raw.recruits, "catch": raw.catch}
    for name in (name for name in ours if name not in draft.sizes):
        scale = thousands * (1 if name == "recruits" else kg)
        if name in draft.in_table_units:
            yield name, raw.stated[name] * scale
        elif not 0.01 < (factor := power_apart(ours[name] * scale, raw.stated[name]) or 1) < 100:
            yield name, raw.stated[name] * factor
            is_keyed = options.number_unit or options.weight_unit
            text = f"stated {name} has no unit, and is multiplied by {factor:g} to match the tables."
            draft.note(
                f"The {text}" if is_keyed else f"the {text}", UNIT_ASSUMED, "units", "info" if is_keyed else "minor"
            )


def _official(past: Assessment, tonnes: float) -> dict[str, float]:
    """A reference point is in tonnes, or in the unit that the tables give: whichever is nearer the stock."""
    usual = max(median(past.ssb), 1e-30)

    def in_tonnes(value: float) -> float:
        return min(value, value * tonnes, key=lambda each: abs(np.log(each / usual)))

    return {name: value if name.startswith("f_") else in_tonnes(value) for name, value in past.official.items()}


def _number(reading: Reading) -> str:
    return str(Unit(reading.size * THOUSANDS.size, False))


def _weight(reading: Reading) -> str:
    return str(Unit(reading.size * KG.size, True))
