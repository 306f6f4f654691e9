"""What the assessment is fitted to, and the keys that say how it is modelled."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from mse.base.arrays import Array
from mse.base.errors import InputError, unknown
from mse.base.parameters import Parameters
from mse.observation.survey import Survey, named

BIOLOGY = ("natural_mortality", "maturity", "stock_weight", "catch_weight", "f_before_spawning", "m_before_spawning")
LANDED_WEIGHT = "landed_weight"  # kg that a fish caught adds to the landings; only an index of those needs it
Label = int | str | None
Labels = Annotated[tuple[Label, ...], Field(min_length=1)]
Recruitment = Literal["walk", "constant", "ricker", "beverton_holt", "hockey_stick"]
# The keys that hold labels by the name of a series; all the keys that are by that name; and those without the catch
BY_SERIES = ("catchability", "catchability_power", "observation_sd", "variance_link", "correlation")
NAMING_SERIES = (*BY_SERIES, "extra_sd", "known_variance", "known_correlation")
OF_SURVEYS = ("catchability", "catchability_power")
USUAL_LABELS: dict[str, list[Label]] = {
    "f_sd": [1],
    "n_sd": [1, 2],
    "observation_sd": [1],
    "correlation": [None],
    "catchability_power": [None],
    "variance_link": [None],
}


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data of an assessment.

    Args:
        ages: Consecutive.
        years: Consecutive. The last may have surveys only.
        plus_group: Whether the oldest age holds all older fish.
        fbar_ages: The first and last age of the mean F.
        biology: Tables of (ages, years), by the names in `BIOLOGY`. Weights are in kg, and M is a yearly rate.
        series: The catch at age in thousands, and then the surveys.
        is_simulated: Whether the history is a model's, which may be too smooth to estimate an SD from.
    """

    ages: Array
    years: Array
    plus_group: bool
    fbar_ages: tuple[int, int]
    biology: dict[str, Array]
    series: tuple[Survey, ...]
    is_simulated: bool = False

    @property
    def fleets(self) -> tuple[Survey, ...]:
        """The former name of `series`."""
        return self.series

    def since(self, year: int) -> Self:
        """Without the years before this one."""
        kept = self.years >= year
        biology = {name: table[:, kept] for name, table in self.biology.items()}
        series = tuple(survey.within((year, self.years[-1])) for survey in self.series)
        return replace(self, years=self.years[kept], biology=biology, series=series)

    def peeled(self, count: int) -> Self:
        """Each series loses so many of its own last years. One that had ended before the catch keeps what it can."""
        lasts = [survey.years[survey.is_seen.any(axis=0)][-1] for survey in self.series]
        last_catch = lasts[0]
        ends = [last - count if last >= last_catch else min(last, last_catch - count) for last in lasts]
        series = tuple(survey.within((0, end)) for survey, end in zip(self.series, ends, strict=True))
        kept = self.years <= max(ends)
        biology = {name: table[:, kept] for name, table in self.biology.items()}
        return replace(self, years=self.years[kept], biology=biology, series=series)


@dataclass(frozen=True, kw_only=True)
class Configuration(Parameters):
    """The settings of the state-space model. A key that is None has its default, or the value in the user's file.

    Most keys are lists with one label for each age, youngest first. Ages with equal labels share a parameter, and the
    last label holds for all older ages. A label that is a word is shared between series too.
    """

    f_states: Labels | None = None  # by default one an age, with the last two shared; null for an unfished age
    f_sd: Labels | None = None  # of the yearly steps in log F; one for all
    f_correlation: Literal["independent", "equal", "ar1"] | None = None  # of those steps, between ages; ar1
    n_sd: Labels | None = None  # of recruitment and survival; [1,2]
    recruitment: Recruitment | None = None  # walk
    recruitment_breaks: tuple[int, ...] | None = None  # years after which constant recruitment has a new mean
    catchability: dict[str, Labels] | None = None  # by survey, as in catchability.NAME=[1,2,3]; [null] makes it 1
    catchability_power: dict[str, Labels | None] | None = None  # likewise: the index follows a power of abundance
    observation_sd: dict[str, Labels] | None = None  # by survey, or catch; one for each
    variance_link: dict[str, Labels | None] | None = None  # likewise: the variance follows a power of the prediction
    extra_sd: dict[str, dict[str, Labels | None] | None] | None = None  # extra_sd.NAME.YEAR=[1]: a factor on the SD
    known_variance: dict[str, bool | None] | None = None  # true takes a weight as 1 ÷ the variance of the log
    correlation: dict[str, Labels | None] | None = None  # AR(1), between each age and the next; none
    known_correlation: dict[str, Any] | None = None  # a number or a matrix; or such by the year from which it holds
    catch_scaling: tuple[int, int] | dict[str, Labels | None] | None = None  # [first,last] years with a factor each
    fixed: dict[str, Any] | None = None  # values that are not estimated, by key and label: fixed.n_sd.2=0.01

    def __post_init__(self) -> None:
        for key, given in self.values().items():
            if key in (*NAMING_SERIES, "catch_scaling", "fixed"):
                object.__setattr__(self, key, _with_text_keys(given))
        for key in (*BY_SERIES, "catch_scaling"):
            object.__setattr__(self, key, _with_lists(getattr(self, key)))
        if isinstance(self.extra_sd, dict):
            object.__setattr__(self, "extra_sd", {name: _with_lists(years) for name, years in self.extra_sd.items()})
        if self.catch_scaling in (False, [], ()):
            object.__setattr__(self, "catch_scaling", {})
        for key in ("f_states", "f_sd", "n_sd", *BY_SERIES, "extra_sd", "catch_scaling"):
            for _, labels in leaves(getattr(self, key)):
                if isinstance(labels, list | tuple) and any(isinstance(each, float) or each == -1 for each in labels):
                    raise InputError(
                        f"{self.key(key)} takes labels that say which ages share, as in [1,2,2], and null for none. "
                        f"The values themselves are estimated, unless {self.key('fixed')} gives them."
                    )
        super().__post_init__()

    def validate(self) -> None:
        if isinstance(self.catch_scaling, tuple):
            self.check_span("catch_scaling")
        for path, value in leaves(self.fixed):
            if value is not None and (type(value) not in (int, float) or not np.isfinite(value)):
                key = ".".join([self.key("fixed"), *path])
                raise InputError(f"{key} should be one number. To fix one label's value, write {key}.LABEL=VALUE.")
        for key in ("extra_sd", "known_correlation"):
            for path, _ in leaves(getattr(self, key)):
                if len(path) > 2 or not all(year.isdigit() for year in path[1:]):
                    raise InputError(f"{self.key(key)}.{'.'.join(path)} should end in a year.")

    def under(self, other: "Configuration") -> "Configuration":
        """With the keys that the other sets in place of these. What it does not say of a series stays."""
        changes = {name: value for name in Configuration().values() if (value := getattr(other, name)) is not None}
        for key in changes.keys() & NAMING_SERIES:
            before = getattr(self, key) or {}
            changes[key] = {name: value for name, value in before.items() if not named(name, changes[key])} | changes[
                key
            ]
        if "fixed" in changes:
            changes["fixed"] = _merged(self.fixed, changes["fixed"])
        if other.recruitment not in (None, self.recruitment):  # what belonged to the former curve goes with it
            former = {key: value for key, value in (self.fixed or {}).items() if key != "recruitment"}
            changes["fixed"] = _merged(former, other.fixed or {}) or None
            changes["recruitment_breaks"] = other.recruitment_breaks
        return self.but(**changes)

    def check_fleets(self, fleets: Sequence[Survey]) -> None:
        """Refuse a key that names a series or a year that the data lack. `fleets` are the catch and the surveys."""
        catch_years = fleets[0].years
        if self.catch_scaling and all(label is None for year in catch_years for label in self.scaling(year, 1000)):
            raise InputError(f"{self.key('catch_scaling')} names years in which there is no catch.")
        for year in self.recruitment_breaks or ():
            if not catch_years[0] < year < catch_years[-1]:
                raise InputError(
                    f"{self.key('recruitment_breaks')} should lie between {catch_years[0]} and {catch_years[-1]}."
                )
        for key in NAMING_SERIES:
            names = [survey.name for survey in (fleets[1:] if key in OF_SURVEYS else fleets)]
            for name in getattr(self, key) or {}:
                if not named(name, names):
                    raise unknown(f"series in {self.key(key)}:", name, names)
        for survey in fleets:
            for year in of_series(self, "extra_sd", survey.name) or {}:
                if not survey.within((int(year), int(year))).is_seen.any():
                    raise InputError(f"{self.key('extra_sd')}: {survey.name} has no values in {year}.")
            is_weighted = survey.weights is not None and (abs(survey.weights - 1) > 0).any()
            if of_series(self, "known_variance", survey.name) and not is_weighted:
                raise InputError(
                    f"{self.key('known_variance')}: {survey.name} has no weights. Give it a column weight with "
                    f"1 ÷ each variance, or give one SD as {self.key('fixed')}.observation_sd.NAME=0.2."
                )

    def labels(self, key: str, count: int, fleet: str = "") -> list[Label]:
        """A key's label for each of so many ages. `fleet` is the name of the series, if the key is by series."""
        given = of_series(self, key, fleet) if fleet else getattr(self, key)
        one_an_age = range(1, max(count, 2))  # the last two share
        place = f"{self.key(key)}.{fleet}" if fleet else self.key(key)
        return _filled(given or USUAL_LABELS.get(key) or one_an_age, count, place if given else None)

    def scaling(self, year: int, ages: int) -> list[Label]:
        """The label of the catch's factor at each age, which is None where the catch is taken as reported."""
        given = self.catch_scaling or {}
        if isinstance(given, tuple):
            return [year if given[0] <= year <= given[1] else None] * ages
        return _filled(given.get(str(year)) or [None], ages)


def of_series(keys: Configuration, key: str, name: str) -> Any:
    """What a key says of the series with this name; None if it says nothing."""
    by_name = getattr(keys, key)
    return by_name.get(named(name, by_name)) if by_name else None


def extra_labels(keys: Configuration, name: str, year: int, ages: int) -> list[Label]:
    """The label of the factor on a series' SD at each of its ages in this year, or None."""
    given = (of_series(keys, "extra_sd", name) or {}).get(str(year))
    return _filled(given or [None], ages, f"{keys.key('extra_sd')}.{name}.{year}")


def known_correlations(keys: Configuration, name: str, year: int, ages: int) -> Array | None:
    """The known correlations of a series in this year, (ages, ages). A number ρ stands for ρ^|i − j|."""
    given = of_series(keys, "known_correlation", name)
    if isinstance(given, dict):
        earlier = [first for first in given if int(first) <= year]
        given = given[max(earlier, key=int)] if earlier else None
    if given is None or given is False:
        return None
    try:
        matrix = np.array(given, float)
        if not matrix.ndim:
            matrix = matrix ** abs(np.subtract.outer(range(ages), range(ages)))
        if matrix.shape == (ages, ages) and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1):
            np.linalg.cholesky(matrix)
            return matrix
    except (TypeError, ValueError):  # LinAlgError is a ValueError
        pass
    raise InputError(
        f"{keys.key('known_correlation')}.{name} should be a number between −1 and 1, or a positive definite "
        f"correlation matrix with {ages} rows, one for each of its ages."
    )


def leaves(tree: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value in nested dictionaries, with the keys that lead to it."""
    if not isinstance(tree, Mapping):
        yield path, tree
        return
    for key, branch in tree.items():
        yield from leaves(branch, (*path, key))


def _filled(labels: Sequence[Label], count: int, key: str | None = None) -> list[Label]:
    """The last label holds for the older ages. With the key's name, too many labels are refused."""
    if key and len(labels) > max(count, 1):
        raise InputError(f"{key} has {len(labels)} labels, and there is room for {count}.")
    return [*labels, *[labels[-1]] * count][:count]


def _with_text_keys(tree: Any) -> Any:
    """A config reads a year or a label as a number."""
    return {str(key): _with_text_keys(branch) for key, branch in tree.items()} if isinstance(tree, Mapping) else tree


def _with_lists(by_name: Any) -> Any:
    """One label needs no brackets, and `true` is one label for all ages."""
    if not isinstance(by_name, dict):
        return by_name

    def as_list(given: Any) -> Any:
        if given is None or isinstance(given, bool):
            return (1,) if given else None
        return tuple(given) if isinstance(given, list | tuple) else (given,)

    return {name: as_list(given) for name, given in by_name.items()}


def _merged(before: Any, changes: Any) -> Any:
    """Nested dictionaries, with the changes in place of what was there."""
    if not (isinstance(before, dict) and isinstance(changes, dict)):
        return changes
    merged = dict(before)
    for key, change in changes.items():
        merged[key] = _merged(merged.pop(named(key, before) or key, None), change)
    return merged


def spawners(inputs: Inputs, log_n: Array, f: Array) -> Array:
    """SSB at age in tonnes, from log thousands and F. All three are (…, ages, years)."""
    biology = inputs.biology
    died = f * biology["f_before_spawning"] + biology["natural_mortality"] * biology["m_before_spawning"]
    return np.exp(log_n - died) * biology["maturity"] * biology["stock_weight"]
