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


def constant_stock(at_age, f, fbar_ages, years=6, varied=False, **keys):
    """A model whose every past year is this table (a column a quantity, a row an age), fished at `f`.

    With `varied`, each year's numbers are at a level of their own, so that a curve can be fitted.
    """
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
    if varied:
        past = replace(past, numbers=past.numbers * np.random.default_rng(0).lognormal(0, 0.3, years))
    past = replace(past, plus_group=keys.pop("plus_group", True))
    return StockInMemory(tables_at_age=past, **{"noise": 0, "blim": 1.0} | keys)


def oracle_stock(folder, curve):
    a, b = pd.read_csv(folder / "stock_recruit.csv", index_col="model").loc[curve]
    name = {"bevholt": "beverton_holt", "ricker": "ricker", "segreg": "hockey_stick"}[curve]
    return constant_stock(pd.read_csv(folder / "at_age.csv"), 0.3, (2, 6), curve=name, curve_a=a, curve_b=b)


def made_up(first_age=1, **columns):
    steps = np.arange(7)
    weight = 0.4 * (steps + 1) ** 1.3
    table = {"age": first_age + steps, "numbers": 5e4 * np.exp(-0.5 * steps), "natural_mortality": 0.25}
    table |= {"maturity": np.clip((steps - 1) / 2, 0, 1), "selectivity": np.clip((steps + 1) / 3, 0, 1)}
    table |= dict.fromkeys(("stock_weight", "catch_weight", "landings_weight"), weight)
    table |= {"landed_fraction": 1.0, "f_before_spawning": 0.0, "m_before_spawning": 0.0}
    return pd.DataFrame(table | columns)
