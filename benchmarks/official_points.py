"""How near our defaults come to official points: `python -m benchmarks.official_points FILE NAME…`.

FILE is a list of FLStocks that carry their official points, and the names are those of the stocks to try.
"""

import sys

import numpy as np
import pandas as pd

import mse
from operating_models import AssessedStock


def ratios(path: str, name: str) -> dict[str, float]:
    """Ours ÷ official."""
    stock = AssessedStock(path=path, stock=name, official_points=False)
    official = stock.assessment.official
    ours = mse.management_points(stock)
    plain = mse.management_points(stock.but(blim_method="break", target_method="equilibrium"))
    with_blim = mse.management_points(stock.but(blim=official.get("blim"), btrigger=official.get("btrigger")))
    blim, f_msy = official.get("blim", np.nan), official.get("f_msy", np.nan)
    return {
        "B_lim": ours.blim / blim,
        "B_lim, blim_method=break": plain.blim / blim,
        "Target F": ours.f_target / f_msy,
        "Target F, given the official B_lim and B_trigger": with_blim.f_target / f_msy,
        "Target F, blim_method=break target_method=equilibrium": plain.f_target / f_msy,
    }


def main(path: str, *names: str) -> None:
    rows = {}
    for name in names:
        try:
            rows[name] = ratios(path, name)
        except mse.InputError as error:
            print(f"{name}: {error}")
    table = pd.DataFrame(rows).T
    print(table.round(2).to_string())
    for name, ratio in table.items():
        counts = ratio.count(), ratio.between(0.75, 1.25).sum(), ratio.between(0.5, 2).sum()
        print(f"| {name} | {' | '.join(map(str, counts))} | {ratio.min():.2f} to {ratio.max():.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
