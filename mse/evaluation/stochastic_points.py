"""Reference points by EqSim's procedure: long runs at many values of F, with noise and advice error."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.base.parameters import Correlation, NonNegative
from mse.base.progress import progress_bar
from mse.engine.lanes import Candidate, Chunk, plan
from mse.engine.loop import borrowed_run
from mse.engine.scenario import Scenario
from mse.evaluation.settings import Settings, Years
from mse.evaluation.workers import Workers
from mse.management.advice import Advice
from mse.management.implementation import Implementation
from mse.management.rule import Perceived, Rule
from mse.population.levers import Gear, Release
from mse.population.model import OperatingModel
from mse.reference.defaults import management_points
from mse.reference.equilibrium import F_LIMIT

RISK_LIMIT, MSY_RANGE, GRID_POINTS = 0.05, 0.95, 41


@dataclass(frozen=True, kw_only=True)
class PointSettings(Settings):
    """The keys of `mse refpoints`."""

    years: Years = 200  # of which the last quarter counts, unless `window` is set
    basis: Literal["landings", "catch"] = "landings"  # what counts as yield
    stochastic: bool = False  # add the points of the EqSim procedure
    f_cv: NonNegative = 0.212  # advice error, as EqSim has it: the SD of the innovations of log F
    f_phi: Correlation = 0.423

    @property
    def settled_window(self) -> tuple[int, int]:
        return self.window or (self.years * 3 // 4 + 1, self.years)


@dataclass(frozen=True, kw_only=True)
class _AdviceRule(Rule):
    f: float
    btrigger: float | None

    def __call__(self, stock: Perceived) -> Advice:
        return Advice(f=self.f if self.btrigger is None else self.f * np.minimum(stock.ssb / self.btrigger, 1))


def stochastic_points(
    model: OperatingModel[Any], gear: Gear | None = None, release: Release | None = None, **keys: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """EqSim's points, and the curves behind them: 200 years at each of 41 F, of which the last 50 count."""
    from scipy.interpolate import Akima1DInterpolator

    run = PointSettings().but(**keys)
    levers: dict[str, Any] = {"gear": gear or Gear(), "release": release or Release()}
    points = management_points(model, **levers)
    grid = np.linspace(0, min(5 * points.f_msy, F_LIMIT / 2), GRID_POINTS)
    curves = [long_term_curve(model, levers, grid, btrigger, run) for btrigger in (None, points.btrigger)]
    fine = np.linspace(0, grid[-1], 4001)
    yields = Akima1DInterpolator(grid, curves[0]["yield"], method="makima")(fine)
    near, peak = fine[yields >= MSY_RANGE * yields.max()], fine[np.argmax(yields)]
    found = [("msy_stochastic", 0, peak), ("msy_lower", 0, near[0]), ("msy_upper", 0, near[-1])]
    found += [(name, k, _f_at_risk(grid, curves[k].risk.to_numpy())) for k, name in enumerate(("p05", "p05_trigger"))]
    rows = []
    for name, k, f in found:
        f = f if f < grid[-1] else np.nan  # the end of the grid is no answer
        rows.append({"point": name, "f": f} | {y: np.interp(f, grid, curves[k][y]) for y in ("yield", "ssb")})
    return pd.DataFrame(rows), pd.concat(curves, ignore_index=True)


def long_term_curve(
    model: OperatingModel[Any],
    levers: dict[str, Any],
    grid: Array,
    btrigger: float | None,
    run: PointSettings,
) -> pd.DataFrame:
    """Median yield and SSB, and the risk, at each target F; with a trigger, under the ICES advice rule."""
    sd = run.f_cv / np.sqrt(1 - run.f_phi**2)
    error = Implementation(sd=sd, rho=run.f_phi, bias=np.expm1(sd**2 / 2))  # EqSim's error has median one
    scenario = Scenario(model, _AdviceRule(f=0.0, btrigger=btrigger), implementation=error, **levers)
    candidates = [Candidate(scenario.but({"rule.f": f}), management_points(model)) for f in grid]
    chunks = list(plan(candidates, run.replicates, run.years, run.seed))
    job = partial(_settled, basis=run.basis, window=run.settled_window, keep=run.keep)
    kept, risk, lanes = defaultdict(list), np.zeros(len(grid)), len(grid) * run.replicates
    with Workers(run, lanes * run.years) as workers, progress_bar("Simulating", lanes) as progress:
        for chunk, (below, values) in zip(chunks, workers.map(job, chunks), strict=True):
            risk[chunk.positions] += below / run.replicates
            for position, own in zip(chunk.positions, values, strict=True):
                kept[position].append(own)
            progress(chunk.lanes)
    ordered = (np.sort(np.hstack(kept[position])) for position in range(len(grid)))
    quantiles = np.array(
        [values[:, np.multiply([0.5, 0.05, 0.95], values.shape[1]).astype(int)].ravel() for values in ordered]
    )
    table = pd.DataFrame(quantiles, columns=["yield", "yield_q05", "yield_q95", "ssb", "ssb_q05", "ssb_q95"])
    return pd.DataFrame({"trigger": btrigger is not None, "f": grid, "risk": risk}).join(table)


def _settled(chunk: Chunk, basis: str, window: tuple[int, int], keep: int) -> tuple[Array, Array]:
    """For each candidate: its replicates' summed risk, and their pooled yearly yields and SSB."""
    count, kept = len(chunk.candidates), max(keep - chunk.replicates.start, 0)
    with borrowed_run(chunk) as whole:
        run = whole.window(*window)
        below = (run.ssb < run.points.blim).mean(axis=0).reshape(count, -1).sum(axis=1)
        values = [run.variables[name].reshape(run.years, count, -1)[..., :kept] for name in (basis, "ssb")]
        return below, np.stack(values).transpose(2, 0, 1, 3).reshape(count, 2, values[0][:, 0].size)


def _f_at_risk(grid: Array, risk: Array) -> float:
    """Where risk last rises through the limit. A stock that cycles can be at risk when unfished too."""
    safe = np.flatnonzero(risk <= RISK_LIMIT)
    if safe.size == 0 or safe[-1] == len(grid) - 1:
        return np.nan
    step = slice(safe[-1], safe[-1] + 2)
    return float(np.interp(RISK_LIMIT, risk[step], grid[step]))
