"""Every published run of rule A, again: `python -m benchmarks.wknsmse FOLDER [A|A_stable] [key=value…]`.

FOLDER holds the workshop's `at_age.csv` and `published.csv`.
"""

import sys
from pathlib import Path

import pandas as pd

import mse

COLUMNS = {"median_catch": "catch_median_long", "risk3": "risk3_long"}
UNCLEAR = (0.035, 0.07)  # a published risk in this range is too near 5 % for its verdict to be repeated


def published(folder: Path, rule: str) -> pd.DataFrame:
    table, is_stable = pd.read_csv(folder / "published.csv"), rule == "A_stable"
    return table[(table.HCR == "A") & (table.TACconstr == is_stable) & (is_stable == table.BB)]


def beside(folder: Path, rule: str, cells: pd.DataFrame, *words: str) -> pd.DataFrame:
    """Those cells, with our statistics."""
    others = [f"compare.{name}=null" for name in {"A", "A_stable"} - {rule}]
    tables = []
    for trigger, own in cells.groupby("Btrigger"):
        grid = f"grid.rule.f={own.Ftrgt.tolist()}", f"grid.rule.btrigger=[{trigger}]"
        summary = mse.run(folder / "at_age.csv", "experiment=wknsmse_cod_2019", *others, *grid, *words).summary
        tables.append(own.assign(**{name: summary.value[summary.statistic == name].to_numpy() for name in COLUMNS}))
    return pd.concat(tables)[["Ftrgt", "Btrigger", *COLUMNS, *COLUMNS.values()]]


def main(folder: str, rule: str = "A", *words: str) -> None:
    table = beside(Path(folder), rule, published(Path(folder), rule), *words)
    print(table.round(3).to_string(index=False))
    gap, clear = table.median_catch / table.catch_median_long - 1, table[~table.risk3_long.between(*UNCLEAR)]
    agreed = ((clear.risk3 <= 0.05) == (clear.risk3_long <= 0.05)).sum()
    print(
        f"{len(table)} rules. Median catch: {gap.min():+.1%} to {gap.max():+.1%}. Verdicts: {agreed} of {len(clear)}."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
