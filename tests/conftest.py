import gc
import os
import re
from pathlib import Path

import pytest
from hydra.core.config_store import ConfigStore
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

gc.set_threshold(100_000)  # the usual 700 spends much of the suite's time on the imports' objects
if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    # A core each: threads of their own would only get in one another's way. Tests of workers ask for theirs.
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})


@pytest.fixture(autouse=True)
def forget_yaml_files():
    """Hydra copies all that it has stored for each config that it composes, so each test would slow the later ones."""
    yield
    for options in filter(lambda group: isinstance(group, dict), ConfigStore.instance().repo.values()):
        for name in list(filter(re.compile(r"_[0-9a-f]{12}\.yaml").fullmatch, options)):
            del options[name]


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's assessment files and reference results, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "oracles").is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture(scope="session")
def assessed(examples, tmp_path_factory):
    """The folder that `mse assess` makes of the simulated stock."""
    import mse

    folder = tmp_path_factory.mktemp("assessed")
    return mse.assess(examples / "simulated", "model.fbar_ages=[3,6]", peels=0, report=False, out=folder).folder
