"""The claims and figures of Lett, Stobo and Doubleday 1975. Catch is in kt, and recruits in millions."""

from collections.abc import Iterator

import numpy as np

from mse import Array, Equilibria
from operating_models.mackerel import Mackerel
from operating_models.papers.paper import NEAR, Experiment, Paper, Series, period, years_to_reach, years_to_settle

NOISE = {"constant": 0, "random": 1}  # the temperature
SHOWN_YEARS = 60
STOCK = Equilibria(Mackerel())


class LettStoboDoubleday(Paper):
    """A method for each claim and figure of the paper on mackerel."""

    @property
    def effort(self) -> Experiment:
        """The runs at constant F, with a constant and a random temperature."""
        return self.experiment("mackerel_effort")

    @property
    def recovery(self) -> Experiment:
        """The runs that start from a collapsed stock."""
        return self.experiment("mackerel_recovery")

    def catch(self, f: float) -> Array:
        """Each run's mean catch at this F, once settled, with a random temperature."""
        return self.effort.settled("catch", f=f, noise=1).mean(axis=0)

    def recruits(self, f: float) -> Array:
        """At the equilibrium of this F."""
        return STOCK.at(f).recruits / 1000

    def f_of_most(self, variable: str) -> float:
        """The F, of those that were run, at which the settled mean of this variable is highest without noise."""
        return max(self.effort.levels("f"), key=lambda f: self.effort.settled(variable, f=f, noise=0).mean())

    def recruits_over_unfished(self, f: float) -> Array:
        """The equilibrium recruits at this F, over those without fishing."""
        return self.recruits(f) / self.recruits(0)

    def cycle(self, variable: str, f: float, temperature: str) -> float:
        """Years in this variable's strongest cycle, with a `constant` or `random` temperature."""
        return period(self.effort.settled(variable, f=f, noise=NOISE[temperature]))

    def varies_most_unfished(self, variable: str, temperature: str) -> bool:
        """Whether the SD of this variable is highest at the first F of the runs, which is 0."""
        runs = [self.effort.settled(variable, f=f, noise=NOISE[temperature]) for f in self.effort.levels("f")]
        return np.std(runs, axis=1).mean(axis=1).argmax() == 0

    def cycle_is_gone(self, f: float) -> Array:
        """Whether the range of the settled catch, without noise, is under 5 % of its mean."""
        catch = self.effort.settled("catch", f=f, noise=0)
        return np.ptp(catch, axis=0) < NEAR * catch.mean(axis=0)

    def settling_years(self, f: float) -> Array:
        """Years until recruits stay within 5 % of their equilibrium, without noise."""
        return years_to_settle(self.effort("recruits", f=f, noise=0), self.recruits(f))

    def recovery_years(self, f: float) -> Array:
        """For each run from the collapse: years until recruits first come within 5 % of their equilibrium."""
        return years_to_reach(self.recovery("recruits", f=f, noise=1), self.recruits(f))

    def years_to_stability(self, f: float) -> Array:
        """Years from the collapse until recruits stay within 5 % of their equilibrium, without noise."""
        return years_to_settle(self.recovery("recruits", f=f, noise=0), self.recruits(f))

    def noise_hastens_decline(self, f: float) -> bool:
        """Whether a random temperature shortens the time above half the first catch by a year, on average."""
        return self._years_sooner(f).mean() >= 1

    def one_run_declines_sooner(self, f: float) -> Array:
        """For each run: whether it has at least a year fewer above half its first catch than without noise."""
        return self._years_sooner(f) >= 1

    def _years_sooner(self, f: float) -> Array:
        catches = (self.effort("catch", f=f, noise=noise) for noise in NOISE.values())
        constant, random = ((catch > catch[0] / 2).sum(axis=0) for catch in catches)
        return constant - random

    # Figures

    def steady_recruits(self) -> Iterator[Series]:
        """Recruits by year at several F, with a constant temperature."""
        return _first_runs(self.effort, "recruits", 0, (0, 0.3, 0.6, 0.9))

    def random_recruits(self) -> Iterator[Series]:
        """Recruits by year with a random temperature, from the equilibrium and from the collapse."""
        yield from _first_runs(self.effort, "recruits", 1, (0, 0.3, 0.6, 0.9), "From the equilibrium at F 0.6")
        yield from _first_runs(self.recovery, "recruits", 1, (0, 0.3), "From the collapse at F 0.8")

    def steady_catch(self) -> Iterator[Series]:
        """Catch by year at several F, with a constant temperature."""
        return _first_runs(self.effort, "catch", 0, (0.1, 0.3, 0.6, 0.7, 0.8, 0.9))

    def random_catch(self) -> Iterator[Series]:
        """Catch by year at several F, with a random temperature."""
        return _first_runs(self.effort, "catch", 1, (0.1, 0.3, 0.6, 0.7, 0.8, 0.9))

    def random_biomass(self) -> Iterator[Series]:
        """SSB by year at several F, with a random temperature."""
        return _first_runs(self.effort, "ssb", 1, (0, 0.3, 0.6, 0.9))

    def yield_curve(self) -> Iterator[Series]:
        """The equilibrium catch against F."""
        f = np.linspace(0, 1, 201)
        yield Series("", f, STOCK.at(f).catch / 1000)


def _first_runs(
    runs: Experiment, variable: str, noise: int, levels: tuple[float, ...], panel: str = ""
) -> Iterator[Series]:
    for f in levels:
        yield Series(f"F {f}", runs.years[:SHOWN_YEARS], runs(variable, f=f, noise=noise)[:SHOWN_YEARS, 0], panel)
