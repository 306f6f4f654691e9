import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from mse.base.errors import InputError
from mse.population.recruitment import CURVES, Ricker
from mse.reference.curve_fits import (
    bootstrap_fits,
    fit_curve,
    fit_ricker_least_squares,
    fit_stock_recruit,
    slope_at_origin,
)

ORACLE_NAMES = {"ricker": "ricker", "beverton_holt": "bevholt", "hockey_stick": "segreg"}
every_curve = pytest.mark.parametrize("name", CURVES)


def series(seed=0, size=30, sigma=0.4):
    random = np.random.default_rng(seed)
    ssb = random.uniform(2e4, 6e5, size)
    return ssb, Ricker(4, 3e-6)(ssb) * random.lognormal(0, sigma, size)


@pytest.fixture
def plaice(shared):
    pairs = pd.read_csv(shared / "oracles/srfit_ple4/ssb_rec.csv")
    return pairs.ssb, pairs.recruits


@every_curve
def test_plaice_matches_the_exact_profile(shared, plaice, name):
    rows = pd.read_csv(shared / "oracles/srfit_ple4/fits.csv", index_col=["model", "source"])
    rows = rows.loc[ORACLE_NAMES[name]]
    exact, fit = rows.loc["exact_profile"], fit_curve(*plaice, name)
    assert fit.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-6)
    assert fit.log_likelihood >= rows.log_likelihood.max() - 1e-8  # the file has ten digits
    assert np.allclose([fit.curve.a, fit.curve.b, fit.sigma], [exact.a, exact.b, exact.sigma], 1e-4, 0)
    assert fit.at_boundary == (name == "hockey_stick")


@every_curve
@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), size=st.integers(4, 40), sigma=st.floats(0.05, 1.5))
def test_no_b_within_the_bounds_is_likelier(name, seed, size, sigma):
    ssb, recruits = series(seed, size, sigma)
    low, high = {
        "ricker": (0.01 / ssb.max(), 100 / ssb.max()),
        "beverton_holt": (1e-3, 100 * ssb.max()),
        "hockey_stick": (ssb.min(), ssb.max()),
    }[name]
    rivals = CURVES[name](1, np.geomspace(low, high, 5000))(ssb[:, None])
    fit = fit_curve(ssb, recruits, name)
    residuals = np.log(recruits / fit.curve(ssb))
    assert fit.sigma <= np.log(recruits[:, None] / rivals).std(axis=0).min() + 1e-12
    assert fit.log_likelihood == pytest.approx(stats.norm.logpdf(residuals, 0, fit.sigma).sum())
    assert fit.rho == pytest.approx(np.corrcoef(residuals[:-1], residuals[1:])[0, 1])


@pytest.mark.parametrize(
    ("name", "a", "b"), [("ricker", 4, 3e-6), ("beverton_holt", 1e6, 9e4), ("hockey_stick", 4, 2e5)]
)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_an_exact_curve_is_recovered_in_any_unit(name, a, b, unit):
    ssb, truth = series()[0], CURVES[name](a, b)
    fit = fit_curve(ssb * unit, truth(ssb), name)
    between = np.linspace(1e3, 1e6)
    assert fit.curve(between * unit) == pytest.approx(truth(between), rel=1e-6)
    assert not fit.at_boundary


@pytest.mark.parametrize(
    ("name", "power"),
    [*((name, power) for name in CURVES for power in (1, 2)), ("beverton_holt", 0), ("hockey_stick", 0)],
)
def test_flat_or_unbending_data_are_flagged_and_stay_finite(name, power):
    ssb = series()[0]
    fit = fit_curve(ssb, 1e5 * (ssb / 1e5) ** power, name)
    assert fit.at_boundary
    assert np.isfinite([fit.curve.a, fit.curve.b, fit.sigma, fit.rho, fit.log_likelihood]).all()
    assert 0 < fit.curve.equilibrium(5.0) < np.inf


def test_a_draw_is_the_likeliest_fit_to_its_resample():
    ssb, recruits = series(sigma=0.7)
    draws = bootstrap_fits(ssb, recruits, draws=100, seed=3)
    assert set(draws.curve.kind[:20]) == {0, 1, 2}
    for draw, sample in enumerate(np.random.default_rng(3).integers(30, size=(20, 30))):
        fits = [fit_curve(ssb[sample], recruits[sample], name) for name in CURVES]
        kept = fits[draws.curve.kind[draw]]
        assert kept.log_likelihood == pytest.approx(max(fit.log_likelihood for fit in fits))
        ours = draws.curve.a[draw], draws.curve.b[draw], draws.sigma[draw]
        assert np.allclose(ours, [kept.curve.a, kept.curve.b, kept.sigma], 1e-5, 0)
        residuals = np.log(recruits / kept.curve(ssb))
        assert draws.rho[draw] == pytest.approx(np.corrcoef(residuals[:-1], residuals[1:])[0, 1], abs=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("curves", [*CURVES, tuple(CURVES)])
def test_resamples_of_a_short_series_stay_finite(curves):
    draws = bootstrap_fits([10, 10.01, 50, 900], [80, 8, 30, 40], curves)
    assert np.isfinite([draws.curve.a, draws.curve.b, draws.sigma, draws.rho]).all()
    assert (draws.curve.a > 0).all()


def test_a_flat_draw_is_a_stock_that_can_collapse():
    ssb = series()[0]
    draws = bootstrap_fits(ssb, np.full(30, 7e4), draws=50)
    assert {list(CURVES)[kind] for kind in draws.curve.kind} == {"hockey_stick"}


def test_the_plaice_mixture_matches_eqsim(shared, plaice):
    peer = pd.read_csv(shared / "oracles/eqsim_ple4/sr_draws.csv")
    ours = bootstrap_fits(*plaice, draws=len(peer))
    bevholt = peer.model == "Bevholt"
    peer_a, peer_b = peer.a.mask(bevholt, peer.a / peer.b), peer.b.mask(bevholt, 1 / peer.b)
    peer_kind = peer.model.map({"Ricker": 0, "Bevholt": 1, "Segreg": 2}).to_numpy()

    def recruits(kind, a, b, ssb):
        return np.choose(kind, [curve(np.asarray(a), np.asarray(b))(ssb) for curve in CURVES.values()])

    assert stats.ks_2samp(ours.sigma, peer.sigma).pvalue > 0.001
    assert stats.ttest_ind(ours.rho, peer.rho).pvalue > 0.001
    for ssb in (2.5e5, 4e5, 8e5):
        samples = recruits(ours.curve.kind, ours.curve.a, ours.curve.b, ssb), recruits(peer_kind, peer_a, peer_b, ssb)
        assert stats.ks_2samp(*samples).pvalue > 0.001
    # EqSim's flat Beverton–Holt curves are hockey-sticks here.
    peer_kind = np.where(bevholt & (peer_b < 0.01 * plaice[0].min()), 2, peer_kind)
    assert stats.chi2_contingency([np.bincount(ours.curve.kind), np.bincount(peer_kind)]).pvalue > 0.001


@pytest.mark.parametrize("seed", range(3))
def test_least_squares_matches_scipy(seed):
    ssb, recruits = series(seed)
    values, covariance = optimize.curve_fit(
        lambda s, a, b: a * s * np.exp(-b * s / 1e6), ssb, recruits, p0=(4, 3), ftol=1e-14
    )
    margins = stats.t.ppf(0.975, 28) * np.sqrt(np.diag(covariance))
    fit = fit_ricker_least_squares(ssb, recruits)
    assert [fit.curve.a, fit.curve.b * 1e6] == pytest.approx(values, rel=1e-5)
    limits = np.array([fit.a_limits, np.multiply(fit.b_limits, 1e6)])
    assert np.allclose(limits.T, [values - margins, values + margins], rtol=1e-4)
    assert not fit.at_boundary
    assert fit_ricker_least_squares(ssb, 2 * ssb).at_boundary


def test_the_band_covers_the_true_curve_95_times_in_100():
    ssb, truth, random = series()[0], Ricker(4, 3e-6), np.random.default_rng(0)
    at = np.array([1e5, 3e5, 6e5])
    fits = [fit_ricker_least_squares(ssb, truth(ssb) + random.normal(0, 1e4, 30)) for _ in range(300)]
    lower, upper = np.stack([fit.band(at) for fit in fits], axis=1)
    covered = np.mean((lower < truth(at)) & (truth(at) < upper), axis=0)
    assert covered == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 300))


def test_slopes_at_the_origin():
    ssb, recruits = np.array([50, 1, 2, 3, 40, 4, 5, 6.0]), np.array([9, 1, 4, 9, 7, 16, 25, 60.0])
    line = stats.linregress(ssb, np.log(recruits / ssb))
    variance = np.var(np.log(recruits / ssb) - line.slope * ssb)
    slopes = slope_at_origin(ssb, recruits)
    assert slopes.ricker == pytest.approx(np.exp(line.intercept + variance / 2))
    assert slopes.regression == pytest.approx(585 / 91)
    assert slopes.median == 3.5


def test_the_table_holds_every_fit():
    pairs = series()
    table = fit_stock_recruit(*pairs).set_index(["curve", "method", "quantity"])
    for name in CURVES:
        assert table.value[name, "likelihood", "b"] == fit_curve(*pairs, name).curve.b
    assert table.upper["ricker", "least_squares", "a"] == fit_ricker_least_squares(*pairs).a_limits[1]
    assert table.value["proportional", "lowest_six_median", "slope"] == slope_at_origin(*pairs).median
    assert "slope" not in set(fit_stock_recruit(*series(size=5)).quantity)


@pytest.mark.parametrize("fit", [bootstrap_fits, fit_ricker_least_squares, slope_at_origin, fit_stock_recruit])
@pytest.mark.parametrize(
    ("ssb", "recruits", "message"),
    [
        ([1, 2, 3], [1, 2, 3], "at least . pairs, not 3"),
        (range(1, 8), range(1, 7), "one length"),
        (range(6), range(1, 7), "SSB must be positive and finite, but pair 1 has 0"),
        (range(1, 7), [1, 2, np.nan, 4, 5, 6], "Recruits .* pair 3 has nan"),
        (range(1, 7), [1, 2, ".", 4, 5, 6], "numbers"),
        ([2] * 6, range(1, 7), "same in every pair"),
    ],
)
def test_bad_pairs_are_refused(fit, ssb, recruits, message):
    with pytest.raises(InputError, match=message):
        fit(ssb, recruits)


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="Did you mean 'ricker'"):
        fit_curve(*series(), "riker")
    with pytest.raises(InputError, match="at least one draw"):
        bootstrap_fits(*series(), draws=0)
