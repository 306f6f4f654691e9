import numpy as np
import pandas as pd
import pytest

import mse
from mse.cli import main
from mse.commands.monitoring.ranges import placed


@pytest.fixture(scope="module")
def evaluation(assessed, tmp_path_factory):
    keys = {"rule": "ices_msy", "observation": "assessment", "estimator": "shortcut", "years": 6, "report": False}
    return mse.run(assessed, "model.f_msy=0.3", out=tmp_path_factory.mktemp("evaluation"), **keys)


def table(tmp_path, text):
    (path := tmp_path / "new.csv").write_text(text, "utf-8")
    return path


@pytest.mark.validation
@pytest.mark.parametrize("rho", [0, 0.8])
def test_false_alarms_come_at_the_stated_level_however_many_values(rho):
    random = np.random.default_rng(0)
    futures = np.exp(0.3 * random.multivariate_normal(np.zeros(12), rho + (1 - rho) * np.eye(12), 2500))
    alarms = [(placed(futures[:2000], seen, 0.9)[0].verdict == "exceptional").any() for seen in futures[2000:]]
    assert np.mean(alarms) == pytest.approx(0.1, abs=0.035)


def test_a_catch_is_placed_among_the_simulated_ones_in_any_spelling(evaluation, tmp_path):
    catches = evaluation.trajectories.query("year == 3").catch
    seen = round(catches.quantile(0.3), -1)
    for text in (f"year,catch\n1990,5\n2027,{seen}\n", f"Year;Catch (kt)\n2027;{seen / 1000:.2f}\n".replace(".", ",")):
        (row,) = mse.monitor(evaluation, table(tmp_path, text)).monitoring.itertuples()
        assert (row.year, row.verdict) == (2027, "within")
        assert (row.percentile, row.lower) == pytest.approx((0.3, catches.quantile(0.025)), rel=0.01)


def test_a_survey_is_weighed_as_the_simulated_one(evaluation, assessed, examples, tmp_path, capsys):
    last = pd.read_csv(examples / "simulated/surveys.csv", comment="#").query("survey == 'spring' and year == 2025")
    last.assign(year=2026).to_csv(tmp_path / "usual.csv", index=False)
    result = mse.monitor(evaluation.folder, tmp_path / "usual.csv")
    assert result.monitoring.value[0] == pytest.approx(
        last["index"] @ mse.read_assessment(assessed).stock_weight[:6, -1]
    )
    assert not result.info["exceptional"]
    last.assign(year=2026, index=last["index"] / 4).to_csv(tmp_path / "poor.csv", index=False)
    assert main(["monitor", str(evaluation.folder), str(tmp_path / "poor.csv"), f"out={tmp_path / 'out'}"]) == 0
    assert "Exceptional circumstances, at the 95 % level" in capsys.readouterr().out
    assert (tmp_path / "out/figures/monitoring_1.png").exists()


def test_a_later_assessment_is_set_against_an_earlier_ones_futures(examples, assessed, tmp_path):
    (tmp_path / "then").mkdir()
    for name in ("inputs.csv", "surveys.csv"):
        whole = pd.read_csv(examples / "simulated" / name, comment="#")
        whole.query("year <= 2021").to_csv(tmp_path / "then" / name, index=False)
    then = mse.assess(tmp_path / "then", "model.fbar_ages=[3,6]", peels=0, report=False, out=tmp_path / "fit").folder
    now = mse.load(assessed).history.set_index("year")
    keys = {"observation": "assessment", "advice": {"agreed": now.catch.loc[2022:2024].tolist()}, "years": 6}
    result = mse.monitor(mse.run(then, "model.f_msy=0.3", **keys), assessed)
    seen = result.monitoring.pivot(index="year", columns="series").value
    assert set(seen) == {"ssb", "f", "recruits", "catch", "index spring", "index autumn"}
    assert seen.ssb.to_numpy() == pytest.approx(now.ssb.loc[2022:], rel=1e-3)
    assert not result.info["exceptional"]


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        ("year,catch\n2001,5\n", (), "nothing new"),
        ("survey,year,age,index\nwinter,2026,1,5\n", (), "did not simulate it. It has spring and autumn"),
        ("year,catch\n2026,5\n2026,6\n", (), "given twice"),
        ("a,b\n1,2\n", (), "mse monitor takes"),
        ("year,catch\n2026,5\n", ("level=95",), "level"),
        ("year,catch\n2026,5\n", ("under=other",), "Unknown rule"),
    ],
)
def test_what_cannot_be_monitored_is_refused(evaluation, tmp_path, text, words, said):
    with pytest.raises(mse.InputError, match=said):
        mse.monitor(evaluation, table(tmp_path, text), *words)


def test_a_slip_of_the_unit_is_a_check(evaluation, tmp_path):
    assert "evaluation's unit" in mse.monitor(evaluation, table(tmp_path, "year,catch\n2026,21\n")).notes[0]


def test_a_rescaled_survey_is_a_check(evaluation, examples, tmp_path):
    whole = pd.read_csv(examples / "simulated/surveys.csv", comment="#").query("survey == 'spring'")
    whole = pd.concat([whole, whole.query("year == 2025").assign(year=2026)])
    for scale in (1, 2):
        whole.assign(index=scale * whole["index"]).to_csv(tmp_path / "new.csv", index=False)
        notes = " ".join(mse.monitor(evaluation, tmp_path / "new.csv").notes)
        assert ("is now 2 times" in notes, "is now" in notes) == (scale == 2,) * 2


def test_a_median_is_taken_for_the_value(evaluation, tmp_path):
    catch, ssb = evaluation.trajectories.query("year == 2")[["catch", "ssb"]].median()
    text = f"year,catch,SSB_median,SSB_low,source\n2026,{catch},{ssb / 10},{ssb / 20},report\n"
    result = mse.monitor(evaluation, table(tmp_path, text))
    assert result.info["exceptional"]
    assert result.info["complete"]


@pytest.mark.parametrize(("more", "named"), [(",adults\n2026,{},5", "adults"), ("\n2026,{}\n2060,5", "2060")])
def test_there_is_no_all_clear_when_new_data_were_left_out(evaluation, tmp_path, more, named):
    catch = evaluation.trajectories.query("year == 2").catch.median()
    result = mse.monitor(evaluation, table(tmp_path, "year,catch" + more.format(catch)))
    assert not result.info["complete"]
    assert result.info["findings"][0].startswith("No verdict")
    assert named in result.notes[0]


def test_an_unknown_column_is_named_but_hides_nothing_if_every_series_is_there(examples, tmp_path):
    evaluation = mse.run(examples / "at_age.csv", "rule=constant_f", "rule.f=0.2", replicates=100, years=3)
    year = evaluation.info["stocks"][evaluation.info["scenarios"][0]["model_name"]]["first_year"]
    catch, ssb = evaluation.trajectories.query("year == 1")[["catch", "ssb"]].median()
    result = mse.monitor(evaluation, table(tmp_path, f"year,catch,ssb,price\n{year},{catch},{ssb},5\n"))
    assert result.info["complete"]
    assert [note.code for note in result.notes if "price" in note] == ["unused_column"]
