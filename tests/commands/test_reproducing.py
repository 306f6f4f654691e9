import re
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.config.library import Library
from mse.reporting.figures.paper_figures import paper_figures

PAPERS = ("arctic_cod", "coastal_cod", "gulf_cod", "mackerel", "myers_cod")
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module", autouse=True)
def empty_folder(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("reproduce")):
        yield


@pytest.fixture(scope="module")
def result():
    mse.reproduce("out=all", "report=false")
    return mse.load("all")


@pytest.mark.validation
def test_no_verdict_changes(result):
    """After a change that is meant, copy these three columns of claims.csv to verdicts.csv."""
    expected = pd.read_csv(Path(__file__).with_name("verdicts.csv"))
    assert result.claims[["paper", "claim", "verdict"]].to_numpy().tolist() == expected.to_numpy().tolist()


def test_the_verdicts_follow_from_the_columns(result):
    claims = result.claims
    assert list(claims)[:8] == ["paper", "claim", "published", "ours", "tolerance", "verdict", "cause", "source"]
    assert (claims.reach != "").equals(claims.verdict == "differs")
    assert np.isfinite(claims[["published", "ours", "tolerance"]]).all(axis=None)
    assert not claims.duplicated(["paper", "claim"]).any()
    judged = claims[claims.verdict != "inferred"]
    assert ((judged.ours - judged.published).abs() <= judged.tolerance).equals(judged.verdict == "holds")
    assert (claims.verdict == "holds").sum() >= 60
    assert tuple(claims.paper.unique()) == PAPERS


def test_whatever_does_not_hold_has_a_cause(result):
    assert (result.claims.cause == "").equals(result.claims.verdict == "holds")
    assert "Not known." not in set(result.claims.cause)


def test_inferred_inputs_give_back_the_figures_behind_them(result):
    claims = result.claims.query("verdict == 'inferred' and paper in ('arctic_cod', 'coastal_cod')")
    assert len(claims) == 31
    assert np.allclose(claims.ours, claims.published, rtol=0.004)


def test_the_terminal_and_the_manual_have_the_counts(result):
    manual = (ROOT / "docs/reproduction.md").read_text("utf-8")
    groups = result.claims.groupby(["paper", "tests"], sort=False)
    for ((paper, tests), claims), line in zip(groups, result.info["findings"], strict=True):
        holds, differs, inferred = ((claims.verdict == verdict).sum() for verdict in ("holds", "differs", "inferred"))
        counts = [len(claims), holds, differs, claims.reach.str.startswith("no").sum(), inferred]
        assert line.startswith(paper)
        assert list(map(int, re.findall(r"\d+", line)))[:5] == counts
        assert f"{paper}.md) | {tests} | {' | '.join(map(str, counts))} |" in manual


def test_every_figure_is_drawn_from_the_stored_points(result):
    names, points = [], 0
    for name, caption, draw in paper_figures(result):
        figure = draw()
        names.append(name)
        assert "Fig" in caption
        assert figure.axes[-1].get_xlabel()
        assert figure.get_supylabel() or all(ax.get_ylabel() for ax in figure.axes)
        lines = [line for ax in figure.axes for line in ax.lines if line.get_marker() != "_"]  # not the bars' caps
        points += sum(np.isfinite(line.get_xydata()).all(axis=1).sum() for line in lines)
    assert points == len(result.figure_data)
    assert len(set(names)) == len(names) == 28
    assert {f"myers_cod_fig{number}" for number in (1, 5, 6, 7)} <= set(names)


def test_one_paper_alone_gives_the_same(result):
    alone = mse.reproduce("paper=myers_cod")
    assert list(alone.claims.ours) == list(result.claims.query("paper == 'myers_cod'").ours)
    assert alone.info["command"] == ["mse", "reproduce", "paper=myers_cod"]


def test_the_seed_reaches_the_runs(result):
    other = mse.reproduce("paper=mackerel", "seed=1").claims
    assert other.ours[0] != result.claims.query("paper == 'mackerel'").ours.iloc[0]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("paper=makerel", "Did you mean 'mackerel'"),
        ("papers=mackerel", "Did you mean 'paper'"),
        ("replicates=1", "replicates=1 is not allowed"),
        ("model.noise=0", "model.noise has no effect"),
    ],
)
def test_refusals(word, message):
    with pytest.raises(mse.InputError, match=message):
        mse.reproduce(word)


@pytest.mark.validation
@pytest.mark.parametrize("name", [name for name in Library().options("experiment") if name.startswith(PAPERS)])
def test_an_experiment_runs_and_its_scenarios_differ(name):
    run = mse.run(f"experiment={name}", "years=25", "window=[1,25]", "replicates=2")
    ssb = run.summary.query("statistic == 'mean_ssb'").value
    assert np.isfinite(ssb).all()
    assert ssb.nunique() >= len(ssb) - 2 > 0  # some may be alike: unfished, or warmed past the youngest maturity
    assert re.match(r"# @package _global_\n# \w.*\.\n", Library().source("experiment", name))
