"""Reference points as ICES finds them with EqSim: long runs at a constant target F, with noise and advice error.

EqSim is the procedure of ICES's R package `msy`. In year y of a run,

    F(y) = target F · min(1, SSB(y) / B_trigger) · exp(u(y))
    u(y) = f_phi · u(y − 1) + e(y),    e(y) ~ N(0, f_cv²)

where the middle factor is present only under the advice rule. The late years of all replicates are pooled.
"""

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

RISK_LIMIT = 0.05  # the chance of being below B_lim that ICES accepts
MSY_RANGE = 0.95  # of the highest yield
GRID = 0.01 * 1.07 ** np.arange(82)  # F up to 2.4. Only those near a point are run.
STRIDES = (9, 3, 1)  # through the grid, from coarse to fine
COLUMNS = ["risk", "realised_f", "yield", "yield_q05", "yield_q95", "ssb", "ssb_q05", "ssb_q95"]


class Procedure(NamedTuple):
    """EqSim's usual settings."""

    years: int = 200
    window: tuple[int, int] = (151, 200)  # the years that are pooled
    replicates: int = 1000
    keep: int = 1000  # replicates behind the medians and quantiles; all count for the risk
    seed: int = 0
    basis: str = "landings"  # what counts as yield: or `catch`
    f_cv: float = 0.212  # the SD of the innovations of the advice error in log F
    f_phi: float = 0.423  # the autocorrelation of that error
    ssb_cv: float = 0.0  # the SD of the log error in the SSB that the advice rule sees


@dataclass(frozen=True, kw_only=True)
class _AdviceRule(Rule):
    f: float
    btrigger: float | None

    def __call__(self, stock: Perceived) -> Advice:
        return Advice(f=self.f if self.btrigger is None else self.f * np.minimum(stock.ssb / self.btrigger, 1))


@dataclass(frozen=True)
class EqSim:
    """The long runs of one stock, made as they are needed. A point is NaN where no F of the grid gives it.

    Args:
        model: The stock.
        points: Supplies B_lim and B_trigger.
        gear: The gear that fishes.
        release: Releases of young fish.
        run: The settings.
        run_all: Maps a function over chunks of the runs, as `map` or a pool of workers does.
    """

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
            neighbours = best + stride * np.arange(-2, 3)
            places = np.unique(np.clip(neighbours, 0, len(GRID) - 1))
        yields = self.at(GRID[places])["yield"]
        if places[-1] == len(GRID) - 1 or not yields.any():
            return np.nan
        bend, slope, _ = np.polyfit(places - best, yields, 2)
        vertex = np.clip(-slope / (2 * bend), -1, 1) if bend < 0 else 0.0  # in steps of the grid
        return float(np.interp(best + vertex, np.arange(len(GRID)), GRID))

    def range_about(self, f: float) -> tuple[float, float]:
        """The lowest and the highest F whose median yield is at least 95 % of that at this F."""
        if np.isnan(f):
            return np.nan, np.nan
        least_yield = MSY_RANGE * self.at([f])["yield"][0]
        # On the other side of `f` the margin must keep its sign, or the coarse steps could pass over the whole range.
        margin_at_f = least_yield * (1 / MSY_RANGE - 1)

        def shortfall(runs: pd.DataFrame) -> pd.Series:
            return (least_yield - runs["yield"]).where(runs.f < f, -margin_at_f)

        def surplus(runs: pd.DataFrame) -> pd.Series:
            return (runs["yield"] - least_yield).where(runs.f > f, margin_at_f)

        return self._last_crossing(shortfall), self._last_crossing(surplus)

    def f_at_risk(self, risk: float = RISK_LIMIT, trigger: bool = False) -> float:
        """The F at which P(SSB < B_lim) last rises through `risk`; with `trigger`, under ICES's advice rule.

        It is the last such F, because a stock that cycles can be at risk when unfished too.
        """
        return self._last_crossing(lambda runs: risk - runs.risk, trigger)

    @cached_property
    def f_lim(self) -> float:
        """Half the years are below B_lim: with no error or trigger, and a hockey stick that breaks at B_lim."""
        without_error = self.run._replace(f_cv=0.0, ssb_cv=0.0)
        hockey_stick = self.model.conditioning.for_eqsim(self.points.blim)
        return replace(self, model=hockey_stick, run=without_error).f_at_risk(0.5)

    def is_safe(self, f: float) -> bool:
        """Whether F_p05 under the advice rule is clearly above this F, which is quicker told than F_p05 itself."""
        one_step_up = f * GRID[1] / GRID[0]
        return bool(self.at([one_step_up], trigger=True).risk[0] <= RISK_LIMIT)

    def at(self, f: Iterable[float], trigger: bool = False) -> pd.DataFrame:
        """The outcome at each target F; with `trigger`, under ICES's advice rule.

        Returns:
            A row for each F: `trigger`, `f`, the risk, the median realised F, and the median and the 5th and 95th
            percentiles of yield and SSB (t).
        """
        targets = [float(target) for target in f]
        new = [target for target in dict.fromkeys(targets) if (target, trigger) not in self._known]
        if new:
            for target, outcome in zip(new, self._simulate(new, trigger), strict=True):
                self._known[target, trigger] = outcome
        outcomes = pd.DataFrame([self._known[target, trigger] for target in targets], columns=COLUMNS)
        return pd.DataFrame({"trigger": trigger, "f": targets}).join(outcomes)

    @cached_property
    def _known(self) -> dict[tuple[float, bool], list[float]]:
        """The outcomes so far, by F and trigger."""
        files = [
            (path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in self.model.conditioning.files()
        ]
        settings = (self.points.blim, self.points.btrigger, self.gear, self.release, self.run)
        return _runs_of(type(self.model), repr(self.model), *files, *settings) if files else {}

    def _last_crossing(self, margin_of: Callable[[pd.DataFrame], pd.Series], trigger: bool = False) -> float:
        """The F at which a margin last falls through zero. Each pass looks closer between two values of F."""
        places = np.arange(0, len(GRID), STRIDES[0])
        for next_stride in (*STRIDES[1:], 1):
            margin = margin_of(self.at(GRID[places], trigger)).to_numpy()
            if not (margin >= 0).any() or margin[-1] >= 0:
                return np.nan
            last = np.flatnonzero(margin >= 0)[-1]
            places = np.arange(places[last], places[last + 1] + 1, next_stride)
        return float(np.interp(0, -margin[last : last + 2], GRID[places]))

    def _scenario(self, trigger: bool) -> Scenario:
        """EqSim's errors have a median of 1, and ours a mean of 1. A bias of exp(σ²/2) − 1 makes up the difference."""
        run = self.run
        f_sd = run.f_cv / np.sqrt(1 - run.f_phi**2)  # the marginal SD
        ssb_error = Shortcut(sd=run.ssb_cv, rho=0, bias=np.expm1(run.ssb_cv**2 / 2))
        return Scenario(
            self.model,
            _AdviceRule(f=0.0, btrigger=self.points.btrigger if trigger else None),
            gear=self.gear,
            release=self.release,
            estimator=ssb_error if run.ssb_cv else Perfect(),
            advice=AdviceCycle(tac=False),
            implementation=Implementation(sd=f_sd, rho=run.f_phi, bias=np.expm1(f_sd**2 / 2)),
        )

    def _simulate(self, targets: list[float], trigger: bool) -> Iterator[list[float]]:
        """The values of `COLUMNS` at each target F."""
        run, scenario = self.run, self._scenario(trigger)
        points = replace(self.points, msy_by_draw=None)
        candidates = [Candidate(scenario.but({"rule.f": f}), points) for f in targets]
        chunks = list(plan(candidates, run.replicates, run.years, run.seed))
        late_years = defaultdict(list)
        risk = np.zeros(len(targets))
        for chunk, (summed_risk, values) in zip(chunks, self.run_all(partial(_settled, run), chunks), strict=True):
            risk[chunk.positions] += summed_risk / run.replicates
            for position, of_candidate in zip(chunk.positions, values, strict=True):
                late_years[position].append(of_candidate)
        for position in range(len(targets)):
            pooled = np.sort(np.hstack(late_years[position]))
            ranks = np.multiply([0.5, 0.05, 0.95], pooled.shape[1]).astype(int)
            f, yields, ssb = pooled[:, ranks]
            yield [risk[position], f[0], *yields, *ssb]


@lru_cache(maxsize=64)
def _runs_of(*stock_and_settings: Any) -> dict[tuple[float, bool], list[float]]:
    """Kept for a stock from a file, as a sweep or a notebook builds the same model again and again."""
    return {}


def _settled(run: Procedure, chunk: Chunk) -> tuple[Array, Array]:
    """The risk summed over replicates, (candidates,), and F, yield and SSB, (candidates, 3, years × replicates)."""
    candidates = len(chunk.candidates)
    kept = max(run.keep - chunk.replicates.start, 0)
    with borrowed_run(chunk) as whole:
        late = whole.window(*run.window)
        risk_by_lane = (late.ssb < late.points.blim).mean(axis=0)
        summed_risk = risk_by_lane.reshape(candidates, -1).sum(axis=1)
        names = ("f", run.basis, "ssb")
        values = np.stack([late.variables[name].reshape(late.years, candidates, -1)[..., :kept] for name in names])
        pooled_size = late.years * values.shape[-1]
        return summed_risk, values.transpose(2, 0, 1, 3).reshape(candidates, len(names), pooled_size)
