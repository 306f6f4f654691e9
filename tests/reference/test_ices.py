"""The points that an assessed stock is managed by: official ones, or our estimates of them."""

import re

import numpy as np
import pandas as pd
import pytest

import mse
from mse.readers import detection
from operating_models import AssessedStock


def checks(result):
    return " ".join(note for note in result.notes if note.startswith("Check:"))


@pytest.mark.validation
def test_turbots_points_are_the_working_groups(shared):
    folder = shared / "oracles/eqsim_turbot_2018"
    keys = {"fbar_ages": (2, 6), "blim": 2974, "btrigger": 6387, "recent_years": (2012, 2016)}
    keys |= {"curve": ["hockey_stick", "ricker"], "curve_b": "blim", "recruit_rho": 0}
    ours = mse.refpoints(folder / "at_age.csv", model=keys, stochastic=True, ssb_cv=0.212).ices_points
    theirs = pd.read_csv(folder / "published.csv").set_index(["run", "point"])
    expected = [*theirs.lanF["no_trigger"][["medianMSY", "Medlower", "Medupper"]], theirs.catF["with_trigger", "F05"]]
    expected += [theirs.catF["hockey_stick_no_error", "F50"]]
    assert ours.value[ours.point.str.startswith("f_")].tolist() == pytest.approx(expected, rel=0.03)


def test_saithes_points_are_near_those_in_force(shared):
    """They rest on the assessment of the year before."""
    folder = shared / "oracles/eqsim_saithe_2024"
    theirs = pd.read_csv(folder / "published.csv").iloc[0]
    keys = {"fbar_ages": (4, 7), "blim": theirs.blim, "bpa": theirs.bpa, "curve_b": "blim", "fit_years": (2002, 2030)}
    ours = mse.refpoints(folder / "at_age.csv", model=keys).points_in_use.set_index("point").value
    assert ours.tolist() == pytest.approx(theirs[ours.index].tolist(), rel=0.07)


def test_the_files_points_are_used_and_keys_win_over_them(shared):
    stock = AssessedStock(path=shared / "data/flstock/ices-2021", stock="cod.27.47d20")
    result = mse.run(stock, rule="ices_msy", years=2, replicates=2)
    assert result.points.loc[0, ["blim", "bpa", "f_msy", "f_pa", "f_lim"]].tolist() == [69841, 97777, 0.28, 0.49, 0.58]
    assert [result.info["scenarios"][0]["rule"][key] for key in ("f", "btrigger")] == [0.28, 97777]
    assert "B_lim" not in checks(result)
    assert "official B_lim" in [line.get_label() for line in mse.plots.trajectories(result).axes[0].lines]
    assert mse.management_points(stock.but(f_msy=0.2)).f_target == 0.2
    assert "B_lim is a guess" in checks(mse.advise(stock.but(official_points=False)))
    assert (
        mse.management_points(stock.but(fbar_ages=(3, 4), target_method="equilibrium")).official == "blim bpa btrigger"
    )


def test_blim_is_the_mean_of_the_three_lowest_stocks_that_did_well(examples):
    past = mse.inspect(examples / "at_age.csv").history
    pairs = past.assign(recruits=past.recruits.shift(-1))[:-1]
    expected = pairs[pairs.recruits > pairs.recruits.median()].ssb.nsmallest(3).mean()
    result = mse.refpoints(examples / "at_age.csv")
    assert result.info["points"]["blim"] == pytest.approx(expected, rel=1e-5)
    assert "B_lim is a guess" in checks(result)
    assert len(result.blim_candidates) == 5


def test_the_default_f_is_that_of_the_stochastic_table_and_the_file_is_read_once(examples, monkeypatch):
    reads, read = [], detection.read_draft
    monkeypatch.setattr(detection, "read_draft", lambda *given: reads.append(given) or read(*given))
    result = mse.refpoints(examples / "at_age.csv", stochastic=True)
    assert result.info["points"]["f_target"] == pytest.approx(result.reference_points.f[7], abs=5e-4)
    assert result.ices_points.value.tolist() == result.points_in_use.value.tolist()
    assert len(reads) == 1


def test_the_default_f_is_held_to_the_risk_limit(examples):
    stock = AssessedStock(path=examples / "at_age.csv", blim=150_000, btrigger=165_000)
    points = mse.management_points(stock)
    assert points.target_basis.startswith("F_p05")
    error = {"sd": 0.234, "rho": 0.423, "bias": 0.0278}  # EqSim's, as a marginal SD about a median of one
    keys = {"implementation": error, "years": 200, "window": (151, 200), "seed": 7}
    run = mse.run(stock.for_long_term(), rule={"use": "ices_msy", "f": points.f_target}, **keys)
    assert run.summary.set_index("statistic").value["risk1"] == pytest.approx(0.05, abs=0.01)


def test_a_target_follows_the_gear_by_its_spawners_per_recruit(examples):
    stock, gear = AssessedStock(path=examples / "at_age.csv", f_msy=0.3), mse.Gear(shift=1.0)
    f = mse.management_points(stock, gear).f_target
    assert f > 0.3
    assert mse.Equilibria(stock, gear).per_recruit(f).ssb == pytest.approx(mse.Equilibria(stock).per_recruit(0.3).ssb)


def test_the_keys_that_restore_the_old_defaults(examples):
    stock = AssessedStock(path=examples / "at_age.csv", blim_method="break", target_method="equilibrium")
    points = mse.management_points(stock)
    assert points.blim == mse.fit_curve(*stock.pairs, "hockey_stick").curve.b
    assert points.f_target == mse.Equilibria(stock).f_msy()


@pytest.mark.parametrize("words", ["", "model.curve=ricker", "model.median_recruitment=true"])
@pytest.mark.parametrize("printed", [r"model\.curve_a=\S+ model\.curve_b=\S+", r"(?<=guess: )\S+", r"(?<=to F )[\d.]+"])
def test_a_printed_number_typed_back_gives_the_same_result(examples, words, printed):
    words = (examples / "at_age.csv", "rule=ices_msy", "years=20", "replicates=50", *words.split())
    first = mse.run(*words)
    found = re.search(printed, " ".join(first.notes))[0]
    typed = found.split() if "=" in found else [f"{'model.blim' if 'guess' in printed else 'rule.f'}={found}"]
    assert mse.run(*words, *typed).overview().mean_catch[0] == pytest.approx(first.overview().mean_catch[0], rel=1e-5)


def test_the_keys_that_fit_prints_give_the_fitted_stock(examples):
    stock = AssessedStock(path=examples / "at_age.csv", curve="ricker")
    pd.DataFrame(stock.year_classes()).to_csv("pairs.csv", index=False)
    note = next(note for note in mse.fit("pairs.csv").notes if "model.curve=ricker" in note)
    a, b = map(float, re.findall(r"curve_[ab]=(\S+)", note))
    assert (a, b) == pytest.approx((stock.stock_recruit().a, stock.stock_recruit().b), rel=1e-6)


def test_a_fixed_break_fits_the_slope_alone(examples):
    stock = AssessedStock(path=examples / "at_age.csv", curve_b=50_000, median_recruitment=True)
    ssb, recruits = stock.pairs
    assert stock.stock_recruit().a == pytest.approx(np.exp(np.log(recruits / np.minimum(ssb, 50_000)).mean()))
    mixed = stock.but(curve=["hockey_stick", "ricker"], curve_b=30_000).stock_recruit_draws()
    assert set(mixed.kind) == {0, 2}
    assert set(mixed.b[mixed.kind == 2]) == {30_000}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
