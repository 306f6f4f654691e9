"""What a file says, before it is checked, completed and folded into an Assessment."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.notes import Note, Severity, Topic
from mse.estimators.state_space.inputs import Configuration
from mse.observation.survey import CATCH, Survey
from mse.readers.contents import Contents
from mse.readers.files import MAX_AGES, MAX_CELLS, MAX_YEARS, refusal
from mse.readers.names import Unit, unit_in

Series = dict[int, float]  # by year
Tables = dict[str, Array]  # by quantity, all on the same ages and years

RESULTS = ("numbers", "fishing_mortality")
BEFORE_SPAWNING = ("f_before_spawning", "m_before_spawning")
FRACTIONS = ("maturity", "landed_fraction", *BEFORE_SPAWNING)
WEIGHTS = ("stock_weight", "catch_weight", "landings_weight")
COUNTS = ("catch_numbers", "landings_numbers", "discards_numbers")
RATES = ("fishing_mortality", "natural_mortality")
TOTALS = ("ssb", "recruits", "catch")


@dataclass(eq=False)
class Table:
    """Values by (age, year, season, part), a part being a sex, an area or a morph.

    The last two axes may be left out. An axis of length 1 holds for all, as do `ages` or `years` of None.
    A season's mortality is that of the whole season, not a yearly rate.
    """

    ages: Array | None
    years: Array | None
    values: Array
    path: Path
    lines: Array | int = 0  # where each (age, year) stands in the file
    unit: Unit | None = None
    plus_group: bool = False
    iterations: Array | None = None  # (ages, years, count), summed over parts; `values` is then their median

    def __post_init__(self) -> None:
        self.values = self.values.reshape(self.values.shape + (1,) * (4 - self.values.ndim))
        self.ages = self._checked_labels(self.ages, 0, "ages", MAX_AGES)
        self.years = self._checked_labels(self.years, 1, "years", MAX_YEARS)
        check_size(self.values.shape, self.path)

    def _checked_labels(self, labels: Array | None, axis: int, what: str, limit: int) -> Array | None:
        if labels is None:
            return None
        labels = np.asarray(labels, float)
        if not 0 < len(labels) == self.values.shape[axis] <= limit:
            raise refusal(self.path, f"a table's {what} do not match its shape, or are not 1 to {limit}.")
        if not (0 <= labels[0] < 10_000 and np.array_equal(labels, int(labels[0]) + np.arange(len(labels)))):
            raise refusal(self.path, f"a table's {what} are not consecutive whole numbers.")
        return labels.astype(int)

    def on(self, ages: Array, years: Array | None) -> Array:
        """The values at these ages and years; NaN where there are none."""
        years = np.zeros(1, int) if years is None else years
        padded = np.pad(self.values, [(0, 1), (0, 1), (0, 0), (0, 0)], constant_values=np.nan)
        return padded[np.ix_(places(self.ages, ages), places(self.years, years))]

    def within(self, first: int, last: int) -> "Table | None":
        """Without the years outside these two; None if that leaves none."""
        if self.years is None:
            return self
        kept = (self.years >= first) & (self.years <= last)
        if not kept.any():
            return None
        return replace(
            self,
            years=self.years[kept],
            values=self.values[:, kept],
            lines=np.broadcast_to(self.lines, self.values.shape[:2])[:, kept],
            iterations=None if self.iterations is None else self.iterations[:, kept],
        )

    def refusal(self, cause: str, age: int, year: int) -> InputError:
        """With the line of that cell."""
        lines = np.pad(np.broadcast_to(self.lines, self.values.shape[:2]), (0, 1))
        line = lines[places(self.ages, np.array(age)), places(self.years, np.array(year))]
        return refusal(self.path, cause, int(line))


@dataclass(eq=False)
class Draft:
    """What a reader found, in the file's own units, ages and years. `assemble` makes an Assessment of it.

    A reader fills `tables` by the names of `QUANTITIES`, says what it assumed with `note`, and enters in
    `contents` all that the file holds.
    """

    path: Path
    format: str
    name: str
    tables: dict[str, Table] = field(default_factory=dict)
    stated: dict[str, Series] = field(default_factory=dict)  # ssb, recruits, f, catch, landings; ssb_sd and its like
    sizes: dict[str, float] = field(default_factory=dict)  # in tonnes or thousands, of those whose unit is known
    in_table_units: tuple[str, ...] = ()  # those that the program computed from the tables, whatever their units
    survival_sd: Array | None = None  # at age, of the fit's own error in survival
    is_bias_corrected: bool = False  # that error has a mean of 1, and not a median of 1
    official: dict[str, float] = field(default_factory=dict)  # reference points
    fbar_ages: tuple[int, int] | None = None
    plus_group: bool | None = None
    notes: list[Note] = field(default_factory=list)
    contents: Contents = field(default_factory=Contents)
    files: list[Path] = field(default_factory=list)  # where there is more than `path`
    folder: Path | None = None  # if a whole folder was given, each of whose data files is read or named
    explained: list[Path] = field(default_factory=list)  # files that are not read, for a reason that a note gives
    preferred: list[Path] = field(default_factory=list)  # those that the user or an index file names
    unusable: str | None = None  # why its results may not be used
    has_results: bool = True  # otherwise its numbers and F only stand in for them
    surveys: list[Survey] = field(default_factory=list)  # and the catch at age, where no table holds it
    configuration: Configuration = field(default_factory=Configuration)
    model_ages: tuple[int, int] | None = None  # the first and last, of a configuration in a file of its own
    index_variances: dict[str, Array] = field(default_factory=dict)  # FLR's index.var by survey, (ages, years)
    log_likelihood: float | None = None  # of the file's own state-space fit
    lacking: list[str] = field(default_factory=list)
    survey_notes: list[Note] = field(default_factory=list)  # shown only where the surveys matter
    survey_files: list[Path] = field(default_factory=list)
    survey_problem: str | None = None

    def note(self, text: str, code: str, topic: Topic = "input", severity: Severity = "info") -> None:
        """Say what was assumed. With a severity it is a Check; the arguments are those of `Note`."""
        self.notes.append(Note(text, code, topic, severity))

    def survey_note(self, text: str, code: str, severity: Severity = "info") -> None:
        """Likewise, of the surveys or the catch at age."""
        self.survey_notes.append(Note(text, code, "surveys", severity))

    @contextmanager
    def reading_surveys(self, path: Path | None = None) -> Iterator[None]:
        """A fault in the surveys is kept until something needs them."""
        self.survey_files += [path] if path and path not in self.survey_files else []
        try:
            yield
        except InputError as error:
            self.survey_problem = self.survey_problem or str(error)
        except (ValueError, LookupError, TypeError, OverflowError):
            self.survey_problem = f"{path or self.path}: a part of the surveys is missing or has the wrong shape."

    def add_catch(self, ages: Array, years: Array, values: Array, weights: Array | None = None) -> None:
        """The catch at age as it was observed. `values` and `weights` are (ages, years)."""
        self.surveys.append(
            Survey(name=CATCH, measures="catch", ages=ages, years=years, values=values, weights=weights)
        )

    def state(self, name: str, years: Array, values: Array, label: str = "") -> bool:
        """Keep a series that the file states, and say whether it was kept: an earlier one may have its place.

        `label` may name its unit.
        """
        series = {int(y): float(x) for y, x in zip(years, values, strict=False) if np.isfinite(x) and x >= 0}
        if not any(series.values()) or name in self.stated:
            return False
        self.stated[name] = series
        if name != "f" and (unit := unit_in(label, is_mass=name != "recruits")):
            self.sizes[name] = unit.as_total
        return True

    def series(self, name: str, years: Array) -> Array:
        """A stated series in these years, NaN where it has no value; in tonnes or thousands if its unit is known."""
        is_spread_of_ssb = name in ("ssb_sd", "ssb_lower", "ssb_upper")
        size = self.sizes.get(name, self.sizes.get("ssb", 1) if is_spread_of_ssb else 1)
        by_year = self.stated.get(name, {})
        return size * np.array([by_year.get(year, np.nan) for year in years])


def places(labels: Array | None, wanted: Array) -> Array:
    """Where the wanted labels are among consecutive ones; -1 where they are not."""
    if labels is None:
        return np.zeros_like(wanted)
    return np.where((wanted >= labels[0]) & (wanted <= labels[-1]), wanted - labels[0], -1)


def check_size(shape: tuple[int, ...], path: Path) -> None:
    """Refuse a table of this shape if it is too large, before its memory is taken."""
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise refusal(path, f"a table has more than the limit of {MAX_CELLS:,} cells.")


def span(labels: Array) -> str:
    """Consecutive ages or years, as in "2–4"."""
    return f"{labels[0]}" if labels[0] == labels[-1] else f"{labels[0]}–{labels[-1]}"


def age_pair(first: float, last: float) -> tuple[int, int] | None:
    """A first and a last age; None if either is missing."""
    return (int(first), int(last)) if np.isfinite(first + last) else None
