"""The claims and figures of Lett and Doubleday 1975. Biomass and catch are in kt."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mse import Advice, Array, Equilibria, Perceived, Rule, Scenario, simulate
from operating_models.gulf_cod import BIOMASS_UNIT, GulfCod
from operating_models.gulf_cod_refit import EGGS, PEAK_TEMPERATURE, PRINTED, refit
from operating_models.papers.paper import Experiment, Paper, Series, period

MODEL = GulfCod(noise=0.0)
KT = BIOMASS_UNIT / 1000
DECADE = 10  # the paper's means and SDs are each from ten years of one run
DAYS_TO_20_JULY = 80  # from 1 May
RISING = np.linspace(0.1, 0.6, 20)  # F, over the paper's "twenty years"
LIGHT_YEARS = 50
MSY = (40, 50)  # the paper's own range


class Rising(Rule):
    """Effort that rises steadily, after so long at a low level that a run may be anywhere in its cycle."""

    def __call__(self, stock: Perceived) -> Advice:
        return Advice(f=RISING[max(stock.year - 1 - LIGHT_YEARS, 0)])


class LettDoubleday(Paper):
    """A method for each claim and figure of the paper on Gulf cod."""

    @cached_property
    def model(self) -> GulfCod:
        """The stock without noise, in the reading that is being tested."""
        return MODEL.but(reading=self.reading or MODEL.reading).as_read

    @property
    def effort(self) -> Experiment:
        """The runs at constant F."""
        return self.experiment("gulf_cod_effort")

    @property
    def quota(self) -> Experiment:
        """The runs at constant quotas."""
        return self.experiment("gulf_cod_quota")

    @property
    def target(self) -> Experiment:
        """The runs that leave a constant spawning biomass."""
        return self.experiment("gulf_cod_biomass")

    # Constant F

    def catch(self, f: float) -> Array:
        """The mean catch of each settled decade of each run, at this F."""
        return _decades(self.effort, "catch", f=f).mean(axis=0)

    def catch_sd(self, f: float) -> Array:
        """The SD of the catch within each of those decades."""
        return _decades(self.effort, "catch", f=f).std(axis=0, ddof=1)

    def ssb(self, f: float) -> Array:
        """The mean SSB of each of those decades."""
        return _decades(self.effort, "ssb", f=f).mean(axis=0)

    def ssb_extreme(self, which: str, f: float) -> Array:
        """Each run's `Lowest` or `Highest` settled SSB at this F."""
        return {"Lowest": np.min, "Highest": np.max}[which](self.effort.settled("ssb", f=f), axis=0)

    def unfished_cycle(self) -> float:
        """Years in the strongest cycle of SSB without fishing, over all the runs."""
        return period(self.effort.settled("ssb", f=0))

    def unfished_cycles(self) -> list[float]:
        """Likewise, for each run alone."""
        return [period(run[:, None]) for run in self.effort.settled("ssb", f=0).T]

    def collapses(self, f: float) -> Array:
        """For each run at this F: whether its SSB ever falls below the collapse level."""
        return _collapsed(self.effort, f=f)

    def best_f(self) -> float:
        """The F, of those that were run, with the highest mean catch."""
        return max(self.effort.levels("f"), key=lambda f: self.catch(f).mean())

    def best_f_by_decade(self) -> Array:
        """Likewise, for each decade of each run alone."""
        levels = self.effort.levels("f")
        return np.take(levels, np.argmax([self.catch(f) for f in levels], axis=0))

    def effort_steadies_catch(self, low: float, high: float) -> bool:
        """Whether the SD of the catch is smaller at the `high` F than at the `low` one."""
        return self.catch_sd(high).mean() < self.catch_sd(low).mean()

    def seasonal_catch(self, summer: float, winter: float) -> Array:
        """The mean yearly catch of each decade, with this F in each season."""
        runs = self.experiment("gulf_cod_allocation")
        return _decades(runs, "catch", summer_f=summer, winter_f=winter).mean(axis=0)

    def summer_gain(self, more: float, less: float) -> Array:
        """Of one decade over another, from another replicate."""
        summer, winter = self.seasonal_catch(more, less), self.seasonal_catch(less, more)
        return 100 * (summer / np.roll(winter, len(winter) // 2) - 1)

    # Production ÷ biomass

    def production_ratio(self, f: float) -> Array:
        """Production ÷ biomass in each decade, which is taken to be the mean Z."""
        return 1000 * _decades(self.effort, "z", f=f).mean(axis=0)

    def ratio_lasts(self, ratio: float) -> bool:
        """Whether it is reached at an F that collapses no more than one run in twenty."""
        lasting = (f for f in self.effort.levels("f") if self.collapses(f).mean() <= 0.05)
        return any(self.production_ratio(f).mean() >= ratio for f in lasting)

    def ratio_fails(self, ratio: float) -> bool:
        """Whether this ratio is reached only at an F that collapses more than one run in twenty, or not at all."""
        return not self.ratio_lasts(ratio)

    # Production models

    def steady_effort_finds_msy(self) -> bool:
        """In most runs, from the second decade at each level."""
        f = np.array([f for f in self.effort.levels("f") if 0 < f <= RISING[-1]])
        catch = np.array([self.effort("catch", f=each)[DECADE : 2 * DECADE].mean(axis=0) for each in f])
        return _finds_msy(f, catch).mean() > 0.5

    def rising_effort_misses_msy(self) -> Array:
        """For each run of rising effort: whether Schaefer's curve peaks outside the paper's range of MSY."""
        return ~_finds_msy(RISING, self._catch_under_rising_effort())

    def _catch_under_rising_effort(self) -> Array:
        size = {
            "years": LIGHT_YEARS + len(RISING),
            "replicates": self.replicates,
            "keep": self.replicates,
            "seed": self.seed,
        }
        runs = simulate(Scenario(self.model.but(noise=1.0), Rising()), **size).trajectories
        return runs.catch.to_numpy().reshape(self.replicates, -1).T[LIGHT_YEARS:] / 1000

    # Quotas and biomass targets

    def quota_cycle(self, quota: float) -> float:
        """Years in the strongest cycle of SSB under this quota, over all the runs."""
        return period(self.quota.settled("ssb", catch=1000 * quota, other_f=0))

    def quota_cycles(self, quota: float) -> list[float]:
        """Likewise, for each run alone."""
        return [period(run[:, None]) for run in self.quota.settled("ssb", catch=1000 * quota, other_f=0).T]

    def quota_lowers_peak(self, quota: float) -> bool:
        """Whether the highest SSB is lower under this quota than without fishing, on average."""
        peaks = self.quota.settled("ssb", catch=1000 * quota, other_f=0).max(axis=0)
        return peaks.mean() < self.ssb_extreme("Highest", 0).mean()

    def quota_collapses(self, quota: float, summer: float) -> Array:
        """For each run under this quota and summer F: whether its SSB ever falls below the collapse level."""
        return _collapsed(self.quota, catch=1000 * quota, other_f=summer)

    def target_catch(self, target: float) -> Array:
        """The mean catch of each decade, when this SSB is left."""
        return _decades(self.target, "catch", target=1000 * target).mean(axis=0)

    def target_catch_sd(self, target: float) -> Array:
        """The SD of the catch within each of those decades."""
        return _decades(self.target, "catch", target=1000 * target).std(axis=0, ddof=1)

    def beats_effort_at_same(self, variable: str, target: float) -> bool:
        """In catch, against the constant F that gives the same mean of this variable."""
        effort = [(self.effort.settled(variable, f=f).mean(), self.catch(f).mean()) for f in self.effort.levels("f")]
        own = self.target.settled(variable, target=1000 * target).mean()
        return self.target_catch(target).mean() > np.interp(own, *np.transpose(sorted(effort)))

    def steadier_than_neighbours(self, target: float, *others: float) -> bool:
        """Whether the SD of the catch is smaller at this target than at each of the others."""
        return all(self.target_catch_sd(target).mean() < self.target_catch_sd(other).mean() for other in others)

    def yield_dips(self, target: float, *others: float) -> bool:
        """Whether the mean catch is smaller at this target than at each of the others."""
        return all(self.target_catch(target).mean() < self.target_catch(other).mean() for other in others)

    # The regressions

    def best_temperature(self) -> float:
        """The temperature (°C) at which the regression for eggs peaks."""
        return -self.model.egg_temperature / self.model.egg_temperature_squared / 2

    def growth_inflection(self) -> float:
        """The biomass at the inflection of the curve of growth against biomass."""
        return KT * MODEL.growth_offset / MODEL.growth_biomass

    def larval_range(self, which: str) -> float:
        """The SSB that gives the `first` larvae, the `most` or the `last`."""
        ssb = np.arange(0, 300, 0.1)
        larvae = self.model.larvae(ssb / KT, MODEL.quiet(lanes=len(ssb)))
        return {"first": ssb[larvae > 0][0], "most": ssb[larvae.argmax()], "last": ssb[larvae > 0][-1]}[which]

    def larvae(self, year: int) -> Array:
        """What the printed eq. 3 predicts for 20 July, from that year's SSB and temperatures."""
        _, ssb, may = EGGS[year]
        eq_3 = {"larva_eggs": PRINTED[3]["log days · log(Eg+1)"] * np.log10(DAYS_TO_20_JULY), "larva_intercept": 0.0}
        model = MODEL.but(may_temperature=may, peak_temperature=PEAK_TEMPERATURE[year], **eq_3)
        return model.larvae(np.array([ssb / BIOMASS_UNIT]), model.quiet())

    def refitted(self, equation: int, term: str) -> float:
        """A coefficient of one of the paper's regressions, fitted again to its data."""
        return self._refits[False][equation, term]

    def refitted_with_zeros(self, equation: int, term: str) -> float:
        """Likewise, with the unlisted points that the paper seems to have added."""
        return self._refits[True][equation, term]

    @cached_property
    def _refits(self) -> dict[bool, Any]:
        return {anchored: refit(anchored).set_index(["equation", "term"]).refitted for anchored in (False, True)}

    # Figures

    def quota_runs(self) -> Iterator[Series]:
        """One run's SSB and catch by year, under each of two quotas."""
        for quota in (15, 30):
            yield from _first_run(self.quota, f"Quota {quota} kt", catch=1000 * quota, other_f=0)

    def effort_runs(self) -> Iterator[Series]:
        """One run's SSB and catch by year, at each of four F."""
        for f in (0.2, 0.4, 0.7, 0.9):
            yield from _first_run(self.effort, f"F {f}", f=f)

    def target_runs(self) -> Iterator[Series]:
        """One run's SSB and catch by year, at each of four targets."""
        for target in (50, 92, 120, 150):
            yield from _first_run(self.target, f"Target {target} kt", target=1000 * target)

    def yield_curves(self) -> Iterator[Series]:
        """The mean catch against F with noise, and the equilibrium catch without."""
        f, fine = self.effort.levels("f"), np.linspace(0, 1, 101)
        yield Series("With noise", f, [self.catch(each).mean() for each in f], mark="points")
        yield Series("No noise", fine, Equilibria(MODEL).at(fine).catch / 1000)

    def catch_sd_curve(self) -> Iterator[Series]:
        """The SD of the catch within a decade, against F."""
        f = self.effort.levels("f")
        yield Series("", f, [self.catch_sd(each).mean() for each in f], mark="points")

    def target_yields(self) -> Iterator[Series]:
        """The mean catch and its SD, against the target."""
        targets = np.divide(self.target.levels("target"), 1000)
        means, sds = np.mean([(self.target_catch(each), self.target_catch_sd(each)) for each in targets], axis=2).T
        yield Series("", targets, means, mark="points", error=sds)


def _decades(runs: Experiment, variable: str, **keys: float) -> Array:
    """A column for each decade of each replicate, once the start is forgotten."""
    return runs.settled(variable, **keys).T.reshape(-1, DECADE).T


def _finds_msy(f: Array, catch: Array) -> Array:
    """For each run: whether Schaefer's curve, fitted as a line of catch per effort, peaks in the paper's range."""
    slope, intercept = np.polyfit(f, catch / f[:, None], 1)
    msy = -(intercept**2) / slope / 4
    return (msy >= MSY[0]) & (msy <= MSY[1])


def _collapsed(runs: Experiment, **keys: float) -> Array:
    return 1000 * runs("ssb", **keys).min(axis=0) < runs.result.points.collapse_ssb[0]


def _first_run(runs: Experiment, panel: str, **keys: float) -> Iterator[Series]:
    yield Series("Spawning biomass", runs.years, runs("ssb", **keys)[:, 0], panel)
    yield Series("Catch", runs.years, runs("catch", **keys)[:, 0], panel, "dashed")
