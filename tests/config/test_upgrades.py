import json
import shutil
from pathlib import Path

import pytest

import mse

STORED = Path(__file__).parents[1] / "stored" / "format_1"
HEADER = "# @package _global_\n# The recommended rule, on the futures that confirmed it: mse run recommended.yaml\n"
FROM_REPORT = "# @package _global_\n# A rule taken from a report. From a study, it has no test model.\n"
SMALL = {"model": "life_history", "years": 2, "replicates": 2}


@pytest.mark.parametrize(
    ("text", "key", "old", "new"),
    [
        ("defaults: [override /rule: forty_ten]\nrule: {f: 0.2}", "line", "f", "catch"),
        ("compare: {a: {rule: {_target_: harvest_rules.FortyTen, f: 0.2}}}", "line", "f", "catch"),
        ("defaults: [override /rule: arctic_cod_plan]\nrule: {f: 0.2}", "min_f", 0, 0.3),
        ("defaults: [override /rule: forty_ten]\nrule: {f: 0.2, line: catch}", "line", "catch", "catch"),
        ("defaults: [override /rule: ices_msy]\nrule: {f: 0.2}", "ssb_at", "last_f", "advised_f"),
    ],
)
def test_a_stored_recommendation_keeps_the_rule_that_it_named(text, key, old, new):
    for header, value in ((HEADER, old), (FROM_REPORT, old), ("", new)):
        Path("rule.yaml").write_text(header + text)
        assert mse.run("rule.yaml", **SMALL).info["scenarios"][0]["rule"][key] == value


def test_a_stored_study_whose_scores_have_changed_opens_but_does_not_go_on():
    journal = shutil.copytree(STORED / "study", Path("study")) / "study.journal"
    logs = [json.loads(line) for line in journal.read_text().splitlines()]
    for log in logs:
        if "user_attrs" in log:
            log["user_attrs"]["scores"]["mean_catch"] *= 1.01
    journal.write_text(text := "".join(json.dumps(log) + "\n" for log in logs))
    with pytest.raises(mse.InputError, match=r"a default has changed .* mean_catch was"):
        mse.optimise(*mse.load("study").info["command"][2:], "trials=20", "out=study")
    assert journal.read_text() == text
