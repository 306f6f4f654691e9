"""The claims and figures of Ulltang 1984. Fish are in millions, and biomass and catch in tonnes."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from mse import Array, Equilibria, Gear, Lanes, Release
from operating_models.coastal_cod import AGES, CoastalCod
from operating_models.papers.paper import NEAR, Paper, Series, project

MODEL = CoastalCod(noise=0.0)
CONSTANT = MODEL.but(constant_growth=True, constant_recruitment=True)
F = np.arange(251) / 100
SETTLING_YEARS = 40  # as in the paper


class Ulltang(Paper):
    """A method for each claim and figure of the paper on coastal cod."""

    has_noise = False

    # Constant growth and recruitment

    def return_on_release(self, m_juvenile: float, f: float, first_capture: int = 1) -> float:
        """Tonnes a year for each million released."""
        released = _yields(CONSTANT.but(m_juvenile=m_juvenile), first_capture, 1)
        return np.interp(f, F, released - _yields(CONSTANT, first_capture))

    def gain_from_best_f(self, first_capture: int) -> float:
        """Tonnes a year gained by the best F from this age, over an F of 1 from age 1."""
        return _yields(CONSTANT, first_capture).max() - np.interp(1, F, _yields(CONSTANT))

    def releases_for_that_gain(self, first_capture: int) -> float:
        """Millions that would have to be released each year to gain as much, at an F of 1 and a juvenile M of 0.6."""
        return self.gain_from_best_f(first_capture) / self.return_on_release(0.6, 1.0)

    def return_peaks_with_yield(self) -> bool:
        """Whether releases add most at the F that gives the highest yield."""
        return (_yields(CONSTANT, 1, 1) - _yields(CONSTANT)).argmax() == _yields(CONSTANT).argmax()

    # With cannibalism and density-dependent growth

    def equilibrium(self, quantity: str, f: Lanes) -> Array:
        """A quantity, such as `catch` or `mean biomass`, after 40 years at this F."""
        return np.asarray(np.interp(f, F, self._equilibria[quantity]))

    def msy(self, released: int) -> float:
        """The highest equilibrium catch, with so many millions released each year."""
        return _yields(MODEL, 1, released).max()

    def f_msy(self) -> float:
        """The F of the highest equilibrium catch, without releases."""
        return Equilibria(MODEL).f_msy()

    def msy_per_million(self, released: int) -> float:
        """Tonnes that each million released adds to the MSY."""
        return (self.msy(released) - self.msy(0)) / released

    def return_rises_with_f(self, released: int) -> bool:
        """Whether the catch that these releases add grows with each step of 0.1 in F."""
        return bool(np.all(np.diff((_yields(MODEL, 1, released) - _yields(MODEL))[::10]) > 0))

    def constant_growth_shifts_yield(self, where: str) -> bool:
        """Whether constant growth changes the yield curve in the way that `where` words."""
        fixed, free = _yields(MODEL.but(constant_growth=True)), _yields(MODEL)
        shifts = {
            "moves the peak to a lower F": fixed.argmax() < free.argmax(),
            "raises it below F 1": np.all((fixed > free)[(F > 0) & (F < 1)]),
            "lowers it above F 1": np.all((fixed < free)[F > 1]),
        }
        return bool(shifts[where])

    def rebuilds_unaided(self) -> bool:
        """Whether, without releases, the biomass ends no more than 5 % below its equilibrium at an F of 0.75."""
        return self._rebuilding["No release"][-1] > (1 - NEAR) * self.equilibrium("mean biomass", 0.75)

    @cached_property
    def _equilibria(self) -> dict[str, Array]:
        *_, year = project(MODEL, F, SETTLING_YEARS)
        cannibalism = MODEL.cannibalism * year.mean_biomass
        return {
            "0-group": MODEL.juveniles(year.ssb) / 1000,
            "1-group": year.exposed.numbers[0] / 1000,
            "spawning biomass": year.ssb,
            "mean biomass": year.mean_biomass,
            "catch": year.catch,
            "cannibalism mortality": cannibalism,
            "juvenile mortality": MODEL.m_juvenile + cannibalism,
            "W∞": (MODEL.growth_b + MODEL.growth_c * year.mean_biomass) ** 3,
        }

    @cached_property
    def _rebuilding(self) -> dict[str, Array]:
        runs, biomass = self.experiment("coastal_cod_rebuilding"), {}
        for scenario in runs.scenarios:
            model = CoastalCod(**{key: scenario["model"][key] for key in MODEL.values()})
            release = Release(**{key: scenario["release"][key] for key in Release().values()})
            years = project(model, scenario["rule"]["f"], len(runs.years), release=release)
            biomass[scenario["rule_name"]] = np.concatenate([year.mean_biomass for year in years])
        return biomass

    # Figures

    def constant_yield_curves(self) -> Iterator[Series]:
        """Yield against F for each age at first capture, with constant growth and recruitment."""
        for age in self.experiment("coastal_cod_first_capture").levels("first_capture"):
            yield Series(f"From age {age}", F, _yields(CONSTANT, age))

    def recruit_curves(self) -> Iterator[Series]:
        """The 0-group and the 1-group against spawning biomass, at equilibrium."""
        for group in ("0-group", "1-group"):
            yield Series(group, self._equilibria["spawning biomass"], self._equilibria[group])

    def juvenile_mortality(self) -> Iterator[Series]:
        """The mortality of the 0-group against biomass and against F, at equilibrium."""
        yield Series("", self._equilibria["mean biomass"], self._equilibria["juvenile mortality"], "Against biomass")
        yield Series("", F, self._equilibria["juvenile mortality"], "Against F")

    def yield_curves(self) -> Iterator[Series]:
        """Yield against F, with 0, 10 and 30 million released."""
        for released in (0, 10, 30):
            yield Series(f"{released} million", F, _yields(MODEL, 1, released))

    def rebuilding(self) -> Iterator[Series]:
        """Mean biomass by year under each plan for rebuilding."""
        for plan, biomass in self._rebuilding.items():
            yield Series(plan, np.arange(1, len(biomass) + 1), biomass)

    def asymptotic_weight(self) -> Iterator[Series]:
        """W∞ against mean biomass, at equilibrium."""
        yield Series("Equilibria", self._equilibria["mean biomass"], self._equilibria["W∞"])
        for f in (0.0, 0.2, 0.5, 1.0, 2.5):
            biomass, weight = self.equilibrium("mean biomass", f), self.equilibrium("W∞", f)
            yield Series(f"F {f:g}", [biomass.item()], [weight.item()], mark="points")

    def growth_curves(self) -> Iterator[Series]:
        """Weight at age without fishing, and at an F of 2.5."""
        for f in (0.0, 2.5):
            *_, year = project(MODEL, f, SETTLING_YEARS)
            yield Series(f"F {f:g}", AGES.ravel(), np.ravel(year.exposed.weight))


@cache
def _yields(model: CoastalCod, first_capture: int = 1, released: int = 0) -> Array:
    """At equilibrium, for each of `F`."""
    return Equilibria(model, Gear(first_capture=first_capture), Release(number=1000.0 * released)).at(F).catch
