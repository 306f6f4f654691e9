"""The claims and figures of Myers, Mertz and Fowlow 1996, from their Table 1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse import Array, Regression, doubling_time, growth_rate, regress
from operating_models.myers_cod import STOCKS, WEST_STOCKS, MyersCod
from operating_models.papers.paper import Paper, Series

COLUMNS = ("r_m", "α̃", "age at maturity", "temperature", "age at recruitment")
TABLE = dict(zip(COLUMNS, np.transpose(list(STOCKS.values())), strict=True))
REGIONS = {"West": slice(WEST_STOCKS), "East": slice(WEST_STOCKS, None), "All": slice(None)}
SIGNIFICANT = 0.05


class MyersMertzFowlow(Paper):
    """A method for each claim and figure of the paper on twenty cod stocks."""

    def r_m(self, stock: str) -> Array:
        """Eq. 8, with α̃ counted in recruits, and so discounted from their age to maturity."""
        _, alpha, maturity_age, _, recruit_age = STOCKS[stock]
        survival = MyersCod.survival
        return growth_rate(alpha * survival ** (maturity_age - recruit_age), maturity_age, survival)

    def doubling_time(self, stock: str) -> Array:
        """Years in which the stock doubles when it is scarce and unfished."""
        return doubling_time(self.r_m(stock))

    def slope(self, variable: str, region: str) -> float:
        """Of this column of Table 1 on temperature, per °C, among the region's stocks."""
        return _regression(variable, "temperature", region).coefficients["temperature"]

    def p_value(self, variable: str, region: str) -> float:
        """Of that slope."""
        return _regression(variable, "temperature", region).p_values["temperature"]

    def r_squared(self, variable: str, region: str) -> float:
        """Of the regression of this column on temperature, among the region's stocks."""
        return _regression(variable, "temperature", region).r_squared

    def depends_on(self, variable: str, predictor: str) -> bool:
        """Whether the slope of one column on another, over all the stocks, is significant at 5 %."""
        return _regression(variable, predictor).p_values[predictor] < SIGNIFICANT

    def is_independent_of(self, variable: str, predictor: str) -> bool:
        """Whether that slope is not significant."""
        return not self.depends_on(variable, predictor)

    def age_matters_more_than(self, other: str) -> bool:
        """Over the ranges of Table 1 and Fig. 1, with the other two inputs at their medians."""
        ranges = {name: TABLE[name] for name in ("α̃", "age at maturity")} | {"adult survival": np.array([0, 0.4, 0.8])}

        def effect(varied: str) -> float:
            return np.ptp(growth_rate(*(each if name == varied else np.median(each) for name, each in ranges.items())))

        return effect("age at maturity") > effect(other)

    def models_grow_as_eq_8(self) -> bool:
        """Whether each stock's simulated growth when scarce is within 0.001 of eq. 8."""
        rates = [growth_when_scarce(MyersCod(stock=stock, lifetime_alpha=False)) for stock in STOCKS]
        return np.allclose(rates, growth_rate(TABLE["α̃"], TABLE["age at maturity"], MyersCod.survival), atol=1e-3)

    # Figures

    def growth_rates(self) -> Iterator[Series]:
        """r_m against α̃, for three ages at maturity and three adult survivals."""
        alpha = np.geomspace(1, 50, 60)
        for age in (2, 4, 7):
            for survival, mark in ((0, "line"), (0.4, "dotted"), (0.8, "dashed")):
                yield Series(f"Mature at {age}", alpha, growth_rate(alpha, age, survival), mark=mark)

    def against_temperature(self) -> Iterator[Series]:
        """Each stock's r_m and α̃ against its temperature."""
        for variable in ("r_m", "α̃"):
            yield from _scatter(variable, "temperature")

    def against_age(self) -> Iterator[Series]:
        """Each stock's r_m and α̃ against its age at maturity."""
        for variable in ("r_m", "α̃"):
            yield from _scatter(variable, "age at maturity")

    def age_against_temperature(self) -> Iterator[Series]:
        """Each stock's age at maturity against its temperature."""
        return _scatter("age at maturity", "temperature")


def growth_when_scarce(model: MyersCod, warming: float = 0.0, years: int = 200) -> float:
    """The yearly rate at which the unfished model grows, held so low that density plays no part."""
    state, now, scarce = model.origin(), replace(model.quiet(), warming=warming), 1e-9
    for _ in range(years):
        scale = scarce / state.numbers.sum()
        state, _year = model.fish_year(replace(state, numbers=state.numbers * scale, due=state.due * scale), 0.0, now)
    return float(np.log(state.numbers.sum() / scarce))


def _regression(variable: str, predictor: str, region: str = "All") -> Regression:
    return regress(TABLE[variable][REGIONS[region]], {predictor: TABLE[predictor][REGIONS[region]]})


def _scatter(variable: str, predictor: str) -> Iterator[Series]:
    x, y, numbers = TABLE[predictor], TABLE[variable], np.arange(1, len(STOCKS) + 1).astype(str)
    panel = {"r_m": "Growth rate", "α̃": "Slope at the origin"}.get(variable, "")
    for region in ("West", "East"):
        yield Series(region, x[REGIONS[region]], y[REGIONS[region]], panel, "points", label=numbers[REGIONS[region]])
    fit, ends = _regression(variable, predictor).coefficients, np.array([x.min(), x.max()])
    yield Series("Regression", ends, fit["intercept"] + fit[predictor] * ends, panel, "dashed")
