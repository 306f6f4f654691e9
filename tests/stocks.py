"""Assessments made for tests."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse import Assessment
from operating_models import AssessedStock

TABLES = (
    *("numbers", "fishing_mortality", "natural_mortality", "maturity", "stock_weight", "catch_weight"),
    *("landed_fraction", "landings_weight", "f_before_spawning", "m_before_spawning"),
)


@dataclass(frozen=True, kw_only=True)
class StockInMemory(AssessedStock):
    path: str = "in memory"
    tables_at_age: object = None

    @property
    def assessment(self):
        return self.tables_at_age


def constant_stock(at_age, f, fbar_ages, years=6, **keys):
    """A model whose every past year is this table (a column a quantity, a row an age), fished at `f`."""
    at_age = at_age.assign(fishing_mortality=f * at_age.selectivity)
    past = Assessment(
        name="test",
        format="test",
        years=np.arange(1 - years, 1),
        ages=at_age.age.to_numpy(),
        plus_group=True,
        fbar_ages=fbar_ages,
        next_numbers=None,
        stated={},
        notes=(),
        files=(),
        **{name: np.tile(at_age[[name]].to_numpy(float), years) for name in TABLES},
    )
    past = replace(past, plus_group=keys.pop("plus_group", True))
    return StockInMemory(tables_at_age=past, **{"noise": 0, "blim": 1.0} | keys)


def oracle_stock(folder, curve):
    a, b = pd.read_csv(folder / "stock_recruit.csv", index_col="model").loc[curve]
    name = {"bevholt": "beverton_holt", "ricker": "ricker", "segreg": "hockey_stick"}[curve]
    return constant_stock(pd.read_csv(folder / "at_age.csv"), 0.3, (2, 6), curve=name, curve_a=a, curve_b=b)
