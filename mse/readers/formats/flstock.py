"""FLR's FLStock, and the FLIndices that go with it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.wording import listed
from mse.observation.survey import Survey
from mse.readers.draft import Draft, Table, age_pair
from mse.readers.files import plain, refusal
from mse.readers.folding import weighted_mean
from mse.readers.formats.sam import flsam
from mse.readers.names import unit_in
from mse.readers.r.binary import RObject, read_r_binary

POINTS = {
    **{
        plain(name): name
        for name in ("blim", "bpa", "btrigger", "f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim")
    },
    **{"msybtrigger": "btrigger", "flower": "f_msy_lower", "fupper": "f_msy_upper"},
}
RESULTS = ("stock.n", "harvest")
FLSTOCK_SLOTS = {
    "numbers": "stock.n",
    "fishing_mortality": "harvest",
    "natural_mortality": "m",
    "maturity": "mat",
    "stock_weight": "stock.wt",
    "catch_weight": "catch.wt",
    "landings_weight": "landings.wt",
    "discards_weight": "discards.wt",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
    "catch_numbers": "catch.n",
    "landings_numbers": "landings.n",
    "discards_numbers": "discards.n",
}


def flstock(stock: RObject, path: Path, name: str) -> Draft:
    """An FLStock's tables, with the median of any iterations. `name` is that of the R object."""
    draft = Draft(path, "FLStock", " ".join("".join(stock["name"].strings).split()) or name)
    if (kind := "".join(stock["harvest"]["units"].strings).lower()) not in ("f", "na", ""):
        raise refusal(path, f"the harvest slot is in units of {kind[:20]!r}, not F.")
    if kind != "f":
        draft.note("the harvest slot has no unit and is taken as F.", "harvest_unit_assumed", "units", "minor")
    for fit in stock["fitted by"].strings:
        draft.note(f"Numbers and F are those of the fit {fit}.", "results_of_fit")
    iterations = max(stock[slot].array.shape[5] for slot in FLSTOCK_SLOTS.values())

    def values(slot: str) -> Array:
        quant = np.median(stock[slot].array, axis=5)  # age, year, unit, season, area
        if quant.shape[2] * quant.shape[4] > 1:
            units, _, areas = stock["stock.n"].array.shape[2:5]
            quant = np.broadcast_to(quant, (*quant.shape[:2], units, quant.shape[3], areas))
        return quant.swapaxes(2, 3).reshape(*quant.shape[:2], quant.shape[3], -1)

    for quantity, slot in FLSTOCK_SLOTS.items():
        ages, years = (np.array(labels, float) for labels in stock[slot].dimnames[:2])
        unit = unit_in("".join(stock[slot]["units"].strings))
        has_iterations = iterations > 1 and stock[slot].array.shape[5] == iterations
        by_iteration = stock[slot].array.sum(axis=(2, 3, 4)) if has_iterations else None
        draft.tables[quantity] = Table(ages, years, values(slot), path, unit=unit, iterations=by_iteration)
    tables = draft.tables
    discards_weight = tables.pop("discards_weight").values
    if np.isnan(tables["catch_weight"].values).all():
        weights = np.stack([tables["landings_weight"].values, discards_weight])
        numbers = np.stack([tables["landings_numbers"].values, tables["discards_numbers"].values])
        tables["catch_weight"].values = weighted_mean(weights, np.nan_to_num(numbers), 0)
        text = "Catch weights are the mean of the landings' and the discards' weights."
        draft.note(text, "catch_weight_derived", "biology")
    limits = _range(stock)
    draft.fbar_ages = age_pair(limits.get("minfbar", np.nan), limits.get("maxfbar", np.nan))
    draft.plus_group = True if limits.get("plusgroup") == limits["max"] else None
    years = np.array(stock["catch"].dimnames[1], float)
    draft.state(
        "catch",
        years,
        np.median(stock["catch"].array, axis=5).sum(axis=(0, 2, 3, 4)),
        "".join(stock["catch"]["units"].strings),
    )
    draft.official = _benchmark(stock["benchmark"]) or _benchmark(stock["refpts"])
    return draft


def has_results(stock: RObject) -> bool:
    """Whether the FLStock holds numbers and F, and not only an assessment's inputs."""
    return all((stock[slot].array > 0).any() for slot in RESULTS)


def belongs(fit: RObject, stock: RObject) -> bool:
    """Whether a fit of FLSAM or a4a can be of this FLStock."""
    return fit["stock.n"].dimnames[:1] == stock["stock.n"].dimnames[:1]


def with_fit(stock: RObject, fit: RObject, name: str) -> RObject:
    """The stock with a fit's numbers and F, as R's `stock + fit`. Numbers without a label keep the stock's."""
    slots = {slot: RObject(fit[slot].value, dict(fit[slot].attributes)) for slot in RESULTS}
    if not unit_in("".join(slots["stock.n"]["units"].strings)):
        slots["stock.n"].attributes["units"] = stock["catch.n"]["units"]
    return RObject(stock.value, stock.attributes | slots | {"fitted by": RObject([name])})


def _benchmark(points: RObject) -> dict[str, float]:
    """From a data frame of one row, a list, a named vector or an FLPar."""
    names = points.attribute("names").strings or next(iter(points.dimnames), [])
    values = [child.array for child in points.children] or list(points.array.reshape(-1, 1))
    if len(names) != len(values):
        return {}
    found = {POINTS.get(plain(name)): value for name, value in zip(names, values, strict=True)}
    return {
        name: value.item() for name, value in found.items() if name and value.size == 1 and 0 < value.item() < np.inf
    }


def add_flindices(draft: Draft, root: RObject, stock: str = "", alone: bool = True) -> None:
    """The FLIndices in an R file, and any FLSAM.control.

    Args:
        draft: The stock that they are added to.
        root: The file's objects.
        stock: The name of the FLStock. Among several objects of a kind, its own start with this.
        alone: Whether the file has no other FLStock.
    """
    objects = {"": root} if _is_indices(root) else root.elements

    def beside(is_wanted: Callable[[RObject], bool]) -> list[RObject]:
        found = {name: item for name, item in objects.items() if is_wanted(item)}
        return [item for name, item in found.items() if (alone and len(found) == 1) or name.startswith(stock)]

    def the_one(is_wanted: Callable[[RObject], bool]) -> RObject | None:
        names = [name for name, item in objects.items() if is_wanted(item)]
        if names and len(beside(is_wanted)) != 1:
            cause = f"it is not clear which of {', '.join(names)} belongs to {stock or 'the stock'}. Save one."
            raise refusal(draft.path, cause)
        return next(iter(beside(is_wanted)), None)

    if not (indices := the_one(_is_indices)):
        return
    for number, index in enumerate(indices.children or [indices]):
        name = "".join(indices["names"].strings[number : number + 1] or index["name"].strings)
        _add_index(draft, index, name or f"index_{number + 1}")
    fits = beside(flsam.is_fit)
    fit = fits[0] if len(fits) == 1 else None
    control = the_one(flsam.is_control)
    if not control and fit and flsam.is_control(fit["control"]):
        control = fit["control"]
    if control:
        flsam.add_control(draft, control, fit)
        return
    if totals := [survey.name for survey in draft.surveys if survey.measures == "ssb"]:
        text = f"{listed(totals)} is taken to measure SSB. If it does not, give model.surveys.NAME.measures."
        draft.survey_note(text, "index_taken_as_ssb", "low")
    if draft.index_variances:
        text = f"The slot index.var of {listed(draft.index_variances)} is not used, as no FLSAM.control says how."
        draft.survey_note(text, flsam.VARIANCES_UNUSED)


def holds_only_indices(path: Path) -> bool:
    """Whether it is an R file of FLIndices, with at most an FLSAM.control beside them."""
    with suppress(InputError):
        root = read_r_binary(path)
        others = [item for item in root.children if not flsam.is_control(item)]
        return _is_indices(root) or (bool(others) and all(map(_is_indices, others)))
    return False


def _is_indices(item: RObject) -> bool:
    """An FLIndex, or a list of them."""
    return all({"index", "range"} <= index.attributes.keys() for index in item.children or [item])


def _add_index(draft: Draft, index: RObject, name: str) -> None:
    if "".join(index["type"].strings) == "partial":
        draft.survey_note(f"{name} is not used, as it covers a component of the stock.", "survey_unused", "medium")
        return
    limits, (ages, years) = _range(index), index["index"].dimnames[:2]
    is_total = not all(age.isdigit() for age in ages)
    survey = Survey(
        name=name,
        measures="ssb" if is_total else "numbers",
        ages=np.array([] if is_total else ages, int),
        years=np.array(years, int),
        values=np.median(index["index"].array, axis=5).sum(axis=(2, 3, 4)),
        start=limits.get("startf", np.nan),
        end=limits.get("endf", np.nan),
        plus_group=bool(limits.get("plusgroup") == limits["max"]),
    )
    draft.surveys.append(survey)
    variances = index["index.var"].array
    if (variances > 0).any() and variances.shape[:2] == survey.values.shape:
        draft.index_variances[name] = np.median(variances, axis=5).mean(axis=(2, 3, 4))


def _range(item: RObject) -> dict[str, float]:
    return dict(zip(item["range"]["names"].strings, item["range"].array, strict=True))
