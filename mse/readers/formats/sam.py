"""A saved fit of SAM, the state-space assessment model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.inputs import Configuration, Label
from mse.observation.survey import CATCH, Measure, Survey
from mse.readers.draft import TOTALS, Draft, Table, age_pair
from mse.readers.folding import join_fleets, weighted_mean
from mse.readers.r.binary import RObject

SAM_DATA = {
    "natural_mortality": "natMor",
    "maturity": "propMat",
    "stock_weight": "stockMeanWeight",
    "catch_weight": "catchMeanWeight",
    "landed_fraction": "landFrac",
    "landings_weight": "landMeanWeight",
    "f_before_spawning": "propF",
    "m_before_spawning": "propM",
}
SAM_MODELLED = {
    "natMor": "logNM",
    "propMat": "logitMO",
    "stockMeanWeight": "logSW",
    "catchMeanWeight": "logCW",
}
SAM_STATED = {"ssb": "logssb", "recruits": "logR", "f": "logfbar", "catch": "logCatch"}
CATCHES, AT_AGE, BIOMASS, SUMMED_CATCHES = 0, 2, 3, 7  # the types of fleet
OTHER_FLEETS = {1: "the catch with effort", 5: "the tagging data", 6: "the indices of stock components"}
BIOMASS_INDICES: dict[int, Measure] = {0: "ssb", 5: "biomass"}
F_KEYS = {"f_states": "keyLogFsta", "f_sd": "keyVarF"}
F_CORRELATIONS = {0: "independent", 1: "equal", 2: "ar1"}
RECRUITMENT = {0: "walk", 1: "ricker", 2: "beverton_holt"}
OTHER_SETTINGS = {  # the values that our model has too, and what any other stands for
    "corFlag": ([*F_CORRELATIONS], "separable F"),
    "stockRecruitmentModelCode": ([*RECRUITMENT], "its model of recruitment"),
    "obsCorStruct": ([1, 2], "unstructured correlations between ages"),
    "obsLikelihoodFlag": ([1], "logistic-normal errors"),
    "keyQpow": ([-1], "catchability that follows abundance"),
    "predVarObsLink": ([-1], "variances that follow the predictions"),
    "fixVarToWeight": ([0], "known variances"),
    "keyXtraSd": ([-9], "extra variances"),
    "logNMeanAssumption": ([0], "survival predicted by its mean or mode"),
    "initState": ([0], "a first year that is estimated as parameters"),
    "fracMixF": ([0], "heavy tails in F"),
    "fracMixN": ([0], "heavy tails in the numbers"),
    "fracMixObs": ([0], "heavy tails in the data"),
}


def sam(fit: RObject, path: Path, name: str) -> Draft:
    data, conf, estimates = fit["data"], fit["conf"], fit["pl"]
    draft = Draft(path, "SAM", path.resolve().parent.name if name.startswith("fit") else name)
    draft.in_table_units = TOTALS
    numbers = Table(None, data["years"].array, np.exp(estimates["logN"].array), path)
    ages, years = (
        int(conf["minAge"].array[0]) + np.arange(len(numbers.values)),
        data["years"].array.astype(int),
    )
    keys = conf["keyLogFsta"].array[data["fleetTypes"].array == 0].astype(int)  # a row a fishing fleet
    f = np.where(keys[..., None] >= 0, np.exp(estimates["logF"].array[keys]), 0)

    tables = {}
    for quantity, source in SAM_DATA.items():
        given, modelled = data[source], estimates[SAM_MODELLED.get(source, "")].array
        values = given.array
        if not values.size and not modelled.size:
            values, given = np.full(numbers.values.shape[1::-1], 1.0 if source == "landFrac" else np.nan), RObject()
        if modelled.size:
            values = np.exp(modelled[: len(values)])
            values = values / (1 + values) if source == "propMat" else values
            draft.notes.append(f"The fit models {quantity}, so its estimates are used in place of the data.")
        labels = [np.array(names, float) for names in given.dimnames[:2]]
        rows, columns = labels if labels and all(map(len, labels)) else (years[: len(values)], ages)
        by_fleet = Table(columns, rows, np.atleast_3d(values).swapaxes(0, 1), path).on(ages, years)
        tables[quantity] = np.moveaxis(by_fleet[..., 0], 2, 0)
    joined = join_fleets(f, tables["catch_weight"], tables["landed_fraction"], tables["landings_weight"])
    tables["f_before_spawning"] = weighted_mean(tables["f_before_spawning"], f, 0)[None]
    tables = {quantity: table[0] for quantity, table in tables.items()} | joined | {"numbers": numbers.values}
    draft.tables = {quantity: Table(ages, years, table, path) for quantity, table in tables.items()}
    if len(f) > 1:
        draft.notes.append(f"The {len(f)} fleets are folded into one.")
    draft.fbar_ages = age_pair(*conf["fbarRange"].array)
    draft.plus_group = bool(conf["maxAgePlusGroup"].array[0])
    reported = fit["sdrep"]["value"]
    for series, label in SAM_STATED.items():
        draft.state(series, years, np.exp(reported.array[np.array(reported["names"].strings, str) == label]))
    with draft.reading_surveys():
        add_observations(draft, data, conf)
        last_catch = draft.surveys[0].years[-1]  # a retrospective peel keeps the tables of a year that it leaves out
        draft.stated["catch"] = {year: x for year, x in draft.stated.get("catch", {}).items() if year <= last_catch}
    return draft


def add_observations(draft: Draft, data: RObject, conf: RObject) -> None:
    kinds, (year, fleet, age) = data["fleetTypes"].array, data["aux"].array[:, :3].astype(int).T
    names = data.attribute("fleetNames").strings or [f"fleet_{number + 1}" for number in range(len(kinds))]
    weight = data["weight"].array if data["weight"].array.size else np.full(len(year), np.nan)
    plus_groups, is_variance = conf["maxAgePlusGroup"].array, np.resize(conf["fixVarToWeight"].array, len(kinds))
    weight = np.nan_to_num(np.where(is_variance[fleet - 1] == 1, 1 / weight, weight), nan=1)

    def series(own: Array) -> dict[str, Array]:
        ages, years = (np.arange(values[own].min(), values[own].max() + 1) for values in (age, year))
        values, weights = np.zeros((2, len(ages), len(years)))
        cells = age[own] - ages[0], year[own] - years[0]
        np.add.at(values, cells, np.nan_to_num(np.exp(data["logobs"].array[own])))
        weights[cells] = weight[own]
        return {"ages": ages, "years": years, "values": np.where(values > 0, values, np.nan), "weights": weights}

    draft.add_catch(**series(np.isin(kinds[fleet - 1], (CATCHES, SUMMED_CATCHES))))
    for number, (name, kind, time) in enumerate(zip(names, kinds, data["sampleTimes"].array, strict=True)):
        if kind in (AT_AGE, BIOMASS) and (own := fleet == number + 1).any():
            keys: dict[str, Any] = series(own) | {"plus_group": bool(plus_groups[number : number + 1].any())}
            keys |= {"ages": np.arange(0), "measures": "ssb"} if kind == BIOMASS else {}
            draft.surveys.append(Survey(name=name, start=time, end=time, **keys))
        elif kind not in (CATCHES, SUMMED_CATCHES, AT_AGE, BIOMASS):
            draft.lacking.append(f"{OTHER_FLEETS.get(kind, 'the data')} ({name})")
    configure(draft, conf, [CATCH if kind == CATCHES else name for name, kind in zip(names, kinds, strict=True)], kinds)


def configure(draft: Draft, conf: RObject, names: list[str], kinds: Array) -> None:
    """SAM's keys as ours. Its matrices have a row for each of these fleets, and a column an age."""
    for number in np.flatnonzero(kinds == BIOMASS):
        survey = next(each for each in draft.surveys if each.name == names[number])
        draft.surveys.remove(survey)
        if measures := BIOMASS_INDICES.get(conf["keyBiomassTreat"].array[number]):
            draft.surveys.append(replace(survey, measures=measures, start=0.0, end=0.0))
        else:
            draft.lacking.append(f"the index of catch or fishable biomass ({survey.name})")
    for key, (usual, words) in OTHER_SETTINGS.items():
        if not np.isin(np.nan_to_num(conf[key].array, nan=usual[0]), usual).all():
            draft.lacking.append(words)
    first_age, is_one_catch = int(conf["minAge"].array[0]), names.count(CATCH) == 1
    if not is_one_catch:
        draft.lacking.append("separate fishing fleets")
    ages = {each.name: each.ages - first_age if len(each.ages) else np.zeros(1, int) for each in draft.surveys}
    ages = ages | {CATCH: ages.get(CATCH, np.arange(conf["keyVarLogN"].array.size))}

    def labels(keys: Array, shared: Array = np.empty(0)) -> tuple[Label, ...]:  # noqa: B008
        return tuple(None if not key >= 0 else f"shared_{key + 1:g}" if key in shared else int(key) + 1 for key in keys)

    def by_fleet(key: str, used: Array, gaps: bool = False) -> dict[str, Any]:
        matrix = conf[key].array
        shared = np.array([each for each in np.unique(matrix[used]) if (matrix[used] == each).any(axis=1).sum() > 1])
        fleets = ((name, matrix[row]) for row, name in enumerate(names) if used[row] and name in ages)
        own = {name: labels(keys[ages[name][:-1] if gaps else ages[name]], shared) for name, keys in fleets}
        return {name: each for name, each in own.items() if each}

    is_used, structures = (kinds != CATCHES) | is_one_catch, conf["obsCorStruct"].array
    unstructured = {name: (1,) for name, kind in zip(names, structures, strict=True) if kind == 3 and name in ages}
    scaled = zip(conf["keyScaledYears"].array, conf["keyParScaledYA"].array, strict=False)
    of_catch = {key: labels(conf[name].array[names.index(CATCH)]) for key, name in F_KEYS.items()}
    of_catch["catch_scaling"] = {str(int(year)): labels(keys[ages[CATCH]]) for year, keys in scaled} or None  # type: ignore[assignment]
    draft.configuration = Configuration().but(
        f_correlation=F_CORRELATIONS.get(conf["corFlag"].array[0], "ar1"),
        n_sd=labels(conf["keyVarLogN"].array.ravel()),
        recruitment=RECRUITMENT.get(conf["stockRecruitmentModelCode"].array[0], "walk"),
        catchability=by_fleet("keyLogFpar", kinds != CATCHES),
        observation_sd=by_fleet("keyVarObs", is_used),
        correlation=by_fleet("keyCorObs", is_used & (structures == 2), gaps=True) | unstructured,
        **(of_catch if is_one_catch else {}),
    )
