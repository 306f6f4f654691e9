"""Tables of a stock's equilibria, and of the reference points among them."""

from typing import Any

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.management.points import ReferencePoints
from mse.population.model import OperatingModel
from mse.reference.equilibrium import Equilibria, Level


def reference_points(stock: Equilibria) -> pd.DataFrame:
    """F, yield and SSB at each point. A point that no F up to 5 reaches is left blank."""
    points = {
        "unfished": 0.0,
        "f01": stock.f_01(),
        "fmax": stock.f_max(),
        "spr30": stock.f_spr(0.3),
        "spr40": stock.f_spr(0.4),
        "msy": stock.f_msy(),
        "crash": stock.f_crash(),
    }
    f = np.array(list(points.values()))
    table = equilibrium_curves(stock, np.nan_to_num(f))
    table.insert(0, "point", list(points))
    table.loc[table.point == "crash", ["yield", "ssb", "recruits"]] = 0.0
    table.loc[np.isnan(f), table.columns[1:]] = np.nan
    return table


def equilibrium_curves(stock: Equilibria, f: Array | None = None) -> pd.DataFrame:
    """The equilibrium at each F; by default from 0 to a little past the last point of interest."""
    if f is None:
        highest = np.nanmin([1.15 * stock.f_crash(), 4 * stock.f_msy(), 2.5])
        f = np.linspace(0, max(highest, 0.05), 151)
    level, per_recruit = stock.at(f), stock.per_recruit(f)
    columns = {
        "f": f,
        "yield": getattr(level, stock.basis),  # t
        "ssb": level.ssb,  # t
        "recruits": level.recruits,  # thousands
        "yield_per_recruit": getattr(per_recruit, stock.basis),  # kg
        "ssb_per_recruit": per_recruit.ssb,  # kg
    }
    return pd.DataFrame(columns)


def overfishing(stock: Equilibria, f: float) -> dict[str, bool]:
    """Whether there is overfishing in either of Ulltang's (1984) two forms, at a constant F.

    `growth`: a lower F would raise the yield per recruit. `recruitment`: a lower F would raise recruitment by
    more than 5 %, and the yield with it.
    """
    level: Level = stock.at(np.linspace(0, f, 101))
    yields = getattr(level, stock.basis)
    better = (level.recruits > 1.05 * level.recruits[-1]) & (yields > yields[-1])
    return {"growth": bool(f > stock.f_max()), "recruitment": bool(better.any())}


def recruitment_tables(model: OperatingModel[Any], points: ReferencePoints) -> dict[str, pd.DataFrame]:
    """For a stock with data: its year classes, its curve, and the candidates for B_lim."""
    classes = model.conditioning.year_classes()
    if not classes:
        return {}
    of_unfished = {f"{share} % of unfished SSB": share / 100 * points.b0 for share in (10, 20)}
    candidates = model.conditioning.blim_candidates() | of_unfished
    tables = {"pairs": pd.DataFrame(classes)}
    tables["blim_candidates"] = pd.DataFrame({"candidate": list(candidates), "ssb": list(candidates.values())})
    if curve := model.stock_recruit():
        ssb = np.linspace(0, 1.05 * classes["ssb"].max(), 101)
        tables["recruitment_curve"] = pd.DataFrame({"ssb": ssb, "recruits": curve(ssb)})
    return tables
