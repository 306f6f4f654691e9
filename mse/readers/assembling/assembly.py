"""From what a file says to an Assessment: choose the years and ages, fill, check, fold and scale."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.base.arrays import Array
from mse.readers.assembling import gaps, inference
from mse.readers.assembling.cross_check import SERIES, against_the_catch, differences, oddities
from mse.readers.assembling.observations import observations
from mse.readers.assembling.units import align_labels, align_weights, in_our_units
from mse.readers.assessment import Assessment, Observations, ReadOptions
from mse.readers.draft import BEFORE_SPAWNING, COUNTS, RATES, WEIGHTS, Draft, Table, Tables, places, span
from mse.readers.files import refusal
from mse.readers.folding import fold, join_oldest, ratio, spawning_season


def assemble(draft: Draft, options: ReadOptions) -> Assessment:
    """Check, complete and scale what a reader found. This changes the draft, and adds to its notes."""
    require(draft)
    align_labels(draft)
    ages, years = extent(draft)
    tables = {name: table.on(ages, years) for name, table in draft.tables.items()}
    for values in tables.values():
        if any(size not in (1, full) for size, full in zip(values.shape, tables["numbers"].shape, strict=True)):
            raise refusal(draft.path, "its tables do not have the same seasons, sexes and areas.")
    gaps.mend_odd_cells(draft, tables)
    gaps.cover_older_ages(draft, tables, ages)
    add_natural_mortality(draft, options, tables)
    add_spawning_time(draft, options, tables)
    plus_group = has_plus_group(draft, options, tables)
    gaps.check(draft, tables, ages, years, complete=False)
    if plus_group:
        join_plus_group(draft, tables, ages, years)
    fill(draft, tables, ages)
    gaps.check(draft, tables, ages, years, complete=True)

    stated = {name: draft.series(name, years) for name in SERIES}
    if "catch" not in draft.stated and (tables["landed_fraction"] == 1).all():
        stated["catch"] = draft.series("landings", years)
        draft.sizes |= {"catch": 1.0} if "landings" in draft.sizes else {}
    raw = Assessment(
        name=draft.name,
        format=draft.format,
        years=years,
        ages=ages,
        plus_group=plus_group,
        fbar_ages=(int(ages[0]), int(ages[-1])),
        next_numbers=next_numbers(draft, ages, years),
        stated=stated,
        official=_official(draft, options),
        notes=(),
        observations=Observations(),
        iterations=dict(iterations(draft, ages, years)),
        ssb_sd=ssb_sd(draft, years),
        survival_sd=None if draft.survival_sd is None else draft.survival_sd[-len(ages) :],
        is_bias_corrected=draft.is_bias_corrected,
        files=tuple(draft.files or [draft.path]),
        **one_stock(draft, tables),
    )
    raw = with_fbar_ages(draft, options, raw)
    past, thousands, kg = in_our_units(draft, options, raw)
    if counts := [ratios.shape[-1] for ratios in past.iterations.values()]:
        if len(set(counts)) > 1:
            raise refusal(draft.path, "its tables do not have the same number of iterations.")
        draft.note(
            f"The best estimate is the median of the file's {counts[0]} iterations, cell by cell.",
            "median_of_iterations",
            "uncertainty",
        )
    if draft.has_results:
        draft.notes += [*oddities(past), *differences(past)]
        if caught := draft.tables.get("catch_numbers"):
            draft.notes += against_the_catch(past, thousands * caught.on(ages, years).sum(axis=(2, 3)))
    return replace(
        past,
        notes=(*dict.fromkeys(draft.notes), *draft.contents.notes()),
        observations=observations(draft, options, past, thousands, kg),
    )


def has_plus_group(draft: Draft, options: ReadOptions, tables: Tables) -> bool:
    """From the key, or else the file, or else the numbers at the oldest age."""
    for given in (options.plus_group, draft.plus_group):
        if given is not None:
            return given
    return draft.tables["numbers"].plus_group or inference.plus_group(draft, tables)


def _official(draft: Draft, options: ReadOptions) -> dict[str, float]:
    """An official F is a mean over the file's own ages."""
    if options.fbar_ages in (None, draft.fbar_ages) or not any(name.startswith("f_") for name in draft.official):
        return draft.official
    draft.note(
        "the file's reference points for F are not used, as model.fbar_ages gives other ages.",
        "official_f_unused",
        "reference_points",
        "medium",
    )
    return {name: value for name, value in draft.official.items() if not name.startswith("f_")}


def require(draft: Draft) -> None:
    """Refuse a draft that lacks a table for which nothing can stand in."""
    draft.tables = {name: table for name, table in draft.tables.items() if not np.isnan(table.values).all()}
    tables = draft.tables
    for name, other in (("stock_weight", "catch_weight"), ("catch_weight", "stock_weight")):
        if name not in tables and other in tables:
            tables[name] = tables[other]
            draft.note(f"the file gives no {name}, so {other} is used for it.", "weight_borrowed", "biology", "low")
    if lacking := [name for name in ("numbers", "fishing_mortality", "maturity", "stock_weight") if name not in tables]:
        results = " If it holds an assessment's inputs only, run mse assess on it." if "numbers" in lacking else ""
        raise refusal(draft.path, f"it lacks {' and '.join(lacking)} at age.{results}")


def given(table: Table, axis: int, nonzero: bool = False) -> Array:
    """The ages (axis 0) or years (axis 1) at which a table has a value."""
    labels = (table.ages, table.years)[axis]
    present = ~np.isnan(table.values) & ((table.values != 0) | (not nonzero))
    return np.arange(10_000) if labels is None else labels[np.moveaxis(present, axis, 0).any(axis=(1, 2, 3))]


def extent(draft: Draft) -> tuple[Array, Array]:
    """The ages and years that the assessment estimated."""
    tables = draft.tables
    n, f = tables["numbers"], tables["fishing_mortality"]
    if n.ages is None or n.years is None or not n.values.any():
        raise refusal(n.path, "numbers must be given for each age and year.")
    ages = n.ages[n.ages >= max(given(n, 0, nonzero=True).min(initial=10_000), given(f, 0)[0])]
    needed = [name for name in ("numbers", *RATES, "maturity", *WEIGHTS[:2]) if name in tables]
    first = max(given(tables[name], 1)[0] for name in needed)
    # Years after the last with a catch are forecasts.
    catches = [*draft.stated.get("catch", ()), *draft.stated.get("landings", ())]
    catches += list(given(tables["catch_numbers"], 1)) if "catch_numbers" in tables else []
    last = min(given(n, 1)[-1], given(f, 1)[-1], max(catches or given(tables["catch_weight"], 1)))
    if last not in given(f, 1, nonzero=True) and draft.stated.get("catch", {}).get(last) != 0:
        draft.note(
            f"F is zero at every age in {last}, which is taken to mean that it was not estimated.", "last_f_zero"
        )
        last -= 1
    years = np.arange(first, last + 1)
    if len(ages) < 2 or len(years) < 2:
        raise refusal(draft.path, "its tables have fewer than two ages or two years in common.")
    if ages[0] > n.ages[0]:
        draft.note(f"Ages below {ages[0]} have no numbers or no F, and are left out.", "young_ages_left_out")
    if f.ages is not None and (f.ages[0] < n.ages[0] or f.ages[-1] > n.ages[-1]):
        draft.note(
            f"F is given for ages {span(f.ages)}, but numbers only for {span(n.ages)}.", "ages_differ", severity="low"
        )
    if first > n.years[0]:
        draft.note(f"Years before {first} are left out, because some tables start then.", "early_years_left_out")
    if last + 1 < n.years[-1]:
        draft.note(
            f"years after {last} lack F or a catch, and are left out as forecasts.", "forecast_years", severity="minor"
        )
    elif last < n.years[-1]:
        draft.note(f"The history ends in {last}, the last year with both an estimate of F and a catch.", "history_ends")
    return ages, years


def add_natural_mortality(draft: Draft, options: ReadOptions, tables: Tables) -> None:
    """From the key, or else the file, or else the decline of the cohorts."""
    ages, _, seasons, _ = shape = tables["numbers"].shape
    if options.natural_mortality is not None:
        m = np.array(options.natural_mortality, float).ravel()
        if len(m) not in (1, ages):
            raise refusal(draft.path, f"model.natural_mortality has {len(m)} values for {ages} ages.")
        replaced = ", in place of the one with which N and F were estimated" if RATES[1] in tables else ""
        draft.note(f"M is as model.natural_mortality says{replaced}.", "m_from_key", "biology")
    elif "natural_mortality" not in tables:
        m = inference.natural_mortality(draft, tables)
    else:
        if any(tables[name].shape[2] != seasons for name in RATES):
            raise refusal(draft.path, "numbers are given by season, so F and M must be too.")
        return
    tables["natural_mortality"] = np.broadcast_to(m[:, None, None, None] / seasons, shape).copy()


def add_spawning_time(draft: Draft, options: ReadOptions, tables: Tables) -> None:
    """The shares of F and M before spawning, where keys give them."""
    ages, years = tables["numbers"].shape[:2]
    for name in BEFORE_SPAWNING:
        if getattr(options, name) is None:
            continue
        shares = np.ravel(getattr(options, name))
        if len(shares) not in (1, ages):
            raise refusal(draft.path, f"model.{name} has {len(shares)} values for {ages} ages.")
        tables[name] = shares[:, None, None, None] * np.ones((ages, years, 1, 1))
        draft.note(
            f"The share of {name[0].upper()} before spawning is as model.{name} says.", "spawning_from_key", "biology"
        )


def join_plus_group(draft: Draft, tables: Tables, ages: Array, years: Array) -> None:
    """Inputs often run to older ages than the estimates do."""
    longer = {
        name: table
        for name, table in draft.tables.items()
        if table.ages is not None and table.ages[-1] > ages[-1] and name not in RATES
    }
    if not longer.keys() - COUNTS:
        return
    if "catch_numbers" not in longer:
        draft.note(
            f"the plus group takes the values of age {ages[-1]}; those of older ages are not used.",
            "older_ages_unused",
            "biology",
            "minor",
        )
        return
    oldest = np.arange(ages[-1], given(longer["catch_numbers"], 0)[-1] + 1)
    caught = longer["catch_numbers"].on(oldest, years)
    for name, table in longer.items():
        values = table.on(oldest, years)
        joined = np.nansum(values, axis=0) if name in COUNTS else join_oldest(values, caught * ~np.isnan(values))
        tables[name] = np.where((ages == ages[-1])[:, None, None, None], joined, tables[name])
    draft.note(
        f"The plus group's biology is the mean of ages {span(oldest)}, weighted by the catch at age.",
        "plus_group_joined",
        "biology",
    )


def fill(draft: Draft, tables: Tables, ages: Array) -> None:
    """Supply the optional tables, and values that are missing because nothing depends on them."""

    def default(name: str, value: Array | float, where: Array | bool = True) -> None:
        values = tables.get(name, np.full((*tables["numbers"].shape[:2], 1, 1), np.nan))
        tables[name] = np.where(np.isnan(values) & where, value, values)

    caught, landed, discarded = (tables.pop(name, np.full(1, np.nan)) for name in COUNTS)
    if "landed_fraction" not in tables:
        default("landed_fraction", landed_fraction(draft, tables, caught, landed, discarded))
        default("landed_fraction", 1.0)
    unfished = tables["fishing_mortality"] == 0
    default("landed_fraction", 1.0, unfished | (caught == 0))
    align_weights(draft, tables)
    default("stock_weight", 0.0, tables["maturity"] == 0)
    if (np.isnan(tables["catch_weight"]) & ~unfished & (caught == 0) & ~np.isnan(tables["stock_weight"])).any():
        draft.note(
            "Where no fish were caught and the catch weight is missing, the stock weight is used.",
            "catch_weight_filled",
            "biology",
        )
    default("catch_weight", tables["stock_weight"], unfished | (caught == 0))
    landings_weight = tables.pop("landings_weight", None)
    if absent := [name for name in BEFORE_SPAWNING if name not in tables]:
        draft.note(
            f"The file gives no {' or '.join(absent)}, so 0 is used (spawning on 1 January).",
            "no_spawning_time",
            "biology",
        )
    if "m_before_spawning" in tables:  # FLR leaves it out in seasons with no spawning
        closed = np.isnan(tables["m_before_spawning"]).all(axis=(0, 1, 3), keepdims=True)
        tables["maturity"] = np.where(closed, 0, tables["maturity"])
    for name in BEFORE_SPAWNING:
        default(name, 0.0, name in absent or tables["maturity"] == 0)
    gaps.fill_gaps(draft, tables, ages)
    if (tables["landed_fraction"] == 1).all():
        draft.note("The file gives no discards, so all of the catch is landed.", "no_discards")
    elif landings_weight is None:
        draft.note(
            "The file gives no landings_weight, so landed fish weigh the same as the whole catch.", "no_landings_weight"
        )
    else:
        tables["landings_weight"] = landings_weight
        default("landings_weight", tables["catch_weight"], unfished | (tables["landed_fraction"] % 1 == 0))
        gaps.fill_gaps(draft, tables, ages)
    tables.setdefault("landings_weight", tables["catch_weight"])


def landed_fraction(draft: Draft, tables: Tables, caught: Array, landed: Array, discarded: Array) -> Array | float:
    """From any two of the numbers caught, landed and discarded. A table that the file lacks is NaN."""
    landed = np.where(np.isnan(landed), caught - discarded, landed)
    if not (landed > 0).any():
        return 1.0
    # Some files hold 0.001 in place of the discards. Taken as all landed, their catch would weigh more than it did.
    has_token_discards = np.nansum(caught - landed - discarded) > 1000 * np.nansum(discarded)
    weight_if_all_landed = np.nansum(caught * tables.get("landings_weight", 0), axis=0)
    weight_of_catch = np.nansum(caught * tables["catch_weight"], axis=0)
    if has_token_discards and (weight_if_all_landed > 1.01 * weight_of_catch).any():
        draft.note(
            "The file's discards are next to nothing, so they are taken as its catch less its landings.",
            "discards_inferred",
        )
        discarded = caught - landed
    total = np.where(np.isnan(discarded), caught, landed + discarded)
    return np.clip(ratio(landed, total, np.nan), 0, 1)


def one_stock(draft: Draft, tables: Tables) -> Tables:
    """From (ages, years, seasons, parts) to (ages, years)."""
    _, _, seasons, parts = tables["numbers"].shape
    if seasons == parts == 1:
        return {name: values[..., 0, 0] for name, values in tables.items()}
    if parts > 1:
        draft.note(f"The {parts} sexes, areas or morphs are folded into one stock.", "parts_folded")
    if seasons > 1:
        draft.note(
            f"The {seasons} seasons are folded into a year: F and M are their sums, spawning is in season "
            f"{spawning_season(tables) + 1}, and recruits are counted as they enter.",
            "seasons_folded",
        )
    draft.note("Folding keeps survivors, SSB and the catch in tonnes, by adjusting maturity and weights.", "folding")
    return fold(tables)


def next_numbers(draft: Draft, ages: Array, years: Array) -> Array | None:
    """At age on 1 January after the last year, NaN where the file has none; None if it has none at all."""
    numbers = draft.tables["numbers"].on(ages, years[-1:] + 1)[:, 0, 0].sum(-1)
    known = (numbers > 0) & (numbers < gaps.LARGEST_OTHER)  # programs write 0 for what they did not estimate
    return np.where(known, numbers, np.nan) if known.any() else None


def iterations(draft: Draft, ages: Array, years: Array) -> Iterator[tuple[str, Array]]:
    """As ratios to their median, which hold whatever is then done to its units and its plus group."""
    for name, table in draft.tables.items():
        if table.iterations is not None and name not in COUNTS:
            its_years = np.append(years, years[-1] + 1) if name == "numbers" else years
            padded = np.pad(table.iterations, [(0, 1), (0, 1), (0, 0)], constant_values=np.nan)
            values = padded[np.ix_(places(table.ages, ages), places(table.years, its_years))]
            ratios = np.nan_to_num(ratio(values, np.median(values, axis=2, keepdims=True), 1.0), nan=1)
            if np.ptp(ratios, axis=2).max() > 1e-9:
                yield name, ratios


def ssb_sd(draft: Draft, years: Array) -> float | None:
    """Of the last year's log SSB, from its standard error or its 95 % limits."""
    ssb, sd, lower, upper = (draft.series(name, years[-1:])[0] for name in ("ssb", "ssb_sd", "ssb_lower", "ssb_upper"))
    stated = draft.series("ssb_log_sd", years[-1:])[0]
    from_error = np.sqrt(np.log1p((sd / ssb) ** 2))
    from_limits = np.log(upper / lower) / (2 * 1.96)
    return next((float(value) for value in (stated, from_error, from_limits) if 0 < value < 3), None)


def with_fbar_ages(draft: Draft, options: ReadOptions, raw: Assessment) -> Assessment:
    """From the key, or else the file, or else what its stated F or its catch shows."""
    first, last = options.fbar_ages or draft.fbar_ages or inference.fbar_ages(draft, raw)
    if not raw.ages[0] <= first <= last <= raw.ages[-1]:
        raise refusal(
            draft.path,
            f"Fbar ages {first}–{last} are not within {span(raw.ages)}. Give others as model.fbar_ages.",
        )
    if options.fbar_ages:
        draft.note(f"Fbar is over ages {first}–{last}, as model.fbar_ages says.", "fbar_from_key")
    return replace(raw, fbar_ages=(int(first), int(last)))
