"""The table of EqSim's points that `mse refpoints` prints, with the curves behind them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from mse.base.parameters import Correlation, NonNegative
from mse.base.progress import progress_bar
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.settings import Settings, Years
from mse.population.model import OperatingModel
from mse.population.technical_measures import Gear, Release
from mse.reference import ices
from mse.reference.defaults import management_points
from mse.reference.eqsim import GRID, EqSim, Procedure
from mse.reference.ices import Point

CURVE_POINTS = 21
RUNS = 120  # values of F, about, that the points and the curves take
EQSIM = Procedure()
BIOMASS_POINTS = ("blim", "bpa", "btrigger")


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
        """The first and last of the years that are pooled."""
        return self.window or (self.years * 3 // 4 + 1, self.years)


def stochastic_points(
    model: OperatingModel[Any], gear: Gear | None = None, release: Release | None = None, **keys: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """EqSim's points, and the curves behind them: 200 years at each F, of which the last 50 count.

    Args:
        model: The stock.
        gear: The gear that fishes; the usual one by default.
        release: Releases of young fish; none by default.
        keys: Those of `mse refpoints`, such as `replicates`, `f_cv` and `basis`.

    Returns:
        The two tables of `stochastic_tables`.
    """
    with eqsim_runs(model, gear or Gear(), release or Release(), PointSettings().but(**keys)) as runs:
        return stochastic_tables(runs)


@contextmanager
def eqsim_runs(model: OperatingModel[Any], gear: Gear, release: Release, run: PointSettings) -> Iterator[EqSim]:
    """EqSim's runs, made by the workers and under a progress bar."""
    procedure = Procedure(**{name: getattr(run, name) for name in Procedure._fields})
    procedure = procedure._replace(window=run.settled_window)
    limits = management_points(model.but(target_method="equilibrium"))
    lanes = RUNS * run.replicates
    with Workers.shared(run, lanes * run.years) as workers, progress_bar("Simulating", lanes) as progress:

        def run_all(job: Any, chunks: Any) -> Iterator[Any]:
            for chunk, result in zip(chunks, workers.map(job, chunks), strict=True):
                progress(chunk.lanes)
                yield result

        yield EqSim(model, limits, gear, release, procedure, run_all)


def stochastic_tables(runs: EqSim) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points, with F and the median yield and SSB (t) at each; and the outcomes over a range of F."""
    lower, upper = runs.range_about(runs.f_msy)
    points = {
        "msy_stochastic": runs.f_msy,
        "msy_lower": lower,
        "msy_upper": upper,
        "p05": runs.f_at_risk(),
        "p05_trigger": runs.f_at_risk(trigger=True),
    }
    rows = []
    for name, f in points.items():
        outcome = runs.at([f] if np.isfinite(f) else [], trigger=name == "p05_trigger")
        levels = outcome[["yield", "ssb", "realised_f"]].mean()  # of one row, or NaN for none
        rows.append({"point": name, "f": f} | dict(levels))
    highest_f = np.fmin(1.3 * pd.Series(points).max(), GRID[-1])
    grid = np.linspace(0, highest_f, CURVE_POINTS)
    curves = pd.concat([runs.at(grid), runs.at(grid, trigger=True)], ignore_index=True)
    return pd.DataFrame(rows), curves


def ices_table(runs: EqSim, in_use: Mapping[str, Point], proxy: float) -> pd.DataFrame:
    """ICES's table from these runs, with the official values beside ours, and what each F gives under ICES's rule.

    Args:
        runs: The long runs.
        in_use: The points that a run would use, by their keys. They give the biomass points and the official values.
        proxy: The F that stands for F_msy where the median yield has no peak.
    """
    f_points = ices.f_points(runs, proxy)
    biomass_points = {name: point for name, point in in_use.items() if name in BIOMASS_POINTS}
    table = pd.DataFrame.from_dict(biomass_points | f_points, orient="index").rename_axis("point")
    official = {name: point.value for name, point in in_use.items() if point.basis.is_official}
    table["official"] = pd.Series(official, dtype=float)
    targets = table.value[[name for name in f_points if name != "f_lim"]]
    outcomes = runs.at(targets, trigger=True).set_axis(targets.index)
    return table.join(outcomes[["realised_f", "yield", "ssb", "risk"]]).reset_index()
