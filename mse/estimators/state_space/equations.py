"""The model's equations, written out as the rows of the likelihood.

    log F[a, y+1]   = log F[a, y] + noise, correlated between ages
    log N[first, y] = log N[first, y−1] + noise, or the log of a stock–recruit curve + noise
    log N[a+1, y+1] = log N[a, y] − Z + noise, and a plus group adds its own survivors
    log catch       = log(N · F/Z · (1 − exp(−Z))) − log scale + noise
    log index       = log q + log N − time · Z + noise, summed over a plus group; or log q + log SSB + noise

The first year's states have a flat prior. But where nothing sees its oldest ages, no later year could fix them, so they
are held loosely to the age before.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.elementary import exp_of
from mse.base.errors import InputError
from mse.estimators.state_space.inputs import Configuration, Inputs, Label
from mse.estimators.state_space.layout import BEVERTON_HOLT, PLAIN, RICKER, Rows
from mse.observation.survey import Survey

UNSEEN_SD = 2.0
ANCHOR, ANCHOR_SD = -1, 0.01
CURVES = {"ricker": RICKER, "beverton_holt": BEVERTON_HOLT}


class Parameter(NamedTuple):
    kind: str  # catchability, f_sd, n_sd, observation_sd, correlation, f_correlation, recruitment or catch_scaling
    fleet: str = ""
    label: Label = None


class Cell(NamedTuple):
    """An observation's place: the fleet, and the row and column of its values."""

    fleet: int
    row: int
    column: int


class Term(NamedTuple):
    n: int
    f: int  # the same as `n` at an unfished age
    constant: float
    is_catch: bool = False
    timing: float = 0.0
    m: float = 0.0


class Row(NamedTuple):
    sd: int
    states: tuple[int, ...] = ()  # the first is added, and the second subtracted
    terms: Sequence[Term] = ()
    offset: int = -1
    offset_sign: float = 1.0
    cell: Cell | None = None
    weight: float = 1.0
    earlier: int = 0
    between: tuple[int, ...] = ()  # the parameters of its correlation with those
    curve: int = PLAIN


class Equations:
    """States run year by year: the numbers at age, and then the F states. That order makes the narrowest band."""

    def __init__(self, inputs: Inputs, configuration: Configuration, is_anchored: bool = False) -> None:
        """If it is anchored, the first year's states are known: they are its first observations, of no fleet."""
        self.inputs, self.configuration = inputs, configuration
        labels = configuration.labels("f_states", len(inputs.ages))
        fished = [label for label in dict.fromkeys(labels) if label is not None]
        if not fished:
            raise InputError("f_states leaves no age fished.")
        self.f_of_age = np.array([-1 if label is None else fished.index(label) for label in labels])
        self.f_states, self.width = len(fished), len(fished) + len(inputs.ages)
        self.uses: dict[Parameter, dict[str, list[int]]] = {}  # the ages, or years, of each fleet that it serves
        self._places: dict[Parameter, int] = {}
        anchors = range(self.width * is_anchored)
        rows = [Row(-1, (state,), cell=Cell(ANCHOR, state, 0), weight=1 / ANCHOR_SD**2) for state in anchors]
        rows += [row for year in range(is_anchored, len(inputs.years)) for row in self._of_year(year)]
        self.parameters = list(self.uses)
        self.cells = [row.cell for row in rows if row.cell]
        self.observed_rows = np.flatnonzero([row.cell is not None for row in rows])
        self.correlations = list(dict.fromkeys([(0, ()), *((row.earlier, row.between) for row in rows)]))
        self.rows = self._laid_out(rows)

    def observations(self) -> Array:
        fleets = self.inputs.fleets
        return np.log(
            [1 if fleet == ANCHOR else fleets[fleet].values[row, column] for fleet, row, column in self.cells]
        )

    def at_age(self, states: Array) -> tuple[Array, Array]:
        """log N and F, (…, ages, years), from states in the last axis."""
        table = states.reshape(*states.shape[:-1], -1, self.width).swapaxes(-1, -2)
        ages = len(self.f_of_age)
        return table[..., :ages, :], exp_of(table[..., ages + self.f_of_age, :]) * (self.f_of_age >= 0)[:, None]

    def _of_year(self, year: int) -> Iterator[Row]:
        if year:
            yield from self._fishing(year)
            yield self._recruitment(year)
            yield from self._survival(year)
        fleets = [
            (number, fleet) for number, fleet in enumerate(self.inputs.fleets) if self.inputs.years[year] in fleet.years
        ]
        observed = [row for number, fleet in fleets for row in self._observed(number, fleet, year)]
        yield from observed
        if not year:
            seen, ages = {row.terms[0].n for row in observed if len(row.terms) == 1}, len(self.inputs.ages)
            for age in (age for age in range(max(ages - 1 - self.inputs.plus_group, 1), ages) if age not in seen):
                yield Row(-1, (self._n(age, 0), self._n(age - 1, 0)), weight=1 / UNSEEN_SD**2)

    def _fishing(self, year: int) -> Iterator[Row]:
        ages, kind = self.inputs.ages, self.configuration.f_correlation or "ar1"
        labels = self.configuration.labels("f_sd", len(ages))
        for state in range(self.f_states):
            own = np.flatnonzero(self.f_of_age == state)
            sd = self._parameter("f_sd", labels[own[0]], *ages[own])
            earlier = {"independent": 0, "ar1": min(state, 1), "equal": state}[kind]
            between = (self._parameter("f_correlation", None),) if earlier else ()
            place = self._f(own[0], year)
            yield Row(sd, (place, place - self.width), earlier=earlier, between=between)

    def _recruitment(self, year: int) -> Row:
        first, kind = self.inputs.ages[0], self.configuration.recruitment or "walk"
        sd = self._parameter("n_sd", self.configuration.labels("n_sd", len(self.inputs.ages))[0], first)
        if kind == "walk":
            return Row(sd, (self._n(0, year), self._n(0, year - 1)))
        log_a, _ = self._parameter("recruitment", "a"), self._parameter("recruitment", "b")
        spawned = max(year - first, 0)  # the first year's SSB stands for those before it
        return Row(sd, (self._n(0, year),), self._biomass("ssb", spawned), log_a, curve=CURVES[kind])

    def _survival(self, year: int) -> Iterator[Row]:
        ages = self.inputs.ages
        labels = self.configuration.labels("n_sd", len(ages))
        for age in range(1, len(ages)):
            parents = [age - 1, age] if self.inputs.plus_group and age == len(ages) - 1 else [age - 1]
            terms = [self._alive(parent, year - 1, 1.0, 1.0) for parent in parents]
            yield Row(self._parameter("n_sd", labels[age], ages[age]), (self._n(age, year),), terms)

    def _observed(self, number: int, fleet: Survey, year: int) -> Iterator[Row]:
        keys, count, calendar = self.configuration, len(fleet.values), int(self.inputs.years[year])
        column, previous = calendar - int(fleet.years[0]), None
        sds, gaps = keys.labels("observation_sd", count, fleet.name), keys.labels("correlation", count - 1, fleet.name)
        is_catch = fleet.measures == "catch"
        offsets = keys.scaling(calendar, count) if is_catch else keys.labels("catchability", count, fleet.name)
        for row in map(int, np.flatnonzero(fleet.is_seen[:, column])):
            if not (terms := self._seen(fleet, row, year)):
                continue
            ages, offset, between = fleet.ages[row : row + 1], -1, list[int]()
            if not is_catch:
                offset = self._parameter("catchability", offsets[row], *ages, fleet=fleet.name)
            elif offsets[row] is not None:
                offset = self._parameter("catch_scaling", offsets[row], calendar)
            if previous is not None and None not in gaps[previous:row]:
                for gap in range(previous, row):
                    between.append(self._parameter("correlation", gaps[gap], fleet.ages[gap], fleet=fleet.name))
            yield Row(
                sd=self._parameter("observation_sd", sds[row], *ages, fleet=fleet.name),
                terms=terms,
                offset=offset,
                offset_sign=-1.0 if is_catch else 1.0,
                cell=Cell(number, row, column),
                weight=1.0 if fleet.weights is None else fleet.weights[row, column],
                earlier=int(bool(between)),
                between=tuple(between),
            )
            previous = row

    def _seen(self, fleet: Survey, row: int, year: int) -> list[Term]:
        """What an observation is in proportion to."""
        if not len(fleet.ages):
            return self._biomass(fleet.measures, year, fleet.time)
        age = int(fleet.ages[row] - self.inputs.ages[0])
        ages = range(age, len(self.inputs.ages) if fleet.plus_group and row == len(fleet.ages) - 1 else age + 1)
        if fleet.measures == "numbers":
            return [self._alive(each, year, fleet.time, fleet.time) for each in ages]
        m = self.inputs.biology["natural_mortality"][:, year]
        fished = (each for each in ages if self.f_of_age[each] >= 0)
        return [Term(self._n(each, year), self._f(each, year), 0.0, is_catch=True, m=m[each]) for each in fished]

    def _biomass(self, measure: str, year: int, time: float = 0.0) -> list[Term]:
        biology, terms = {name: table[:, year] for name, table in self.inputs.biology.items()}, []
        for age, weight in enumerate(biology["stock_weight"] * (biology["maturity"] if measure == "ssb" else 1)):
            of_f, of_m = (biology[f"{rate}_before_spawning"][age] if measure == "ssb" else time for rate in "fm")
            terms += [self._alive(age, year, of_f, of_m, weight)] if weight > 0 else []
        if not terms:
            raise InputError(f"No fish spawn in {self.inputs.years[year]}, as maturity or weights are zero.")
        return terms

    def _alive(self, age: int, year: int, of_f: float = 0.0, of_m: float = 0.0, weight: float = 1.0) -> Term:
        """Those that are left after these shares of the year's F and M."""
        constant = np.log(weight) - of_m * self.inputs.biology["natural_mortality"][age, year]
        return Term(self._n(age, year), self._f(age, year), constant, timing=of_f)

    def _n(self, age: int, year: int) -> int:
        return year * self.width + age

    def _f(self, age: int, year: int) -> int:
        state = self.f_of_age[age]
        return self._n(len(self.f_of_age) + state if state >= 0 else age, year)

    def _parameter(self, kind: str, label: Label, *ages: int, fleet: str = "") -> int:
        """Its place. A label that is a word, and not a number, is shared between fleets."""
        parameter = Parameter(kind, "" if isinstance(label, str) else fleet, label)
        served = self.uses.setdefault(parameter, {}).setdefault(fleet, [])
        served += [int(age) for age in ages if age not in served]
        return self._places.setdefault(parameter, len(self._places))

    def _laid_out(self, rows: list[Row]) -> Rows:
        def whole(values: Any) -> Array:
            return np.array(values, np.uint32)

        zero, states = len(self.parameters), len(self.inputs.years) * self.width
        own = [[*row.states, *(state for term in row.terms for state in term[:2])] for row in rows]
        terms = np.array([term[2:] for row in rows for term in row.terms], float).T.copy()
        ends = np.arange(1, states + 1)
        for j, row in enumerate(rows):
            joined = [state for each in own[j - row.earlier : j + 1] for state in each]
            ends[min(joined)] = max(ends[min(joined)], max(joined) + 1)
        ends = np.maximum.accumulate(ends)
        observation = np.full(len(rows), len(self.cells))
        observation[self.observed_rows] = range(len(self.cells))
        alphas: dict[Hashable, int] = {kind: zero + 1 + 2 * place for place, kind in enumerate(self.correlations)}
        return Rows(
            entries=whole(np.cumsum([0, *map(len, own)])),
            terms=whole(np.cumsum([0, *(len(row.terms) for row in rows)])),
            observation=whole(observation),
            offset=whole([zero if row.offset < 0 else row.offset for row in rows]),
            offset_sign=np.array([row.offset_sign for row in rows]),
            log_sd=whole([zero if row.sd < 0 else row.sd for row in rows]),
            root_weight=np.sqrt([row.weight for row in rows]),
            alpha=whole([alphas[row.earlier, row.between] for row in rows]),
            earlier=whole([row.earlier for row in rows]),
            curve=whole([row.curve for row in rows]),
            state=whole([state for each in own for state in each]),
            constant=terms[0],
            is_catch=terms[1] > 0,
            timing=terms[2],
            m=terms[3],
            is_f=np.arange(states) % self.width >= len(self.f_of_age),
            ends=whole(ends),
            stride=int((ends - np.arange(states)).max()) - 1,
            log_b=self._places.get(Parameter("recruitment", "", "b"), zero),
        )
