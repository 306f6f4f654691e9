"""SAM's configuration in each of its forms, and the parts of a saved fit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.readers.formats import r_stocks
from mse.readers.formats.sam import flsam
from mse.readers.r.binary import RObject, read_r_binary
from mse.reference.draws import Draws

NONE, NA = "-1 " * 8, "NA " * 8
# For the simulated stock: its catch, spring and autumn surveys, and an index of biomass. A slash ends a row.
USUAL = {
    "minAge": "1",
    "maxAge": "8",
    "maxAgePlusGroup": "1 0 0 0",
    "keyLogFsta": f"0 1 2 3 4 5 5 5/{NONE}/{NONE}/{NONE}",
    "corFlag": "2",
    "keyLogFpar": f"{NONE}/0 1 2 3 3 3 -1 -1/4 5 6 6 6 -1 -1 -1/7 -1 -1 -1 -1 -1 -1 -1",
    "keyQpow": f"{NONE}/{NONE}/{NONE}/{NONE}",
    "keyVarF": f"0 0 0 0 0 0 0 0/{NONE}/{NONE}/{NONE}",
    "keyVarLogN": "0 1 1 1 1 1 1 1",
    "keyVarLogP": "",
    "keyVarObs": "0 0 0 0 0 0 0 0/1 1 1 1 1 1 -1 -1/2 2 2 2 2 -1 -1 -1/3 -1 -1 -1 -1 -1 -1 -1",
    "obsCorStruct": '"ID" "ID" "ID" "ID"',
    "keyCorObs": "/".join(["NA " * 7] * 4),
    "stockRecruitmentModelCode": "0",
    "noScaledYears": "0",
    "keyScaledYears": "",
    "keyParScaledYA": "",
    "fbarRange": "3 6",
    "keyBiomassTreat": "-1 -1 -1 0",
    "obsLikelihoodFlag": '"LN" "LN" "LN" "LN"',
    "fixVarToWeight": "0",
    "fracMixF": "0",
    "fracMixN": "0",
    "fracMixObs": "0 0 0 0",
    "constRecBreaks": "",
    "predVarObsLink": f"{NONE}/{NONE}/{NONE}/{NA}",
    "hockeyStickCurve": "20",
    **dict.fromkeys(("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel"), "0"),
    **{f"key{table}{part}": NA for table in ("StockWeight", "CatchWeight", "Mortality") for part in ("Mean", "ObsVar")},
    "keyMatureMean": NA,
    "keyXtraSd": "",
    "logNMeanAssumption": "0 0",
    "initState": "0",
}
CHANGED = {
    "minAge": "2",
    "maxAge": "9",
    "maxAgePlusGroup": "1 1 0 0",
    "keyLogFsta": f"0 1 2 3 3 3 3 3/{NONE}/{NONE}/{NONE}",
    "corFlag": "0",
    "keyLogFpar": USUAL["keyLogFpar"].replace("4 5 6", "4 4 6"),
    "keyQpow": f"{NONE}/0 0 -1 -1 -1 -1 -1 -1/{NONE}/{NONE}",
    "keyVarF": f"0 1 1 1 1 1 1 1/{NONE}/{NONE}/{NONE}",
    "keyVarLogN": "0 1 1 1 1 1 1 2",
    "keyVarLogP": "0 1",
    "keyVarObs": USUAL["keyVarObs"].replace("2", "1"),
    "obsCorStruct": '"ID" "AR" "ID" "ID"',
    "keyCorObs": "/".join(["0 " * 7, *["NA " * 7] * 3]),
    "stockRecruitmentModelCode": "61",
    "noScaledYears": "1",
    "keyScaledYears": "2015",
    "keyParScaledYA": "0 0 0 0 0 0 0 0",
    "fbarRange": "2 6",
    "keyBiomassTreat": "-1 -1 -1 2",
    "obsLikelihoodFlag": '"ALN" "LN" "LN" "LN"',
    "fixVarToWeight": "1",
    "fracMixF": "0.1",
    "fracMixN": "0.1",
    "fracMixObs": "0 0.1 0 0",
    "constRecBreaks": "2015",
    "predVarObsLink": f"0 0 0 0 0 0 0 0/{NONE}/{NONE}/{NA}",
    "hockeyStickCurve": "5",
    **{name: "1" for name in USUAL if name.endswith("Model")},
    **{name: "0 " * 8 for name in USUAL if re.fullmatch(r"key\w+(Mean|ObsVar)", name)},
    "keyXtraSd": "2 2010 3 0/3 2011 4 0",
    "logNMeanAssumption": "1 1",
    "initState": "1",
    "aFieldOfTomorrow": "some words",
}


def as_text(fields):
    return "".join(f"${name}\n# What it is\n {value.replace('/', chr(10))} \n\n" for name, value in fields.items())


def as_r_list(fields):
    def value(text):
        rows = [row.split() for row in text.split("/")]
        cells = ", ".join(cell for column in zip(*rows, strict=True) for cell in column)
        return f"structure(c({cells}), dim = c({len(rows)}L, {len(rows[0])}L))" if len(rows) > 1 else f"c({cells})"

    return "list(" + ", ".join(f"{name} = {value(text)}" for name, text in fields.items()) + ")"


def as_admb(fields):
    def from_one(name):
        return re.sub(r"-?\d+", lambda number: str(int(number[0]) + 1), fields[name]).replace("/", "\n")

    lines = ["# Ages", "1", "8", "1", "# Coupling of fishing mortality STATES", from_one("keyLogFsta"), "2"]
    lines += map(from_one, ("keyLogFpar", "keyQpow", "keyVarF", "keyVarLogN", "keyVarObs"))
    return "\n".join([*lines, "0 # recruitment", "0", "# Fbar", "3 6"])


@pytest.fixture(scope="module")
def folder(examples, assessed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("configured")
    inputs, surveys = (pd.read_csv(examples / "simulated" / name) for name in ("inputs.csv", "surveys.csv"))
    past = mse.read_assessment(assessed)
    ssb = past.ssb * np.random.default_rng(0).lognormal(0, 0.2, len(past.years))
    index = pd.DataFrame({"survey": "eggs", "start": 0.5, "end": 0.5, "year": past.years, "age": "ssb", "index": ssb})
    for name, table in {"inputs.csv": inputs, "surveys.csv": pd.concat([surveys, index])}.items():
        table[table.year >= 2007].to_csv(folder / name, index=False)
    return folder


@pytest.fixture
def fitted(folder, tmp_path):
    def with_configuration(text, *words):
        (tmp_path / "model.cfg").write_bytes(text if isinstance(text, bytes) else text.encode())
        return mse.assess(folder, f"model.configuration={tmp_path / 'model.cfg'}", *words, peels=0)

    return with_configuration


@pytest.fixture(scope="module")
def usual(folder):
    """The same model, by our own keys."""
    keys = ("f_states=[1,2,3,4,5,6]", "catchability.spring=[1,2,3,4]", "catchability.autumn=[1,2,3]")
    return mse.assess(folder, "model.fbar_ages=[3,6]", *keys, peels=0)


def is_same(result, other):
    return np.allclose(result.history[["ssb", "f"]], other.history[["ssb", "f"]], rtol=1e-4)


def checks(result):
    return " ".join(note for note in result.notes if note.is_check)


@pytest.mark.parametrize(
    "text",
    [
        as_text(USUAL),
        as_text(USUAL).replace("\n", "\r\n").encode("utf-16"),
        as_text(dict(list(USUAL.items())[:9]) | {name: USUAL[name] for name in ("keyVarObs", "fbarRange")}),
        as_text(USUAL | {"maxAgePlusGroup": "1"}).replace("$obsCorStruct", '$obsCorStruct | Possible values: "ID"'),
        as_r_list(USUAL),
        as_admb(USUAL),
        re.sub("#.*", "", as_admb(USUAL)).replace("1\n8", "1 8", 1) + "\n3600\n123456 123456",
    ],
    ids=["saved", "windows", "oldest", "one plus group", "r", "admb", "admb without comments, with a checksum"],
)
def test_every_form_gives_the_fit_of_the_same_keys(fitted, usual, text):
    result = fitted(text)
    assert is_same(result, usual)
    assert checks(result) == checks(usual)


@pytest.mark.validation
@pytest.mark.parametrize("name", [*USUAL, "aFieldOfTomorrow"])
def test_each_field_changes_the_fit_or_is_named(fitted, usual, name):
    try:
        result = fitted(as_text(USUAL | {name: CHANGED[name]}))
    except mse.InputError as error:
        assert name in ("minAge", "maxAge") and name in str(error)
    else:
        assert name in checks(result) or not is_same(result, usual)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"keyQpow": CHANGED["keyQpow"]}, ["catchability_power.spring=[1,1,null]"]),
        ({"predVarObsLink": CHANGED["predVarObsLink"]}, ["variance_link.catch=true"]),
        ({"keyLogFpar": USUAL["keyLogFpar"].replace("7", "-1")}, ["catchability.eggs=[null]"]),
        (
            {"keyXtraSd": "2 2010 3 0/3 2011 1 0"},
            ["extra_sd={spring:{2010:[null,null,x,null]},autumn:{2011:[x,null]}}"],
        ),
        (
            {"stockRecruitmentModelCode": "3", "constRecBreaks": "2015"},
            ["recruitment=constant", "recruitment_breaks=2015"],
        ),
        ({"keyBiomassTreat": "-1 -1 -1 6"}, ["model.surveys.eggs.measures=total_numbers"]),
        ({"obsCorStruct": "AR ID ID ID", "keyCorObs": CHANGED["keyCorObs"]}, ["correlation.catch=true"]),
        ({name: CHANGED[name] for name in USUAL if "Scaled" in name}, ["catch_scaling=[2015,2015]"]),
    ],
)
def test_a_field_and_its_key_say_the_same(fitted, usual, fields, words):
    by_field, by_key = fitted(as_text(USUAL | fields)), fitted(as_text(USUAL), *words)
    assert by_field.info["log_likelihood"] == pytest.approx(by_key.info["log_likelihood"], abs=1e-5)
    assert len(by_field.parameters) > len(usual.parameters) or not is_same(by_field, usual)


def test_a_configuration_follows_the_keys_that_cut_its_surveys(fitted, folder):
    fields = USUAL | {"keyQpow": CHANGED["keyQpow"], "keyXtraSd": "2 2010 3 0/3 2011 4 1"}
    cuts = ("model.surveys.spring.ages=[2,5]", "model.surveys.autumn=null")
    keys = ("f_states=[1,2,3,4,5,6]", "catchability.spring=[1,2,3]", "catchability_power.spring=[1,null]")
    by_keys = mse.assess(folder, "model.fbar_ages=[3,6]", *cuts, *keys, "extra_sd.spring.2010=[null,1,null]", peels=0)
    assert is_same(fitted(as_text(fields), *cuts), by_keys)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_text(USUAL | {"keyQpow": f"{NONE}/{NONE}"}), "rows for 2 fleets. The data have 4: catch, spring"),
        (as_text(USUAL | {"keyVarF": f"0 0/{NONE}"}), r"line \d+: this row of keyVarF has 8 numbers"),
        (as_text(USUAL | {"corFlag": "two"}), "'two' is not a number"),
        (as_text(USUAL | {"obsCorStruct": "ID AR1 ID ID"}), "not 'AR1'"),
        (as_text(USUAL | {"keyLogFpar": ""}), "lacks keyLogFpar"),
        (as_text(USUAL | {"minAge": "0", "maxAge": "7"}), "starts at age 0"),
        (as_text(USUAL) + "$corFlag\n1", "given twice"),
        (as_admb(USUAL)[:-12], "ends where"),
        (as_text(USUAL | {"corFlag": "0 2"}), "corFlag should have 1 value, and has 2"),
        (as_text(USUAL | {"fbarRange": "3 4 5 6"}), "fbarRange should have 2 values"),
        (as_text(USUAL | {"keyVarLogN": "0 0.5 1 1 1 1 1 1"}), "keyVarLogN should hold whole numbers"),
        (as_text(USUAL | {"keyVarLogN": "0 -1 1 1 1 1 1 1"}), "every age a variance"),
        (as_text(USUAL | {"keyVarF": USUAL["keyVarF"].replace("0", "-1", 1)}), "a variance to every F"),
        ("conf <- defcon(dat)\nconf$corFlag <- 1", "A script is never run"),
    ],
    ids=range(14),
)
def test_a_faulty_configuration_is_refused(fitted, text, cause):
    with pytest.raises(mse.InputError, match=cause):
        fitted(text)


def with_rows(change):
    return as_text(USUAL | {name: "/".join(change(*USUAL[name].split("/"))) for name in ("keyLogFpar", "keyVarObs")})


def test_rows_that_were_made_for_other_surveys_are_refused(fitted):
    swapped = with_rows(lambda catch, spring, autumn, eggs: (catch, autumn, spring, eggs))
    with pytest.raises(mse.InputError, match=r"no variance for spring at age 6\..*model.surveys.spring.ages=\[1,5\]"):
        fitted(swapped)
    assert fitted(swapped, "model.surveys.spring.ages=[1,5]").info["converged"]
    with pytest.raises(mse.InputError, match=r"no variance for eggs\."):
        fitted(with_rows(lambda catch, spring, autumn, eggs: (catch, spring, autumn, NONE)))


def test_a_catchability_for_an_age_without_data_is_named(fitted, usual):
    result = fitted(as_text(USUAL | {"keyLogFpar": USUAL["keyLogFpar"].replace("6 6 6 -1 -1", "6 6 6 6 8")}))
    assert "for autumn at age 7, where it has no data" in checks(result)
    assert is_same(result, usual)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"keyVarObs": USUAL["keyVarObs"].replace("0", "-1", 1)}, "no variance for catch at age 1."),
        ({"keyVarObs": USUAL["keyVarObs"].replace("2 -1", "-1 -1")}, "no variance for autumn at age 5."),
        ({name: CHANGED[name].replace("2015", "1970") for name in USUAL if "Scaled" in name}, "no effect in 1970"),
    ],
)
def test_a_field_that_does_not_suit_the_data_is_named(fitted, fields, said):
    assert said in checks(fitted(as_text(USUAL | fields)))


def test_a_value_may_stand_on_the_line_of_its_name(fitted):
    inline = as_text(USUAL | {"corFlag": ""}).replace("$corFlag", "$corFlag 0")
    assert fitted(inline).info["configuration"]["f_correlation"] == "independent"


def test_a_catchability_of_1_at_some_ages_names_them(fitted):
    result = fitted(as_text(USUAL | {"keyLogFpar": USUAL["keyLogFpar"].replace("4 5 6", "-1 5 6")}))
    assert "autumn has a catchability of 1 at age 1," in " ".join(result.notes)


def test_a_misspelt_field_is_named_with_the_likely_one(fitted):
    assert "corflag (perhaps corFlag)" in checks(fitted(as_text(USUAL).replace("corFlag", "corflag")))


@pytest.mark.validation
def test_a_working_groups_fit_by_the_admb_program_is_repeated(shared, tmp_path):
    """North Sea cod in 2016, from its Lowestoft files and with the labels of its model.cfg."""
    none, years = "0 0 0 0 0 0", range(1993, 2006)
    lines = ["1", "6", "1", "1 2 3 4 5 6", none, none, "2", none, "1 2 3 4 5 0", "6 7 8 9 0 0", none, none, none]
    lines += ["1 2 2 2 2 2", none, none, "1 2 2 2 2 2", "1 2 3 3 3 3", "4 5 5 5 5 0", "6 7 7 7 0 0", "0", "13"]
    lines += [" ".join(map(str, years)), *(f"{year - 1992} " * 6 for year in years), "2 4"]
    (tmp_path / "model.cfg").write_text("\n".join(lines))
    key = f"model.configuration={tmp_path / 'model.cfg'}"
    ours = mse.assess(shared / "data/lowestoft/cod-347d-2016", key, peels=0).history
    theirs = pd.read_csv(shared / "data/taf/cod-347d-2016/output/summary.csv")
    assert_allclose(ours.recruits, theirs.Rec, rtol=0.01)
    assert_allclose(ours.f[:-1], theirs.Fbar[:-1], rtol=0.01)


SD_AT_AGE = "observation_sd.IBTS_Q3_gam=[1,2,3,4]"


@pytest.mark.validation
@pytest.mark.parametrize(
    ("keys", "log_likelihood", "parameters"),
    [
        ([], -279.7653, 14),
        ([f"extra_sd.catch.{year}=[1]" for year in range(1993, 2006)], -279.2352, 15),
        ([SD_AT_AGE, "correlation.IBTS_Q3_gam=true"], -276.9702, 18),
        ([SD_AT_AGE, "known_correlation.IBTS_Q3_gam=0.2889"], -276.9702, 17),
    ],
    ids=["standard", "extra sd", "estimated correlation", "given correlation"],
)
def test_sams_own_tests_of_its_options_are_repeated(shared, keys, log_likelihood, parameters):
    """Its nscodXtraSd and nscodcovar. The last is given the correlation that the one before estimates."""
    result = mse.assess(shared / "data/sam/nscod-test", "from_file=false", *keys, peels=0)
    assert result.info["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)
    assert len(result.parameters) == parameters


# Saved fits


@pytest.mark.parametrize(
    ("path", "log_likelihood", "year", "ssb"),
    [
        ("flstock/turbot-flsam", -377.5654, 2017, 10_183),
        ("sam/haddock-arctic", -1028.3236, 2019, 259_244),
        ("sam/cod-arctic", -1262.9665, 2019, 1_315_512),
        ("sam/sole-north-sea", -785.5376, 2022, 18_379),
        ("sam/blue-whiting-2024-inputs", -305.8741, 2024, 6_827_792),
        ("lowestoft/cod-coastal", -176.7897, 2020, 89_317),
    ],
)
@pytest.mark.validation
def test_a_working_groups_fit_is_repeated(shared, path, log_likelihood, year, ssb):
    result = mse.assess(shared / "data" / path, peels=0)
    assert result.info["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)
    assert result.history.set_index("year").ssb[year] == pytest.approx(ssb, rel=1e-4)
    assert "lacks" not in checks(result)


@pytest.mark.parametrize(("case", "ssb"), [("0.12.4", 48_078), ("absolute-survey", 351_562), ("tsb-timing", 52_733)])
def test_made_up_fits_are_repeated(shared, case, ssb):
    result = mse.assess(shared / "cases" / f"sam-{case}/fit.rds", peels=0)
    assert result.history.ssb.iloc[-1] == pytest.approx(ssb, abs=1)


def test_given_correlations_are_those_of_the_key(shared):
    folder = shared / "cases/sam-given-correlation"
    result = mse.assess(folder / "fit.rds", peels=0)
    keys = ("model.fbar_ages=[3,5]", "catchability.trawl=[1,2,3,4]", "known_correlation.trawl=0.85")
    by_key = mse.assess(folder / "right", *keys, peels=0)
    assert result.info["log_likelihood"] == pytest.approx(by_key.info["log_likelihood"], abs=0.01)


@pytest.fixture
def altered(shared, monkeypatch):
    """Reads a saved fit after a change to it."""
    read = r_stocks.sam

    def with_change(change, path="data/sam/nscod-test"):
        def changed(fit, *others):
            change(fit)
            return read(fit, *others)

        monkeypatch.setattr(r_stocks, "sam", changed)
        return shared / path

    return with_change


def add(item, name, value):
    item.value.append(value)
    item.attributes["names"].value.append(name)


@pytest.mark.parametrize("part", ["", "conf", "data", "pl"])
def test_an_unknown_part_of_a_fit_is_named(altered, part):
    path = altered(lambda fit: add(fit[part] if part else fit, "ofTomorrow", RObject(np.ones(1))))
    (lacking,) = mse.read_assessment(path).observations.lacking
    assert "ofTomorrow" in lacking


def test_of_two_elements_with_one_name_the_first_counts(altered):
    path = altered(lambda fit: add(fit["data"], "aux", RObject(np.ones(1))))
    assert len(mse.read_assessment(path).inputs().series) == 3


def test_a_parameter_that_was_not_optimised_is_fixed_or_tied(altered):
    def change(fit):
        free = fit["opt"]["par"]
        names = free["names"].strings
        kept = np.delete(np.arange(len(names)), [names.index("logSdLogN") + 1, 1])
        free.value, free.attributes["names"].value = free.value[kept], [names[place] for place in kept]
        fit["pl"]["logSdLogN"].value[1] = np.log(0.05)
        fit["pl"]["logFpar"].value[1] = fit["pl"]["logFpar"].value[2]

    keys = mse.read_assessment(altered(change)).observations.configuration
    assert keys.fixed == {"n_sd": {"2": pytest.approx(0.05)}}
    assert [len(set(labels)) for labels in keys.catchability.values()] == [4, 4]


def test_weights_that_are_variances_are_known(shared):
    observations = mse.read_assessment(shared / "data/sam/mackerel").observations
    assert observations.configuration.known_variance == {"catch": True}
    assert observations.catch.weights[0, 0] == 1 / 10
    assert np.isnan(observations.catch.future_weights).all()


@pytest.mark.parametrize("time", [0.0, 0.85])
def test_a_fits_catchability_shows_when_it_took_biomass_to_be(shared, altered, time):
    path = "cases/sam-tsb-timing/fit.rds"
    past = mse.read_assessment(shared / path)
    alive = past.numbers * np.exp(-time * (past.fishing_mortality + past.natural_mortality))
    log_q = np.log(past.observations.surveys[1].values / (alive * past.stock_weight).sum(axis=0)).mean()
    changed = altered(lambda fit: add(fit["pl"], "logFpar", RObject(np.array([0, log_q]))), path)
    assert mse.read_assessment(changed).observations.surveys[1].time == time


def test_flsams_weights_and_unknown_slots_are_read(shared, monkeypatch):
    path = shared / "data/flstock/turbot-flsam/fit.RData"
    root = read_r_binary(path)
    root["TUR.tun"]["SNS"]["index.var"].value[:] = 0.25
    for name in ("TUR.ctrl", "TUR.sam"):
        root[name].attributes["ofTomorrow"] = RObject(np.ones(1))
    monkeypatch.setattr("mse.readers.r.binary.read_r_binary", lambda path: root)
    for is_variance, weight in ((0, 0.25), (1, 4)):
        root["TUR.ctrl"]["fixVarToWeight"].value[:] = is_variance
        observations = mse.read_assessment(path).observations
        assert_allclose(observations.surveys[0].weights, weight)
        assert bool(observations.configuration.known_variance) == is_variance
        assert observations.lacking == ("the unknown setting ofTomorrow", "the unknown setting FLSAM@ofTomorrow")


def test_an_flsam_fit_brings_its_own_control(shared, monkeypatch):
    path = shared / "data/flstock/turbot-flsam/fit.RData"
    expected, root = mse.read_assessment(path).observations.configuration, read_r_binary(path)
    root["TUR.ctrl"].attributes = {}
    monkeypatch.setattr("mse.readers.r.binary.read_r_binary", lambda path: root)
    assert mse.read_assessment(path).observations.configuration == expected


def test_draws_keep_a_power_together_with_its_level(shared):
    """Arctic haddock's variance at a prediction of 1 is vague, but that at the size of its catches is not."""
    catch = Draws.of(mse.read_assessment(shared / "data/sam/haddock-arctic")).series[0]
    low, high = np.quantile(catch.sd, [0.05, 0.95], axis=1)
    assert (high < 2 * low).all()


def test_a_stock_its_indices_and_its_control_may_each_have_a_file(shared, monkeypatch, tmp_path):
    path = shared / "data/flstock/turbot-flsam/fit.RData"
    root = read_r_binary(path)
    objects = {"stock.rds": root["TUR"], "indices.rds": root["TUR.tun"], "control.rds": root["TUR.ctrl"]}
    assert flsam.is_control(objects["control.rds"])
    for name in objects:
        (tmp_path / name).write_bytes(b"X\n\0\0\0\2")
    for module in ("r.binary", "formats.flstock"):
        monkeypatch.setattr(f"mse.readers.{module}.read_r_binary", lambda path: objects[Path(path).name])
    keys = (f"model.survey_file={tmp_path / 'indices.rds'}", f"model.configuration={tmp_path / 'control.rds'}")
    for words in ((tmp_path / "stock.rds", *keys), (tmp_path,)):
        assert mse.assess(*words, peels=0).info["log_likelihood"] == pytest.approx(-377.5654, abs=1e-3)
