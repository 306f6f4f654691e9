"""FLR's FLStock."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.base.wording import listed
from mse.observation.survey import CATCH, Survey
from mse.readers.draft import Draft, Table, age_pair
from mse.readers.files import plain, refusal
from mse.readers.folding import weighted_mean
from mse.readers.formats.sam import configure
from mse.readers.names import unit_in
from mse.readers.r.binary import RObject

POINTS = {
    **{
        plain(name): name
        for name in ("blim", "bpa", "btrigger", "f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim")
    },
    **{"msybtrigger": "btrigger", "flower": "f_msy_lower", "fupper": "f_msy_upper"},
}
FLSAM_KEYS = {  # the slots of an FLSAM.control, by SAM's names for them
    **{"minAge": "range", "keyLogFsta": "states", "keyVarF": "f.vars", "keyVarLogN": "logN.vars", "corFlag": "cor.F"},
    **{"keyLogFpar": "catchabilities", "keyVarObs": "obs.vars", "obsCorStruct": "cor.obs.Flag", "keyCorObs": "cor.obs"},
    **{"stockRecruitmentModelCode": "srr", "keyScaledYears": "scaleYears", "keyParScaledYA": "scalePars"},
    **{"keyBiomassTreat": "biomassTreat", "keyQpow": "power.law.exps", "obsLikelihoodFlag": "likFlag"},
    **{name: name for name in ("fixVarToWeight", "fracMixF", "fracMixN", "fracMixObs", "predVarObsLink")},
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
    draft = Draft(path, "FLStock", " ".join("".join(stock["name"].strings).split()) or name)
    if (kind := "".join(stock["harvest"]["units"].strings).lower()) not in ("f", "na", ""):
        raise refusal(path, f"the harvest slot is in units of {kind[:20]!r}, not F.")
    if kind != "f":
        draft.notes.append("Check: the harvest slot has no unit and is taken as F.")
    draft.notes += [f"Numbers and F are those of the fit {fit}." for fit in stock["fitted by"].strings]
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
        each = stock[slot].array.sum(axis=(2, 3, 4)) if stock[slot].array.shape[5] == iterations > 1 else None
        draft.tables[quantity] = Table(ages, years, values(slot), path, unit=unit, iterations=each)
    tables = draft.tables
    discards_weight = tables.pop("discards_weight").values
    if np.isnan(tables["catch_weight"].values).all():
        weights = np.stack([tables["landings_weight"].values, discards_weight])
        numbers = np.stack([tables["landings_numbers"].values, tables["discards_numbers"].values])
        tables["catch_weight"].values = weighted_mean(weights, np.nan_to_num(numbers), 0)
        draft.notes.append("Catch weights are the mean of the landings' and the discards' weights.")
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
    return all((stock[slot].array > 0).any() for slot in RESULTS)


def belongs(fit: RObject, stock: RObject) -> bool:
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


def add_flindices(draft: Draft, root: RObject, stock: str, alone: bool) -> None:
    """The FLIndices saved beside a stock, and an FLSAM.control. Among several, theirs start with the stock's name."""

    def beside(is_one: Callable[[RObject], bool]) -> RObject | None:
        found = {name: item for name, item in root.elements.items() if is_one(item)}
        own = [item for name, item in found.items() if (alone and len(found) == 1) or name.startswith(stock)]
        if found and len(own) != 1:
            raise refusal(draft.path, f"it is not clear which of {', '.join(found)} belongs to {stock}. Save one.")
        return own[0] if own else None

    def is_index(item: RObject) -> bool:
        return {"index", "range"} <= item.attributes.keys()

    if not (indices := beside(lambda item: is_index(item) or any(map(is_index, item.children[:1])))):
        return
    for number, index in enumerate(indices.children or [indices]):
        limits, (ages, years) = _range(index), index["index"].dimnames[:2]
        name = "".join(indices["names"].strings[number : number + 1] or index["name"].strings) or f"index_{number + 1}"
        is_biomass = not all(age.isdigit() for age in ages)
        if "".join(index["type"].strings) == "partial":
            draft.survey_notes.append(f"Check: {name} is not used, as it covers a component of the stock.")
            continue
        draft.surveys.append(
            Survey(
                name=name,
                measures="ssb" if is_biomass else "numbers",
                ages=np.array([] if is_biomass else ages, int),
                years=np.array(years, int),
                values=np.median(index["index"].array, axis=5).sum(axis=(2, 3, 4)),
                start=limits.get("startf", np.nan),
                end=limits.get("endf", np.nan),
                plus_group=bool(limits.get("plusgroup") == limits["max"]),
            )
        )
    if control := beside(lambda item: {"states", "catchabilities", "obs.vars"} <= item.attributes.keys()):
        conf = RObject(list(map(control.attribute, FLSAM_KEYS.values())), {"names": RObject(list(FLSAM_KEYS))})
        configure(draft, conf, [CATCH, *control["fleets"]["names"].strings[1:]], control["fleets"].array)
    elif biomasses := [survey.name for survey in draft.surveys if survey.measures == "ssb"]:
        draft.survey_notes.append(
            f"Check: {listed(biomasses)} is taken to measure SSB; see model.surveys.NAME.measures."
        )


def _range(item: RObject) -> dict[str, float]:
    return dict(zip(item["range"]["names"].strings, item["range"].array, strict=True))
