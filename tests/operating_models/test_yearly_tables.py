from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from operating_models.yearly_tables import fished_years
from tests.stocks import TABLES, constant_stock, made_up


def test_a_draw_without_fishing_leaves_the_other_draws_their_own_f_at_age():
    stock = constant_stock(made_up(), 0.3, (3, 6), curve_a=5e4, curve_b=1.0)
    tables = {name: getattr(stock.assessment, name)[..., None] for name in TABLES}
    tables["numbers"] = tables["numbers"] * np.ones(2)
    tables["fishing_mortality"] = tables["fishing_mortality"][::-1] * np.array([0.0, 1.0])  # the young are fished most
    ((season,),) = fished_years(stock, replace(stock.assessment, **tables), [0], np.array([0, 1]))
    assert_allclose(season.exposed.selection * season.f, tables["fishing_mortality"][:, 0])
    assert_allclose(season.exposed.selection[:, 0], made_up().selectivity)
