"""Reference points as ICES finds them with EqSim: long runs at a constant target F, with noise and advice error."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.engine.lanes import Candidate, Chunk, plan
from mse.engine.loop import borrowed_run
from mse.engine.scenario import Scenario
from mse.estimators.estimator import Perfect, Shortcut
from mse.management.advice import Advice
from mse.management.cycle import AdviceCycle
from mse.management.implementation import Implementation
from mse.management.points import ReferencePoints
from mse.management.rule import Perceived, Rule
from mse.population.model import OperatingModel
from mse.population.technical_measures import Gear, Release

RISK_LIMIT, MSY_RANGE = 0.05, 0.95
GRID = 0.01 * 1.07 ** np.arange(82)  # F up to 2.4. Only those near a point are run.
STRIDES = (9, 3, 1)  # through the grid, from coarse to fine
COLUMNS = ["risk", "realised_f", "yield", "yield_q05", "yield_q95", "ssb", "ssb_q05", "ssb_q95"]


class Procedure(NamedTuple):
    """EqSim's usual settings."""

    years: int = 200
    window: tuple[int, int] = (151, 200)
    replicates: int = 1000
    keep: int = 1000
    seed: int = 0
    basis: str = "landings"
    f_cv: float = 0.212
    f_phi: float = 0.423
    ssb_cv: float = 0.0


@dataclass(frozen=True, kw_only=True)
class _AdviceRule(Rule):
    f: float
    btrigger: float | None

    def __call__(self, stock: Perceived) -> Advice:
        return Advice(f=self.f if self.btrigger is None else self.f * np.minimum(stock.ssb / self.btrigger, 1))


@dataclass(frozen=True)
class LongTerm:
    """A point is NaN where no F of the grid gives it. `points` supplies B_lim and B_trigger."""

    model: OperatingModel[Any]
    points: ReferencePoints
    gear: Gear = Gear()  # noqa: RUF009 - frozen
    release: Release = Release()  # noqa: RUF009
    run: Procedure = Procedure()  # noqa: RUF009
    run_all: Callable[[Callable[[Chunk], Any], Sequence[Chunk]], Iterator[Any]] = map

    @cached_property
    def f_msy(self) -> float:
        """The peak of median yield, by a parabola through the five values of F nearest to it."""
        places = np.arange(0, len(GRID), STRIDES[0])
        for stride in (*STRIDES[1:], 1):
            best = places[np.argmax(self.at(GRID[places])["yield"])]
            places = np.unique(np.clip(best + stride * np.arange(-2, 3), 0, len(GRID) - 1))
        yields = self.at(GRID[places])["yield"]
        if places[-1] == len(GRID) - 1 or not yields.any():
            return np.nan
        bend, slope, _ = np.polyfit(places - best, yields, 2)
        return float(np.interp(best + np.clip(-slope / (2 * bend), -1, 1) * (bend < 0), np.arange(len(GRID)), GRID))

    def range_about(self, f: float) -> tuple[float, float]:
        """Where median yield is at least 95 % of that at this F."""
        if np.isnan(f):
            return np.nan, np.nan
        near = MSY_RANGE * self.at([f])["yield"][0]
        # On the other side of `f` the margin must keep its sign, or the coarse steps could pass over the whole range.
        lower = self._last_with(lambda at: (near - at["yield"]).where(at.f < f, -near * (1 / MSY_RANGE - 1)))
        upper = self._last_with(lambda at: (at["yield"] - near).where(at.f > f, near * (1 / MSY_RANGE - 1)))
        return lower, upper

    def f_at_risk(self, risk: float = RISK_LIMIT, trigger: bool = False) -> float:
        """Where the risk last rises through this level. A stock that cycles can be at risk when unfished too."""
        return self._last_with(lambda at: risk - at.risk, trigger)

    @cached_property
    def f_lim(self) -> float:
        """Half the years are below B_lim: with no error or trigger, and a hockey stick that breaks at B_lim."""
        exact = self.run._replace(f_cv=0.0, ssb_cv=0.0)
        return replace(self, model=self.model.conditioning.for_eqsim(self.points.blim), run=exact).f_at_risk(0.5)

    def is_safe(self, f: float) -> bool:
        """Whether F_p05 under the advice rule is clearly above this F, which is quicker told than F_p05 itself."""
        return bool(self.at([f * GRID[1] / GRID[0]], trigger=True).risk[0] <= RISK_LIMIT)

    def at(self, f: Iterable[float], trigger: bool = False) -> pd.DataFrame:
        """Risk, and medians and quantiles of pooled years, at each target F; with the trigger, under ICES's rule."""
        keys = [(float(each), trigger) for each in f]
        if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
            self._known.update(zip(new, self._simulate([f for f, _ in new], trigger), strict=True))
        table = pd.DataFrame([self._known[key] for key in keys], columns=COLUMNS)
        return pd.DataFrame({"trigger": trigger, "f": [f for f, _ in keys]}).join(table)

    @cached_property
    def _known(self) -> dict[tuple[float, bool], list[float]]:
        files = [
            (path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in self.model.conditioning.files()
        ]
        settings = (self.points.blim, self.points.btrigger, self.gear, self.release, self.run)
        return _runs_of(type(self.model), repr(self.model), *files, *settings) if files else {}

    def _last_with(self, margin_of: Callable[[pd.DataFrame], pd.Series], trigger: bool = False) -> float:
        """The F at which a margin last falls through zero."""
        places = np.arange(0, len(GRID), STRIDES[0])
        for stride in (*STRIDES[1:], 0):
            margin = margin_of(self.at(GRID[places], trigger)).to_numpy()
            if not (margin >= 0).any() or margin[-1] >= 0:
                return np.nan
            last = np.flatnonzero(margin >= 0)[-1]
            places = np.arange(places[last], places[last + 1] + 1, stride or 1)
        return float(np.interp(0, -margin[last : last + 2], GRID[places]))

    def _simulate(self, grid: list[float], trigger: bool) -> Iterator[list[float]]:
        run = self.run
        sd = run.f_cv / np.sqrt(1 - run.f_phi**2)
        scenario = Scenario(  # EqSim's errors have median one
            self.model,
            _AdviceRule(f=0.0, btrigger=self.points.btrigger if trigger else None),
            gear=self.gear,
            release=self.release,
            estimator=Shortcut(sd=run.ssb_cv, rho=0, bias=np.expm1(run.ssb_cv**2 / 2)) if run.ssb_cv else Perfect(),
            advice=AdviceCycle(tac=False),
            implementation=Implementation(sd=sd, rho=run.f_phi, bias=np.expm1(sd**2 / 2)),
        )
        points = replace(self.points, msy_by_draw=None)
        candidates = [Candidate(scenario.but({"rule.f": f}), points) for f in grid]
        chunks = list(plan(candidates, run.replicates, run.years, run.seed))
        kept, risk = defaultdict(list), np.zeros(len(grid))
        for chunk, (below, values) in zip(chunks, self.run_all(partial(_settled, run), chunks), strict=True):
            risk[chunk.positions] += below / run.replicates
            for position, own in zip(chunk.positions, values, strict=True):
                kept[position].append(own)
        for position in range(len(grid)):
            pooled = np.sort(np.hstack(kept[position]))
            f, yields, ssb = pooled[:, np.multiply([0.5, 0.05, 0.95], pooled.shape[1]).astype(int)]
            yield [risk[position], f[0], *yields, *ssb]


@lru_cache(maxsize=64)
def _runs_of(*stock_and_settings: Any) -> dict[tuple[float, bool], list[float]]:
    """Kept for a stock from a file, as a sweep or a notebook builds the same model again and again."""
    return {}


def _settled(run: Procedure, chunk: Chunk) -> tuple[Array, Array]:
    """For each candidate: its replicates' summed risk, and their pooled yearly F, yield and SSB."""
    count, kept = len(chunk.candidates), max(run.keep - chunk.replicates.start, 0)
    with borrowed_run(chunk) as whole:
        late = whole.window(*run.window)
        below = (late.ssb < late.points.blim).mean(axis=0).reshape(count, -1).sum(axis=1)
        values = [late.variables[name].reshape(late.years, count, -1)[..., :kept] for name in ("f", run.basis, "ssb")]
        return below, np.stack(values).transpose(2, 0, 1, 3).reshape(count, 3, values[0][:, 0].size)
