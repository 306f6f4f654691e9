import numpy as np
import pytest

from mse.base.noise import Noise, Streams


def draws(seed=0, replicates=range(600), years=20, name="recruitment", **options):
    streams = Streams(seed, replicates, years)
    return np.array([Noise(streams, year).normal(name, **options) for year in range(years)])


def test_a_replicate_keeps_its_noise_whatever_else_is_run():
    whole = draws(rho=0.5)
    np.testing.assert_array_equal(draws(replicates=range(3), rho=0.5), whole[:, :3])
    np.testing.assert_array_equal(draws(replicates=range(240, 510), years=7, rho=0.5), whole[:7, 240:510])


def test_neighbouring_seeds_and_names_share_no_values():
    everything = np.concatenate([draws(0), draws(1), draws(2), draws(0, name="survey")]).ravel()
    assert len(np.unique(everything)) == everything.size


def test_candidates_meet_the_same_noise():
    lanes = Noise(Streams(0, range(5), 3, copies=4), 1).normal("recruitment")
    np.testing.assert_array_equal(lanes, np.tile(draws(replicates=range(5))[1], 4))


def test_an_autocorrelated_series_is_stationary_from_its_first_year():
    series = draws(replicates=range(40_000), years=4, rho=0.8)
    np.testing.assert_allclose(series.std(axis=1), 1, atol=0.015)
    assert np.corrcoef(series[0], series[1])[0, 1] == pytest.approx(0.8, abs=0.01)


def test_a_lognormal_error_has_mean_one_and_its_marginal_sd():
    errors = Noise(Streams(0, range(200_000), 3), 2).lognormal("survey", 0.6, rho=0.7)
    assert errors.mean() == pytest.approx(1, abs=0.005)
    assert np.log(errors).std() == pytest.approx(0.6, abs=0.004)


def test_once_is_the_same_in_every_year_and_apart_from_the_yearly_stream():
    streams = Streams(0, range(9), 3)
    np.testing.assert_array_equal(Noise(streams, 0).once.normal("x"), Noise(streams, 2).once.normal("x"))
    assert not np.isin(Noise(streams, 0).once.normal("x"), Noise(streams, 0).normal("x")).any()


def test_quiet_noise_is_neutral():
    assert (Noise().normal("x").item(), Noise().lognormal("x", 0.5), Noise().choice("x", 9).item()) == (0, 1, 0)
