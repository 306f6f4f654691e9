"""The claims and figures of Garrod and Jones 1974. Stocks are in 10¹⁴ eggs, and catch in kt."""

from collections.abc import Iterator

import numpy as np

from mse import Array, Equilibria, Gear, Lanes
from operating_models.arctic_cod import MESHES, ArcticCod
from operating_models.papers.paper import Experiment, Paper, Series, project

MODEL = ArcticCod(noise=0.0)
STOCK = Equilibria(MODEL)
EGGS_A_TONNE = MODEL.eggs_per_gram * 1e6 / 1e14
EGGS = np.linspace(0.001, 30, 30_000)
GENERATION = 8  # years from an egg to a spawner
PROGRAM_LAST_AGE = 11  # in the paper's runs


class GarrodJones(Paper):
    """A method for each claim and figure of the paper on Northeast Arctic cod."""

    has_noise = False

    @property
    def runs(self) -> Experiment:
        """The runs at each F and mesh."""
        return self.experiment("arctic_cod_mesh")

    def eggs_of_recruits(self) -> Array:
        """Of 10⁸ recruits, which are 10⁵ thousands."""
        return 1e5 * STOCK.per_recruit(0.0).ssb * EGGS_A_TONNE

    def filial(self, eggs: Lanes) -> Array:
        """The eggs that the recruits of a stock would lay if they were never fished."""
        return MODEL.stock_recruit()(eggs / EGGS_A_TONNE) / 1e5 * self.eggs_of_recruits()

    def surplus(self, eggs: Lanes) -> Array:
        """The filial eggs beyond those that replace the stock."""
        return self.filial(eggs) - eggs

    def stock_of_most(self, what: str) -> float:
        """The stock that gives the most `recruits`, or the most `surplus`."""
        return EGGS[{"recruits": self.filial, "surplus": self.surplus}[what](EGGS).argmax()]

    def log_ratio(self, eggs: Lanes) -> Array:
        """ln(parent eggs ÷ filial eggs)."""
        return np.log(eggs / self.filial(eggs))

    def summed_f(self, f: Lanes) -> Array:
        """ln(unfished ÷ fished spawners per recruit): the F that a spawner has met in its life, in effect."""
        return np.log(STOCK.per_recruit(0.0).ssb / STOCK.per_recruit(f).ssb)

    def stock(self, f: Lanes) -> Array:
        """At the equilibrium of this F."""
        return STOCK.at(f).ssb * EGGS_A_TONNE

    def f_holding(self, eggs: float) -> float:
        """The F whose equilibrium is this stock."""
        return STOCK.f_at_ssb(eggs / EGGS_A_TONNE)

    def catch(self, f: Lanes) -> Array:
        """At the equilibrium of this F."""
        return STOCK.at(f).catch / 1000

    def f_crash(self) -> float:
        """The lowest F under which the stock dies out."""
        return STOCK.f_crash()

    def f_msy(self) -> float:
        """The F of the highest equilibrium catch."""
        return STOCK.f_msy()

    def highest_lasting_f(self, mesh: float) -> float:
        """Catches last if the final generation's are no lower than those of the one before."""
        f = np.linspace(0.1, 0.7, 601)
        years = project(MODEL.but(last_age=PROGRAM_LAST_AGE), f, len(self.runs.years), Gear(mesh=mesh))
        catch = np.array([year.catch for year in years])
        return f[catch[-GENERATION:].sum(axis=0) >= catch[-2 * GENERATION : -GENERATION].sum(axis=0)].max()

    def loses_then_gains(self, mesh: float, above: float) -> bool:
        """Whether at each F over `above` this mesh catches less than the smallest at first, and more in the end."""
        gains = [self._catches(f, mesh) - self._catches(f, MESHES[0]) for f in self.runs.levels("f") if f > above]
        return all(gain[0] < 0 < gain[-GENERATION:].sum() for gain in gains)

    def falls_then_surges(self, f: float) -> bool:
        """Whether the catch falls in the second year, and then passes the first year's within a generation."""
        catch = self._catches(f, MESHES[0])[:GENERATION]
        return bool(catch[1] < catch[0] < catch.max())

    def _catches(self, f: float, mesh: float) -> Array:
        return self.runs("catch", f=f, mesh=mesh)[:, 0]

    # Figures

    def replacement_curve(self) -> Iterator[Series]:
        """Filial against parent eggs, with the line of replacement."""
        eggs, best = EGGS[::300], self.stock_of_most("surplus")
        yield Series("Recruits", eggs, self.filial(eggs))
        yield Series("Replacement", eggs, eggs, mark="dashed")
        yield Series("Most surplus", [best], self.filial(best), mark="points")

    def log_ratio_and_summed_f(self) -> Iterator[Series]:
        """The log ratio against the stock, beside the summed F against F."""
        eggs, f = EGGS[::300], np.linspace(0, 0.5, 51)
        yield Series("", eggs, self.log_ratio(eggs), "What the stock can spare")
        yield Series("", f, -self.summed_f(f), "What fishing takes")

    def equilibrium_curves(self) -> Iterator[Series]:
        """The equilibrium catch, and the F that takes it, against the stock."""
        f = np.linspace(0, self.f_crash(), 101)
        yield Series("", self.stock(f), self.catch(f), "Equilibrium catch")
        yield Series("", self.stock(f), f, "The F that takes it")

    def catches_by_mesh(self) -> Iterator[Series]:
        """Catch by year at each F, with a panel for each mesh."""
        for mesh in MESHES:
            for f in self.runs.levels("f"):
                yield Series(f"F {f}", self._years, self._catches(f, mesh), f"{mesh:g} mm")

    def catches_by_f(self) -> Iterator[Series]:
        """Catch by year with each mesh, with a panel for each F."""
        for f in (0.2, 0.3, 0.4, 0.5):
            for mesh in MESHES:
                yield Series(f"{mesh:g} mm", self._years, self._catches(f, mesh), f"F {f}")

    @property
    def _years(self) -> Array:
        return self.runs.years + MODEL.conditioning.first_year() - 1
