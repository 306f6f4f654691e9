"""`write_report` and `mse report`."""

import json
from html import unescape
from xml.etree import ElementTree

import pytest

import mse
from mse.cli import main
from mse.reporting.pages.run_page import chief_table
from mse.results.comparison import Comparison

TINY = ("replicates=3", "years=2", "report=false")


def text(path):
    return unescape(path.read_text("utf-8")).replace("\xa0", " ")


def test_a_page_is_small_and_has_its_figures_as_png_and_svg(every_report):
    page, folder = text(every_report), every_report.parent
    svg, png = ({path.stem for path in folder.glob(f"figures/*.{kind}")} for kind in ("svg", "png"))
    assert svg == png
    assert page.count("<img ") == len(svg)
    assert len(page) < (3_000_000 if "Explore the rules" in page else 1_000_000)
    page = page.partition("<script")[0]
    assert not {"nan", "inf", "None"} & set(page.replace(">", " ").replace("<", " ").replace("(", " ").split())


def test_yield_is_drawn_against_f_only_where_f_varies(report):
    assert (report("sweep").parent / "figures/yield_against_f.svg").exists()
    assert not (report("strategies").parent / "figures/yield_against_f.svg").exists()


@pytest.mark.parametrize("retro", [0, 0.2])
def test_an_error_in_f_that_was_not_simulated_is_not_drawn_as_none(retro, tmp_path):
    mse.run("model=life_history", "estimator=shortcut", f"estimator.retro={retro}", *TINY[:2], out=tmp_path / "run")
    assert (tmp_path / "run/figures/f_error.svg").exists() == bool(retro)
    assert ("is given the true F" in text(tmp_path / "run/report.html")) != bool(retro)


def test_names_stay_text(report, awkward_names):
    page = report("awkward").read_text("utf-8")
    assert "<script>alert" not in page
    assert "Lowest &lt;b&gt;catch" in page
    labels = [
        each.strip() for each in ElementTree.parse(report("awkward").parent / "figures/ssb.svg").getroot().itertext()
    ]
    assert set(awkward_names[:3]) <= set(labels)


def test_a_users_statistic_is_shown_as_it_is(result):
    run = result("awkward")
    cells = chief_table(Comparison.of(run), run).columns["risk"]
    assert [cell.text for cell in cells] == [
        f"{float(f'{value:.3g}'):,.0f}" for value in run.summary.query("statistic == 'risk'").value
    ]


def test_darker_is_better(result):
    run = result("strategies")
    columns = chief_table(Comparison.of(run), run).columns
    assert max(columns["Mean catch (t a year)"], key=lambda cell: cell.order).shade == 1
    assert max(columns["Risk in the worst year (%)"], key=lambda cell: cell.order).shade == 0
    assert not any(cell.shade for cell in columns["Mean F (per year)"])


def test_checks_are_highlighted(report):
    assert '<p class="check"><strong>Check:</strong> one replicate' in text(report("tiny"))


def test_the_advice_is_stated(report, result):
    assert f"advises a TAC of {result('advice').catch_options.tac[0]:,.0f} t for year 2024" in text(report("advice"))


def test_a_report_is_rebuilt_in_place_and_runs_nothing(tmp_path, capsys):
    rule, folder, ran = tmp_path / "own.py", tmp_path / "run", tmp_path / "ran"
    rule.write_text(f"import mse\nopen({str(ran)!r}, 'w').close()\ndef own(stock):\n    return mse.Advice(f=0.1)\n")
    mse.run(f"rule={rule}", *TINY, f"out={folder}")
    ran.unlink()
    assert main(["report", str(folder)]) == 0
    assert capsys.readouterr().out == f"Report: {folder / 'report.html'}\n"
    assert "own on gulf_cod" in text(folder / "report.html")
    assert not ran.exists()


def test_runs_are_compared_in_a_new_folder(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = mse.report(result("sweep").save("low"), result("tiny"))
    assert page.parent.parent.name == "outputs"
    rules = Comparison.of(mse.load(page.parent)).rules
    assert rules == ["constant_f f=0.4 (low)", "constant_f f=0.2 (low)", "constant_f (run 2)"]
    assert "not like for like" in text(page)
    assert "mse run -m rule.f=0.4,0.2" in text(page)
    assert not (tmp_path / "low/report.html").exists()


def test_different_stocks_of_one_name_are_not_taken_for_one_model():
    from mse.commands.reports import _compared

    runs = {name: mse.run(f"model.blim={blim}", *TINY) for name, blim in (("a", 1000), ("b", 2000))}
    assert Comparison.of(_compared(runs)).models == ["gulf_cod (a)", "gulf_cod (b)"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "needs the folder of a result"),
        (["nowhere"], "does not hold a finished result"),
        (["run/run.json"], "is a file"),
        (["run", "years=3"], "takes folders and out=DIR"),
        (["run", "run/"], "given twice"),
        (["run", "check"], "check is the result of 'check'"),
        (["run", "out=check"], "already holds"),
        (["run", "out="], "needs the name of a folder"),
        (["damaged"], "damaged: the report needs what is not there"),
    ],
)
def test_refusals(result, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    result("tiny").save("run"), result("check").save("check")
    record = result("tiny").save("damaged") / "run.json"
    record.write_text(json.dumps({k: v for k, v in json.loads(record.read_text()).items() if k != "scenarios"}))
    with pytest.raises(mse.InputError, match=message):
        mse.report(*words)
    assert not (tmp_path / "outputs").exists()
