from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import mse
from harvest_rules import ConstantF
from mse.reporting import write_report
from operating_models import GulfCod

AT_AGE = str(Path(__file__).parents[2] / "examples" / "at_age.csv")
AWKWARD = ["<script>alert(1)</script>", r"$\bad{ and $5", "_hidden", "鱈 \x07" + "long" * 25, "=1+1"]
SMALL = ("replicates=100", "years=12")


def risk(run):
    """Lowest <b>catch</b> (t)."""
    return run.catch.min(axis=0)


def awkward():
    rules = [mse.Scenario(GulfCod(), ConstantF(f=0.2 * n), rule_name=name) for n, name in enumerate(AWKWARD)]
    return mse.simulate(rules, replicates=20, years=8, statistics=(risk,))


def fit():
    with TemporaryDirectory() as folder:
        mse.inspect(AT_AGE).history[["year", "ssb", "recruits"]].to_csv(path := f"{folder}/pairs.csv", index=False)
        return mse.fit(path)


MAKERS = {
    "strategies": lambda: mse.run("experiment=gulf_cod_strategies", "replicates=300"),
    "sweep": lambda: mse.run("-m", "rule.f=0.4,0.2", *SMALL),
    "models": lambda: mse.run("-m", "model=gulf_cod,mackerel,myers_cod,arctic_cod", "rule.f=0.1", *SMALL),
    "many": lambda: mse.run("replicates=4", "years=5", f"grid.rule.f={[n / 10 for n in range(30)]}"),
    "tiny": lambda: mse.run("replicates=1", "years=1"),
    "collapsed": lambda: mse.run("model.noise=0", "rule.f=4", "replicates=2", "years=30", "window=[21,30]"),
    "awkward": awkward,
    "assessed": lambda: mse.run(AT_AGE, "rule=ices_msy", "grid.rule.f=[0.1,0.2,0.4,0.8]", "model.blim=40000", *SMALL),
    "first_release": lambda: mse.load(Path(__file__).parents[1] / "stored/format_1/study"),
    "refpoints": lambda: mse.refpoints(AT_AGE, "stochastic=true", "replicates=10", "years=40"),
    "inspection": lambda: mse.inspect(AT_AGE),
    "advice": lambda: mse.advise(AT_AGE, "rule=ices_msy"),
    "assessment": lambda: mse.assess(Path(AT_AGE).with_name("simulated"), peels=2),
    "fit": fit,
    "check": lambda: mse.check("rule=ices_msy"),
    "reproduce": lambda: mse.reproduce("replicates=20"),
    "study": lambda: mse.optimise(
        "study=gulf_cod_seasons",
        *("trials=30", "replicates=20", "years=20", "window=[11,20]", "study.confirm_replicates=150"),
        "study.price.implementation.sd=[0,0.3]",
        "study.constraints.p_outside_data.max=0.3",
    ),
}


@pytest.fixture(scope="session")
def result():
    """A result by name, made once."""
    return cache(lambda name: MAKERS[name]())


@pytest.fixture(scope="session")
def report(result, tmp_path_factory):
    """The path of a result's report, written from what was stored."""

    @cache
    def written(name):
        folder = result(name).save(tmp_path_factory.mktemp(name))
        return write_report(mse.load(folder), folder)

    return written


# The report of the papers needs all their claims to be computed.
@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.validation) if name == "reproduce" else name for name in MAKERS]
)
def every_report(request, report):
    return report(request.param)


@pytest.fixture
def awkward_names():
    return AWKWARD
