import pandas as pd
import pytest

from tests.seeded.runs import RECORDED, RUNS, fingerprint


@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_gives_the_numbers_that_were_recorded(name):
    keys = ["run", "table", "column"]
    recorded = pd.read_csv(RECORDED).query("run == @name").set_index(keys)
    assert len(recorded) > 5
    now = fingerprint(name).set_index(keys).reindex(recorded.index)  # a later column may be added
    pd.testing.assert_frame_equal(now, recorded, rtol=1e-6, atol=1e-9)
