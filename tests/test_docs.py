"""Runs the manual's commands and code, page by page and at a small size."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from mse.cli import COMMANDS, main
from mse.evaluation.statistics import STATISTICS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
SMALL = {
    "run": ["replicates=10"],
    "optimise": ["replicates=100", "trials=20", "study.confirm_replicates=500", "study.front_size=5"],
    "ices_full": [
        *(
            "replicates=8",
            "trials=4",
            "study.confirm_replicates=8",
            "study.test_models=null",
            "study.test_replicates=null",
        ),
        *("years=4", "window=[3,4]", "short=[2,2]", "medium=[3,3]", "long=[4,4]"),
    ],
    "reproduce": ["replicates=20", "paper=arctic_cod"],
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pytest.mark.validation
@each_page
def test_the_pages_commands_and_code_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if file := re.match(r"# (\w+\.(py|yaml))\n", code):
            Path(file[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        for line in re.findall(r"^mse (.*)", code, re.MULTILINE) if language != "text" else ():
            words = shlex.split(line, comments=True)
            words += SMALL.get(
                "ices_full" if "study=ices_full" in words else words[0],
                ["replicates=10"] * ("stochastic=true" in words),
            )
            assert main(words + ["report=false"] * (words[0] not in ("list", "report"))) == 0, line


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_command_and_statistic():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in STATISTICS if f"`{name}`" not in text] == []
    assert [name for name in COMMANDS if f"`mse {name}" not in text] == []
