"""FLSAM, which runs SAM from FLR: its control object, and what its fit says of the model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.observation.survey import CATCH
from mse.readers.draft import Draft, age_pair
from mse.readers.formats.sam.biomass_timing import time_biomass_indices
from mse.readers.formats.sam.fields import Fields
from mse.readers.formats.sam.settings import (
    AT_AGE,
    BIOMASS,
    CATCHES,
    NUMBERED,
    Fleet,
    configure,
    name_unknown,
)
from mse.readers.r.binary import RObject

SLOTS = {  # those of an FLSAM.control whose names differ, by SAM's names for them
    "maxAgePlusGroup": "plus.group",
    "keyLogFsta": "states",
    "keyVarF": "f.vars",
    "corFlag": "cor.F",
    "keyVarLogN": "logN.vars",
    "keyVarLogP": "logP.vars",
    "stockRecruitmentModelCode": "srr",
    "keyLogFpar": "catchabilities",
    "keyQpow": "power.law.exps",
    "keyVarObs": "obs.vars",
    "obsCorStruct": "cor.obs.Flag",
    "keyCorObs": "cor.obs",
    "keyBiomassTreat": "biomassTreat",
    "obsLikelihoodFlag": "likFlag",
    "noScaledYears": "scaleNoYears",
    "keyScaledYears": "scaleYears",
    "keyParScaledYA": "scalePars",
    "keyXtraSd": "XtraSd",
    "keyStockWeightMean": "stockWeightMean",
    "keyStockWeightObsVar": "stockWeightObsVar",
    "keyCatchWeightMean": "catchWeightMean",
    "keyCatchWeightObsVar": "catchWeightObsVar",
    "matureModel": "maturityModel",
    "keyMatureMean": "maturityMean",
    "keyMortalityMean": "mortalityMean",
    "keyMortalityObsVar": "mortalityObsVar",
}
# How FLSAM is to run, and what `fleets` says already
NOT_OF_THE_MODEL = ("name", "desc", "class", "timeout", "simulate", "residuals", "sumFleets")
VARIANCES_UNUSED = "index_variances_unused"  # the code of a note that holds until a control is added
FIT_SLOTS = {"nlogl", "params", "stock.n"}  # which mark a fit
# A fit's results, and what it repeats of its control
RESULTS = (
    *("name", "desc", "class", "range", "control", "states", "nopar", "n.states", "info", "components"),
    *("stock.n", "harvest", "stock.wt", "catch.wt", "mat", "m", "vcov", "rescov", "obscov", "residuals"),
)


def is_control(item: RObject) -> bool:
    """Whether it is an FLSAM.control."""
    return {"states", "catchabilities", "obs.vars"} <= item.attributes.keys()


def is_fit(item: RObject) -> bool:
    """Whether it is an FLSAM fit."""
    return item.attributes.keys() >= FIT_SLOTS


def fields_of(control: RObject) -> Fields:
    """The control's slots, as SAM's configuration."""
    sams_names = {slot: name for name, slot in SLOTS.items()}
    slots = {sams_names.get(slot, slot): value for slot, value in control.attributes.items()}
    limits = dict(zip(slots.pop("range")["names"].strings, control["range"].array, strict=True))
    parts = {"minAge": ["min"], "maxAge": ["max"], "fbarRange": ["minfbar", "maxfbar"]}
    slots |= {name: RObject(np.array([limits.get(each, np.nan) for each in ends])) for name, ends in parts.items()}
    fields = Fields(slots, SLOTS | dict.fromkeys(parts, "range"))
    fields.skip(*NOT_OF_THE_MODEL, "fleets", "fbarRange")
    return fields


def fleets_of(control: RObject) -> list[Fleet]:
    """One for each row of the control's matrices."""
    pairs = zip(control["fleets"]["names"].strings, control["fleets"].array.astype(int).tolist(), strict=True)
    return [Fleet(CATCH if kind == CATCHES else name, kind) for name, kind in pairs]


def add_control(draft: Draft, control: RObject, fit: RObject | None = None) -> None:
    """Configure a draft that holds the surveys. FLSAM gives SAM each FLIndex's `index.var` as its weights."""
    fleets, conf = fleets_of(control), fields_of(control)
    for place, survey in enumerate(draft.surveys):
        if survey.name in draft.index_variances:
            draft.surveys[place] = replace(survey, weights=draft.index_variances.pop(survey.name))
    draft.survey_notes = [note for note in draft.survey_notes if note.code != VARIANCES_UNUSED]
    _name_strangers(draft, fleets)
    configure(draft, conf, fleets)
    fbar_ages = age_pair(*conf["fbarRange"])
    if fbar_ages and draft.fbar_ages and fbar_ages != draft.fbar_ages:
        text = (
            f"the range of FLSAM's control is not used for Fbar, as the FLStock has other ages. For the control's, "
            f"give model.fbar_ages=[{fbar_ages[0]},{fbar_ages[1]}]."
        )
        draft.survey_note(text, "setting_without_effect", "minor")
    if fit:
        _add_fit(draft, fit, conf)


def _add_fit(draft: Draft, fit: RObject, conf: Fields) -> None:
    """Its likelihood, and what its parameters show of its model."""
    slots = Fields(fit.attributes)
    slots.skip(*FIT_SLOTS, *RESULTS)
    name_unknown(draft, slots, "FLSAM@")
    names, values = np.array(fit["params"]["name"].strings, str), fit["params"]["value"].array
    if levels := fit["params"]["name"]["levels"].strings:
        names = np.array(levels)[fit["params"]["name"].array.astype(int) - 1]
    for name in ("keyVarF", "keyVarLogN", "keyLogFpar", "keyQpow", "keyVarObs"):
        if 0 < (names == NUMBERED[name][1]).sum() < len(np.unique(conf[name][conf[name] >= 0])):
            draft.lacking.append(f"the parameters that were held fixed ({conf.spelt(name)})")
    time_biomass_indices(draft, values[names == "logFpar"])
    draft.log_likelihood = next((-float(value) for value in fit["nlogl"].array), None)


def _name_strangers(draft: Draft, fleets: Sequence[Fleet]) -> None:
    """The control's surveys that the data lack, and the other way round."""
    surveys = [survey.name for survey in draft.surveys if survey.measures != "catch"]
    for fleet in fleets:
        if fleet.kind in (AT_AGE, BIOMASS) and fleet.name not in surveys:
            draft.lacking.append(f"the survey {fleet.name}, which is not among the data")
    for name in sorted(set(surveys) - {fleet.name for fleet in fleets}):
        text = f"FLSAM's control does not name {name}, so the defaults are used for it."
        draft.survey_note(text, "survey_unconfigured", "low")
