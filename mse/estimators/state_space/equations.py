"""The model's equations, written out as the rows of the likelihood.

The model is SAM's (Nielsen and Berg 2014; Berg and Nielsen 2016). With Z = F + M:

    log F[a, y+1]   = log F[a, y] + noise, correlated between ages
    log N[first, y] = log N[first, y−1] + noise; or a constant, or the log of a stock–recruit curve, + noise
    log N[a+1, y+1] = log N[a, y] − Z + noise, and a plus group adds its own survivors
    log catch       = log(N · F/Z · (1 − exp(−Z))) − log scale + noise
    log index       = log q + power · log(what `Survey.expected` gives) + noise

The first year's states have a flat prior. But where nothing sees its oldest ages, no later year could fix them, so they
are held loosely to the age before.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.elementary import exp_of
from mse.base.errors import InputError
from mse.estimators.state_space import layout
from mse.estimators.state_space.inputs import (
    LANDED_WEIGHT,
    Configuration,
    Inputs,
    Label,
    extra_labels,
    known_correlations,
    of_series,
)
from mse.estimators.state_space.layout import ALIVE, CAUGHT, LINKED, LOG_SD, PLAIN, POWER, SELECTED, Rows
from mse.estimators.state_space.parameters import Parameter, fixed_coefficients
from mse.observation.survey import Survey

UNSEEN_SD = 2.0
ANCHOR, ANCHOR_SD = -1, 0.01
CURVES = {"ricker": layout.RICKER, "beverton_holt": layout.BEVERTON_HOLT, "hockey_stick": layout.HOCKEY_STICK}
ABSENT = -1  # in place of a parameter


class Cell(NamedTuple):
    """An observation's place: the number of its series, and the row and column of its values."""

    series: int
    row: int
    column: int


class Term(NamedTuple):
    """One age's part of an abundance: exp(constant + log N + ψ(log F)). `n` and `f` are the places of the states."""

    n: int
    f: int  # the same as `n` at an unfished age
    constant: float
    kind: int = ALIVE
    timing: float = 0.0
    m: float = 0.0


class Whitening(NamedTuple):
    """How a row is freed of its correlation with the rows just before it: e = α · z − Σ β · earlier z."""

    earlier: int = 0  # so many rows
    between: tuple[int, ...] = ()  # the parameters of its correlation with them
    given: tuple[float, ...] = ()  # or else α, and β of each earlier row from the nearest


INDEPENDENT = Whitening()
NO_DENSITY = Whitening(given=(0.0,))
LESS_THE_ROW_BEFORE = Whitening(earlier=1, given=(1.0, 1.0))


class Row(NamedTuple):
    """One residual, as `likelihood.py` defines it. Parameters are given by their places."""

    sd: int = ABSENT
    states: tuple[int, ...] = ()  # the first is added, and the second subtracted
    terms: Sequence[Term] = ()
    offset: int = ABSENT
    offset_sign: float = 1.0
    cell: Cell | None = None
    weight: float = 1.0
    extra_sd: int = ABSENT
    whitening: Whitening = INDEPENDENT
    curve: int = PLAIN
    bend: int = ABSENT
    link_level: int = ABSENT
    link_power: int = ABSENT
    is_missing: bool = False


class SeriesLabels(NamedTuple):
    """What the configuration says of each age of one series, in all years."""

    catchability: list[Label]
    catchability_power: list[Label]
    observation_sd: list[Label]
    variance_link: list[Label]
    correlation: list[Label]  # of the gap after each age
    has_known_variance: bool
    is_seen: Array  # (ages, years)


class Equations:
    """The model for one set of data.

    States run year by year: log numbers at age, and then the log F states. That order makes the narrowest band.

    Args:
        inputs: The data.
        configuration: The settings.
        is_anchored: Whether the first year's states are known. They are then its first observations, of no series.

    Attributes:
        uses: Every parameter, with the ages (or years) that it serves in each series.
        parameters: Those that are estimated, in the order of θ.
        fixed: The coefficients of the others.
        cells: The observations, in the order of y.
        rows: The arrays for the kernel.
    """

    def __init__(self, inputs: Inputs, configuration: Configuration, is_anchored: bool = False) -> None:
        self.inputs, self.configuration = inputs, configuration
        labels = configuration.labels("f_states", len(inputs.ages))
        fished = [label for label in dict.fromkeys(labels) if label is not None]
        if not fished:
            raise InputError("f_states leaves no age fished.")
        if configuration.recruitment_breaks and configuration.recruitment != "constant":
            raise InputError("recruitment_breaks goes with recruitment=constant.")
        self.f_of_age = np.array([-1 if label is None else fished.index(label) for label in labels])
        self.f_states = len(fished)
        self.width = self.f_states + len(inputs.ages)  # the states of one year
        self.uses: dict[Parameter, dict[str, list[int]]] = {}
        self._places: dict[Parameter, int] = {}
        self._asked: dict[tuple[Any, ...], int] = {}  # the same questions come every year
        self._f_places = np.where(self.f_of_age >= 0, len(labels) + self.f_of_age, range(len(labels))).tolist()
        self._labels = [self._labels_of(survey) for survey in inputs.series]

        anchors = range(self.width if is_anchored else 0)
        rows = [Row(states=(state,), cell=Cell(ANCHOR, state, 0), weight=1 / ANCHOR_SD**2) for state in anchors]
        for year in range(1 if is_anchored else 0, len(inputs.years)):
            rows += self._of_year(year)

        self.fixed = fixed_coefficients(configuration, self.uses)
        self.parameters = [parameter for parameter in self.uses if parameter not in self.fixed]
        self.free = np.array([self._places[parameter] for parameter in self.parameters], int)
        self.cells = [row.cell for row in rows if row.cell]
        self.observed_rows = np.flatnonzero([row.cell is not None for row in rows])
        self.whitenings = list(dict.fromkeys(row.whitening for row in rows))
        self.rows = self._laid_out(rows)

    def observations(self) -> Array:
        """Their logs, in the order of `cells`."""
        series = self.inputs.series
        return np.log([1 if number == ANCHOR else series[number].values[row, col] for number, row, col in self.cells])

    def with_fixed(self, theta: Array) -> Array:
        """θ, (…, estimated parameters), with the fixed coefficients among them, in the order of `uses`."""
        if not self.fixed:
            return theta
        whole = np.empty((*theta.shape[:-1], len(self.uses)))
        whole[...] = [self.fixed.get(parameter, np.nan) for parameter in self.uses]
        whole[..., self.free] = theta
        return whole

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
        observed: list[Row] = []
        for number, survey in enumerate(self.inputs.series):
            if self.inputs.years[year] in survey.years:
                observed += self._observed(number, survey, year)
        yield from observed
        if not year:
            seen = {row.terms[0].n for row in observed if row.cell and len(row.terms) == 1}
            ages = len(self.inputs.ages)
            for age in range(max(ages - 1 - self.inputs.plus_group, 1), ages):
                if age not in seen:
                    yield Row(states=(self._n(age, 0), self._n(age - 1, 0)), weight=1 / UNSEEN_SD**2)

    # The stock

    def _fishing(self, year: int) -> Iterator[Row]:
        ages, kind = self.inputs.ages, self.configuration.f_correlation or "ar1"
        labels = self.configuration.labels("f_sd", len(ages))
        for state in range(self.f_states):
            sharing = np.flatnonzero(self.f_of_age == state)
            sd = self._parameter("f_sd", labels[sharing[0]], *ages[sharing].tolist())
            earlier = {"independent": 0, "ar1": min(state, 1), "equal": state}[kind]
            between = (self._parameter("f_correlation", None),) if earlier else ()
            place = self._f(sharing[0], year)
            yield Row(sd, states=(place, place - self.width), whitening=Whitening(earlier, between))

    def _recruitment(self, year: int) -> Row:
        keys, first_age = self.configuration, self.inputs.ages[0]
        sd = self._parameter("n_sd", keys.labels("n_sd", len(self.inputs.ages))[0], first_age)
        recruits = self._n(0, year)
        if keys.recruitment in (None, "walk"):
            return Row(sd, states=(recruits, self._n(0, year - 1)))
        if keys.recruitment == "constant":
            calendar = self.inputs.years[year]
            period = 1 + sum(int(last < calendar) for last in set(keys.recruitment_breaks or ()))
            return Row(sd, states=(recruits,), offset=self._parameter("recruitment", period, calendar))
        log_a, log_b = self._parameter("recruitment", "a"), self._parameter("recruitment", "b")
        spawned = max(year - first_age, 0)  # the first year's SSB stands for those before it
        ssb = self._total("ssb", spawned)
        return Row(sd, states=(recruits,), terms=ssb, offset=log_a, curve=CURVES[keys.recruitment], bend=log_b)

    def _survival(self, year: int) -> Iterator[Row]:
        ages = self.inputs.ages
        labels = self.configuration.labels("n_sd", len(ages))
        for age in range(1, len(ages)):
            parents = [age - 1, age] if self.inputs.plus_group and age == len(ages) - 1 else [age - 1]
            terms = [self._alive(parent, year - 1, 1.0, 1.0) for parent in parents]
            yield Row(self._parameter("n_sd", labels[age], ages[age]), states=(self._n(age, year),), terms=terms)

    # The observations

    def _labels_of(self, survey: Survey) -> SeriesLabels:
        keys, ages = self.configuration, len(survey.values)
        labels = SeriesLabels(
            catchability=keys.labels("catchability", ages, survey.name),
            catchability_power=keys.labels("catchability_power", ages, survey.name),
            observation_sd=keys.labels("observation_sd", ages, survey.name),
            variance_link=keys.labels("variance_link", ages, survey.name),
            correlation=keys.labels("correlation", ages - 1, survey.name),
            has_known_variance=bool(of_series(keys, "known_variance", survey.name)),
            is_seen=survey.is_seen,
        )
        if survey.measures == "fishable_biomass" and labels.variance_link != [None]:
            raise InputError(f"variance_link cannot be used for {survey.name}, which is an index of fishable biomass.")
        return labels

    def _observed(self, number: int, survey: Survey, year: int) -> Iterator[Row]:
        """The rows of one series in one year."""
        labels, calendar = self._labels[number], int(self.inputs.years[year])
        column = calendar - int(survey.years[0])
        correlations = known_correlations(self.configuration, survey.name, calendar, len(survey.values))
        earlier_ages: list[int] = []
        log_sds: list[Row] = []
        for age, is_seen in enumerate(labels.is_seen[:, column].tolist()):
            has_link = labels.variance_link[age] is not None and labels.is_seen[age].any()
            if not (is_seen or has_link) or not (terms := self._seen(survey, age, year)):
                continue
            row = self._predicted(number, age, calendar, terms)
            is_estimated = is_seen and earlier_ages and correlations is None
            between = self._between(number, earlier_ages[-1], age) if is_estimated else ()
            row = self._with_error(row, Cell(number, age, column), is_seen)
            if row.curve == LINKED:
                log_sd = row._replace(curve=LOG_SD, cell=None, weight=1.0, extra_sd=ABSENT, whitening=NO_DENSITY)
                log_sds.append(log_sd._replace(is_missing=not is_seen))
            if not is_seen:
                continue
            earlier_ages.append(age)
            if survey.measures == "fishable_biomass":  # the index is a ratio, so a row before it holds log ΣF
                yield row._replace(terms=self._sum_of_f(year), offset=ABSENT, cell=None, whitening=NO_DENSITY)
                yield row._replace(whitening=LESS_THE_ROW_BEFORE)
            elif correlations is not None:
                yield row._replace(whitening=_known_whitening(correlations[np.ix_(earlier_ages, earlier_ages)]))
            else:
                yield row._replace(whitening=Whitening(1, between)) if between else row
        yield from log_sds  # last, as correlated rows must follow one another

    def _predicted(self, number: int, age: int, calendar: int, terms: list[Term]) -> Row:
        """A row with the prediction for a series' age, counted from its first."""
        survey, labels = self.inputs.series[number], self._labels[number]
        if survey.measures == "catch":
            is_reported = number == 0  # any other catch is a fitted one, which has been scaled already
            label = self.configuration.scaling(calendar, len(survey.values))[age] if is_reported else None
            scale = ABSENT if label is None else self._parameter("catch_scaling", label, calendar)
            return Row(terms=terms, offset=scale, offset_sign=-1.0)
        log_q = self._of_series("catchability", labels.catchability[age], survey, age)
        power = self._of_series("catchability_power", labels.catchability_power[age], survey, age)
        return Row(terms=terms, offset=log_q, bend=power, curve=PLAIN if power == ABSENT else POWER)

    def _with_error(self, row: Row, cell: Cell, is_seen: bool) -> Row:
        """The row with the variance of this observation."""
        number, age, column = cell
        survey, labels = self.inputs.series[number], self._labels[number]
        weight = np.nan if survey.weights is None else survey.weights[age, column]
        error: dict[str, Any] = {"cell": cell, "weight": weight if weight > 0 else 1.0}
        if self.configuration.extra_sd and is_seen:
            calendar = int(survey.years[column])
            label = extra_labels(self.configuration, survey.name, calendar, len(survey.values))[age]
            if label is not None:
                error["extra_sd"] = self._parameter("extra_sd", label, calendar, series=survey.name)
        if labels.has_known_variance and weight > 0:
            return row._replace(**error)
        sd = self._parameter(
            "observation_sd", labels.observation_sd[age], *survey.ages.tolist()[age : age + 1], series=survey.name
        )
        if labels.variance_link[age] is None:
            return row._replace(sd=sd, **error)
        link_power = self._of_series("variance_link", labels.variance_link[age], survey, age)
        return row._replace(curve=LINKED, link_level=sd, link_power=link_power, **error)

    def _between(self, number: int, younger: int, older: int) -> tuple[int, ...]:
        """The parameters of the gaps between two ages of a series; none if the ages are independent."""
        survey, gaps = self.inputs.series[number], self._labels[number].correlation
        if None in gaps[younger:older]:
            return ()
        return tuple(self._of_series("correlation", gaps[gap], survey, gap) for gap in range(younger, older))

    def _seen(self, survey: Survey, row: int, year: int) -> list[Term]:
        """What an observation is in proportion to."""
        if not len(survey.ages):
            return self._total(survey.measures, year, survey.time)
        first = int(survey.ages[row] - self.inputs.ages[0])
        is_plus_group = survey.plus_group and row == len(survey.ages) - 1
        ages = range(first, len(self.inputs.ages) if is_plus_group else first + 1)
        if survey.measures == "numbers":
            return [self._alive(age, year, survey.time, survey.time) for age in ages]
        return [self._caught(age, year) for age in ages if self.f_of_age[age] >= 0]

    def _total(self, measure: str, year: int, time: float = 0.0) -> list[Term]:
        """The terms of a sum over all ages. `Survey.expected` gives the formulas."""
        biology = {name: table[:, year] for name, table in self.inputs.biology.items()}
        is_fished = self.f_of_age >= 0
        weights = {
            "ssb": biology["stock_weight"] * biology["maturity"],
            "biomass": biology["stock_weight"],
            "total_numbers": np.ones(len(is_fished)),
            "fishable_biomass": biology["catch_weight"] * is_fished,
            "total_catch": biology["catch_weight"] * is_fished,
            "total_landings": biology.get(LANDED_WEIGHT, biology["catch_weight"]) * is_fished,
        }[measure]

        def term(age: int, weight: float) -> Term:
            if measure == "ssb":
                return self._alive(
                    age, year, biology["f_before_spawning"][age], biology["m_before_spawning"][age], weight
                )
            if measure == "fishable_biomass":
                return self._alive(age, year, 0.5, 0.5, weight)._replace(kind=SELECTED)
            if measure in ("total_catch", "total_landings"):
                return self._caught(age, year, weight)
            return self._alive(age, year, time, time, weight)

        terms = [term(age, weight) for age, weight in enumerate(weights) if weight > 0]
        if not terms and measure == "ssb":
            raise InputError(f"No fish spawn in {self.inputs.years[year]}, as maturity or weights are zero.")
        if not terms:
            raise InputError(f"There is no {measure} in {self.inputs.years[year]}, as its weights are zero.")
        return terms

    def _sum_of_f(self, year: int) -> list[Term]:
        """ΣF over the ages. Each term has its F state in the place of the numbers."""
        places = [self._f(age, year) for age in np.flatnonzero(self.f_of_age >= 0).tolist()]
        return [Term(n=place, f=place, constant=0.0) for place in places]

    def _alive(self, age: int, year: int, of_f: float = 0.0, of_m: float = 0.0, weight: float = 1.0) -> Term:
        """Those that are left after these shares of the year's F and M."""
        constant = math.log(weight) - of_m * self.inputs.biology["natural_mortality"][age, year]
        return Term(self._n(age, year), self._f(age, year), constant, timing=of_f)

    def _caught(self, age: int, year: int, weight: float = 1.0) -> Term:
        m = self.inputs.biology["natural_mortality"][age, year]
        return Term(self._n(age, year), self._f(age, year), math.log(weight), kind=CAUGHT, m=m)

    # Places

    def _n(self, age: int, year: int) -> int:
        return year * self.width + age

    def _f(self, age: int, year: int) -> int:
        """At an unfished age, that of the numbers."""
        return year * self.width + self._f_places[age]

    def _of_series(self, kind: str, label: Label, survey: Survey, age: int) -> int:
        """The place of a parameter that an age of a series has unless its label is None."""
        return (
            ABSENT
            if label is None
            else self._parameter(kind, label, *survey.ages.tolist()[age : age + 1], series=survey.name)
        )

    def _parameter(self, kind: str, label: Label, *ages: int, series: str = "") -> int:
        """Its place. A label that is a word, and not a number, is shared between series."""
        question = kind, label, ages, series
        if question not in self._asked:
            parameter = Parameter(kind, "" if isinstance(label, str) else series, label)
            served = self.uses.setdefault(parameter, {}).setdefault(series, [])
            served += [int(age) for age in ages if age not in served]
            self._asked[question] = self._places.setdefault(parameter, len(self._places))
        return self._asked[question]

    def _laid_out(self, rows: list[Row]) -> Rows:
        zero = len(self.uses)  # the place of the coefficient that is always zero

        columns = dict(zip(Row._fields, zip(*rows, strict=True), strict=True))

        def whole(values: Any) -> Array:
            return np.array(values, np.uint32)

        def places(field: str) -> Array:
            given = np.array(columns[field])
            return whole(np.where(given == ABSENT, zero, given))

        entries = [[*row.states, *(state for term in row.terms for state in (term.n, term.f))] for row in rows]
        constant, kind, timing, m = np.array([term[2:] for row in rows for term in row.terms], float).T.copy()
        states = len(self.inputs.years) * self.width
        ends = _band_ends(states, entries, [row.whitening.earlier for row in rows])
        observation = np.full(len(rows), len(self.cells))
        observation[self.observed_rows] = range(len(self.cells))
        alpha_places = zero + 1 + np.cumsum([0, *(1 + whitening.earlier for whitening in self.whitenings)])
        alphas = dict(zip(self.whitenings, alpha_places, strict=False))
        return Rows(
            entries=whole(np.cumsum([0, *map(len, entries)])),
            terms=whole(np.cumsum([0, *(len(row.terms) for row in rows)])),
            observation=whole(observation),
            offset=places("offset"),
            offset_sign=np.array(columns["offset_sign"]),
            log_sd=places("sd"),
            log_extra=places("extra_sd"),
            root_weight=np.sqrt(columns["weight"]),
            alpha=whole([alphas[row.whitening] for row in rows]),
            earlier=whole([row.whitening.earlier for row in rows]),
            has_density=np.array([row.whitening != NO_DENSITY for row in rows]),
            curve=whole(columns["curve"]),
            bend=places("bend"),
            link_level=places("link_level"),
            link_power=places("link_power"),
            log_sd_rows=whole(np.flatnonzero([row.curve == LOG_SD for row in rows])),
            missing_rows=whole(np.flatnonzero(columns["is_missing"])),
            state=whole([state for of_row in entries for state in of_row]),
            constant=constant,
            kind=whole(kind),
            timing=timing,
            m=m,
            is_f=np.arange(states) % self.width >= len(self.f_of_age),
            ends=whole(ends),
            stride=int((ends - np.arange(states)).max()) - 1,
        )


def _known_whitening(correlations: Array) -> Whitening:
    """For the last of the ages that have these correlations. With R = L Lᵀ, the rows of L⁻¹ make them independent."""
    *earlier, alpha = np.linalg.inv(np.linalg.cholesky(correlations))[-1].tolist()
    return Whitening(len(earlier), given=(alpha, *(-beta for beta in reversed(earlier))))


def _band_ends(states: int, entries: list[list[int]], earlier: list[int]) -> Array:
    """For each column of H, where it ends. A row joins its own states and those of the rows it is correlated with."""
    ends = list(range(1, states + 1))
    firsts, lasts = list(map(min, entries)), list(map(max, entries))
    for j, count in enumerate(earlier):
        first, last = min(firsts[j - count : j + 1]), max(lasts[j - count : j + 1])
        ends[first] = max(ends[first], last + 1)
    return np.maximum.accumulate(ends)
