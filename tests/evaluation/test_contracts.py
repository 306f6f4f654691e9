import pytest

import mse

RULE = "import numpy as np\nfrom mse import Advice\n\ndef rule(stock, f=0.2):\n    return {}\n"


def failures(*words):
    checks = mse.check(*words).checks.query("verdict == 'fails'")
    return " ".join(checks.check + " " + checks.detail)


def test_the_examples_pass(examples):
    checks = mse.check(f"rule={examples / 'my_rule.py'}", f"model={examples / 'my_model.py'}").checks
    assert set(checks.verdict) == {"passes"}


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("Advice(f=f if stock.ssb > 1 else 0)", "rule.py, line 5: ValueError"),
        ("f", "should return Advice"),
        ("Advice(f=f * np.random.rand())", "same run twice"),
        ("Advice(f=f * stock.ssb / (1 + stock.ssb.mean()))", "never across lanes"),
        ("Advice(f=min(f, 1))", "one parameter value a lane"),
        ("Advice(f=f * stock.ssb / stock.ssb)", "no fish left"),
    ],
)
def test_a_faulty_rule_is_told_what_is_wrong(tmp_path, body, told):
    (tmp_path / "rule.py").write_text(RULE.format(body))
    assert told in failures("model=life_history", f"rule={tmp_path / 'rule.py'}")


@pytest.mark.parametrize(
    ("sound", "faulty", "told"),
    [
        ("self.noise * self.recruit_sd", "self.recruit_sd", "noise=0 is deterministic"),
        ("        error = now", "        state.numbers[0] *= 0.5\n        error = now", "old state"),
        ("self.half_ssb + fished.ssb", "self.half_ssb + fished.ssb.mean()", "never across lanes"),
    ],
)
def test_a_faulty_model_is_told_what_is_wrong(tmp_path, examples, sound, faulty, told):
    (tmp_path / "model.py").write_text((examples / "my_model.py").read_text("utf-8").replace(sound, faulty), "utf-8")
    assert told in failures(f"model={tmp_path / 'model.py'}", "rule.f=0.2")
