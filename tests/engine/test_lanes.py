import tracemalloc

import numpy as np
import pytest

import mse
from harvest_rules import IcesMsy
from mse.base import noise
from mse.engine import lanes
from mse.engine.loop import run_chunk
from mse.reference.defaults import prepare
from tests.closed_loop import ICES, SURVEY, model


def candidate(stock, estimator):
    return prepare(mse.Scenario(stock, IcesMsy(), estimator=estimator, observation=SURVEY).but(ICES))


def test_a_run_of_many_ages_and_years_is_cut_into_small_chunks():
    chunks = list(lanes.plan([candidate(model(plus_age=200), mse.Cohort())], 5000, 1000, 0))
    assert [replicate for chunk in chunks for replicate in chunk.replicates] == list(range(5000))
    assert max(chunk.lanes for chunk in chunks) * 2 * 1030 * 200 * 8 < 2**28  # bytes of survey and catch at age


@pytest.mark.parametrize("estimator", [mse.Shortcut(), mse.Production(), mse.Cohort()], ids=repr)
@pytest.mark.parametrize(("name", "keys"), [("LifeHistory", {"plus_age": 80}), ("GulfCod", {})])
def test_a_chunk_holds_no_more_than_it_was_sized_for(name, keys, estimator, monkeypatch):
    monkeypatch.setattr(lanes, "CHUNK_VALUES", 4_000_000)
    chunk = next(lanes.plan([candidate(model(name, **keys), estimator)], 10_000, 6, 0))
    run_chunk(chunk)  # so that compiling is not counted
    tracemalloc.start()
    run_chunk(chunk)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * lanes.CHUNK_VALUES


def test_noise_is_the_same_however_few_replicates_or_years_are_drawn_at_once(monkeypatch):
    whole = noise.Streams(1, range(500), 9).series("x", "standard_normal", 9, (3,))
    monkeypatch.setattr(noise, "MOST_ROWS", 5)
    part = noise.Streams(1, range(240, 270), 9).series("x", "standard_normal", 9, (3,))
    np.testing.assert_array_equal(part, whole[..., 240:270])
