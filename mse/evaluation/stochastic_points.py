"""The table of EqSim's points that `mse refpoints` prints, with the curves behind them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from mse.base.parameters import Correlation, NonNegative
from mse.base.progress import progress_bar
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.settings import Settings, Years
from mse.management.points import OFFICIAL
from mse.population.model import OperatingModel
from mse.population.technical_measures import Gear, Release
from mse.reference import ices
from mse.reference.defaults import management_points
from mse.reference.eqsim import GRID, LongTerm, Procedure
from mse.reference.ices import Found

CURVE_POINTS = 21
RUNS = 120  # values of F, about, that the points and the curves take
EQSIM = Procedure()


@dataclass(frozen=True, kw_only=True)
class PointSettings(Settings):
    """The keys of `mse refpoints`."""

    years: Years = EQSIM.years  # of which the last quarter counts, unless `window` is set
    basis: Literal["landings", "catch"] = "landings"  # what counts as yield
    stochastic: bool = False  # add the points of the EqSim procedure
    f_cv: NonNegative = EQSIM.f_cv  # advice error, as EqSim has it: the SD of the innovations of log F
    f_phi: Correlation = EQSIM.f_phi
    ssb_cv: NonNegative = EQSIM.ssb_cv  # SD of the log error in the SSB that the advice rule sees

    @property
    def settled_window(self) -> tuple[int, int]:
        return self.window or (self.years * 3 // 4 + 1, self.years)


def stochastic_points(
    model: OperatingModel[Any], gear: Gear | None = None, release: Release | None = None, **keys: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """EqSim's points, and the curves behind them: 200 years at each F, of which the last 50 count."""
    with long_runs(model, gear or Gear(), release or Release(), PointSettings().but(**keys)) as runs:
        return stochastic_tables(runs)


@contextmanager
def long_runs(model: OperatingModel[Any], gear: Gear, release: Release, run: PointSettings) -> Iterator[LongTerm]:
    """Made by the workers, and under a progress bar."""
    procedure = Procedure(**{name: getattr(run, name) for name in Procedure._fields})
    limits = management_points(model.but(target_method="equilibrium"))
    lanes = RUNS * run.replicates
    with Workers.shared(run, lanes * run.years) as workers, progress_bar("Simulating", lanes) as progress:

        def run_all(job: Any, chunks: Any) -> Iterator[Any]:
            for chunk, result in zip(chunks, workers.map(job, chunks), strict=True):
                progress(chunk.lanes)
                yield result

        yield LongTerm(model, limits, gear, release, procedure._replace(window=run.settled_window), run_all)


def stochastic_tables(runs: LongTerm) -> tuple[pd.DataFrame, pd.DataFrame]:
    found = dict(
        zip(("msy_stochastic", "msy_lower", "msy_upper"), (runs.f_msy, *runs.range_about(runs.f_msy)), strict=True)
    )
    found |= {"p05": runs.f_at_risk(), "p05_trigger": runs.f_at_risk(trigger=True)}
    rows = []
    for name, f in found.items():
        levels = runs.at([f] if np.isfinite(f) else [], trigger=name == "p05_trigger")
        rows.append({"point": name, "f": f} | dict(levels[["yield", "ssb", "realised_f"]].mean()))
    grid = np.linspace(0, np.fmin(1.3 * pd.Series(found).max(), GRID[-1]), CURVE_POINTS)
    return pd.DataFrame(rows), pd.concat([runs.at(grid), runs.at(grid, trigger=True)], ignore_index=True)


def ices_table(runs: LongTerm, in_use: pd.DataFrame, proxy: float) -> pd.DataFrame:
    """ICES's table from these runs, with the official values beside ours, and what each F gives under ICES's rule."""
    rows = {point: Found(value, basis) for point, value, basis in in_use.to_numpy() if point.startswith("b")}
    rows |= ices.f_points(runs, proxy)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("point")
    table["official"] = in_use[in_use.basis.str.startswith(OFFICIAL)].set_index("point").value
    f = table.value[table.index.str.startswith("f_")].drop("f_lim", errors="ignore")  # no target
    outcomes = runs.at(f, trigger=True).set_axis(f.index)[["realised_f", "yield", "ssb", "risk"]]
    return table.join(outcomes).reset_index()
