"""The hooks of earlier releases can still be called and overridden."""

import ast
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import mse
from harvest_rules import ConstantF
from mse.population.former_hooks import HOOKS, RENAMED
from operating_models import ArcticCod, AssessedStock, LifeHistory, Mackerel

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module", params=[Mackerel, ArcticCod, LifeHistory, AssessedStock])
def model(request):
    keys = {"path": ROOT / "examples" / "at_age.csv"} if request.param is AssessedStock else {}
    return request.param(**keys)


def arguments(hook, model):
    now = model.quiet()
    return {"past_of": [now], "start_errors": [now], "survival_error": [now.noise]}.get(hook, [])


def described(answer):
    """Something that can be compared, whatever a hook returns."""
    return answer.values() if isinstance(answer, mse.OperatingModel) else repr(answer)


def test_there_are_23():
    assert len(HOOKS) == 23


@pytest.mark.parametrize("hook", HOOKS)
def test_an_override_is_what_the_framework_reads_and_may_call_super(model, hook):
    def override(self, *given):
        return "overridden", getattr(super(kind, self), hook)(*given)

    kind = type("Own", (type(model),), {hook: override})
    heir = type("Heir", (kind,), {})(**model.values())
    successor, given = RENAMED.get(hook, hook), arguments(hook, model)
    mark, inherited = getattr(heir.conditioning, successor)(*given)
    assert mark == "overridden"
    assert described(inherited) == described(getattr(model.conditioning, successor)(*given))
    assert described(getattr(model, hook)(*given)) == described(inherited)


def test_the_conditionings_own_methods_see_an_override():
    class Older(LifeHistory):
        def recruit_age(self):
            return 4

    class Official(AssessedStock):
        def given_points(self):
            return super().given_points() | {"bpa": (70_000.0, "official, from a letter")}

    assert Older().first_age() == Older().conditioning.first_age() == 4
    model = Official(path=ROOT / "examples" / "at_age.csv", curve_b="blim", target_method="equilibrium")
    assert mse.management_points(model).blim == model.stock_recruit().b == pytest.approx(50_000)
    assert "blim_guessed" not in [note.code for note in model.notes()]


@dataclass(frozen=True, kw_only=True)
class Dated(LifeHistory):
    def first_year(self):
        return 2030

    def survival_error(self, noise):
        return np.full((15, 1), 0.5)


def test_overrides_reach_a_run_and_survive_pickling():
    model = Dated(noise=0)
    assert model.conditioning.first_year() == 2030
    copied = pickle.loads(pickle.dumps(model))
    assert copied.conditioning.first_year.__self__ is copied
    halved, usual = (
        mse.simulate(mse.Scenario(each, ConstantF(f=0.2)), years=2, replicates=1).trajectories
        for each in (copied, LifeHistory(noise=0))
    )
    assert halved.calendar_year.tolist() == [2030, 2031]
    assert halved.ssb[0] / usual.ssb[0] == pytest.approx(0.5, abs=1e-4)  # hardly any recruits spawn


def test_a_key_with_the_name_of_a_later_hook_is_no_override():
    @dataclass(frozen=True, kw_only=True)
    class Early(Mackerel):
        first_year: int = 1974
        files: str = "none"

    assert mse.simulate(mse.Scenario(Early(), ConstantF(f=0.2)), years=2, replicates=1).trajectories.year[0] == 1


def test_the_first_age_is_given_or_else_that_of_the_recruits():
    model = Mackerel()
    assert model.conditioning.first_age() == 2  # the paper's ages are 2 to 11
    assert mse.Conditioning(model).first_age() == 1
    assert mse.Conditioning(model, recruit_age=0).first_age() == 0
    assert mse.Conditioning(model, recruit_age=3, first_age=0).first_age() == 0


def test_our_own_code_calls_no_former_hook():
    """One way to a stock's data is enough to learn."""
    calls = []
    for path in [*(ROOT / "mse").rglob("*.py"), *(ROOT / "operating_models").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_hook = isinstance(node, ast.Call) and getattr(node.func, "attr", None) in HOOKS
            if is_hook and ast.unparse(node.func.value).lower().endswith("model"):
                calls.append(f"{path.name}: {ast.unparse(node)}")
    assert not calls


def test_a_spun_up_model_keeps_the_end_of_its_spin_up_as_its_history():
    stock = Mackerel(f_start=0.3, ramp_years=10)
    f = [year.value("f").item() for year in stock.history()]
    assert f == pytest.approx([0.0] * 20 + [0.03 * step for step in range(1, 11)])


def test_the_former_names_of_the_draws_can_be_called_and_overridden():
    class FirstDrawAlone(LifeHistory):
        def own(self, noise):
            return "mine", super().own(noise)

        @property
        def pasts(self):
            return super().pasts or ()

    stock = FirstDrawAlone()
    assert stock.draw_indices(stock.quiet().noise) == ("mine", None)
    assert stock.history_draws == ()
