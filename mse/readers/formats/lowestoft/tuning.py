"""Lowestoft's tuning file: a title, a line that should be 100 more than the number of surveys, and the surveys.

Each survey has a line for its name; for its years; for two codes, its start and its end; and for its ages. Then comes
a row a year, of the effort and the catch at each age.
"""

import re
from collections import deque
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.wording import counted
from mse.observation.survey import Survey
from mse.readers.draft import Draft
from mse.readers.files import MAX_AGES, MAX_YEARS, NUMBER, number, read_text, refusal, start_of
from mse.readers.folding import ratio
from mse.readers.formats.lowestoft.tables import cells_of, is_figure

MOST_LINES_ABOVE = 6  # the first survey's name
YEARS = re.compile(r'[\s"]*\d{4}[\s,;"]+\d{4}(?![\d.])')
COUNT = re.compile(r'[\s,;"]*1(0[1-9]|[1-9]\d)[\s,;"]*(#.*)?')

Row = tuple[list[float], list[float]]  # the values that a line should hold, and any figures that follow them


class Line(NamedTuple):
    """A line of the file, counted from 1."""

    number: int
    text: str


def is_tuning(path: Path) -> bool:
    """By the lines of its first survey. SAM skips the second line, so that may hold anything."""
    lines = _filled(start_of(path))
    return _first_survey(lines) is not None or _announced(lines) is not None


def add_tuning(draft: Draft, path: Path) -> None:
    """Add its surveys, each as catch ÷ effort."""
    lines = _filled(read_text(path))
    first = _first_survey(lines)
    if first is None:  # the count alone has shown what the file is, so the first survey's fault is named below
        first = sum(line.number <= 2 for line in lines)
    rest = TuningLines(path, lines[first:])
    surveys = [_next_survey(draft, rest)]
    while rest.holds_figures():
        surveys.append(_next_survey(draft, rest))
    draft.surveys += surveys
    announced = _announced(lines)
    if announced not in (None, len(surveys)):
        draft.survey_note(
            f"{path.name} announces {counted(announced or 0, 'survey')} on its second line, and holds {len(surveys)}. "
            "All that it holds are used. If it is cut short, mend it; model.surveys.NAME=null leaves a survey out.",
            "survey_count_differs",
            "medium",
        )


class TuningLines:
    """The lines that are still to be read, from a survey's name on."""

    def __init__(self, path: Path, lines: list[Line]) -> None:
        self.path, self.lines = path, deque(lines)
        self.commas_separate = len(lines) > 1 and "," in lines[1].text

    def holds_figures(self) -> bool:
        """Otherwise only remarks are left."""
        return any(_is_row(self.cells(line)) for line in self.lines)

    def cells(self, line: Line) -> list[str]:
        """Its values, as text."""
        if self.commas_separate:  # as a spreadsheet saves it, where an empty cell is a missing value
            cells = [cell.strip(' \t"') for cell in line.text.split("#")[0].rstrip(" \t,").split(",")]
            return [part for cell in cells for part in cell.split() or ["NA"]]
        return cells_of(line.text, commas_separate=False)

    def take(self, what: str) -> Line:
        """The next line. `what` it should hold is named if there is none."""
        if not self.lines:
            raise refusal(self.path, f"it ends where {what} should be.")
        return self.lines.popleft()

    def name(self) -> str:
        """The next line as a survey's name."""
        line = self.take("a survey's name")
        if _is_row(self.cells(line)) and all(map(is_figure, self.cells(line))):
            raise refusal(self.path, "a survey should be named here. The last has more rows than years.", line.number)
        return " ".join(line.text.strip(' \t,;"').split())

    def first_and_last(self, what: str) -> tuple[int, int]:
        """The next line as two years, or two ages."""
        line = self.take(what)
        cells = self.cells(line)[:2]
        if len(cells) < 2 or not all(map(NUMBER.fullmatch, cells)):
            raise refusal(self.path, f"this line should hold {what}.", line.number)
        first, last = (int(number(cell, self.path, line.number)) for cell in cells)
        return first, last

    def row(self, width: int, what: str) -> Row:
        """The next line, which should hold so many values."""
        line = self.take(what)
        cells = self.cells(line)
        if self.commas_separate:
            cells += ["NA"] * min(width - len(cells), line.text.count(",") + 1 - len(cells))
        if len(cells) < width:
            raise refusal(self.path, f"this line should hold {what}.", line.number)
        values = [number(cell, self.path, line.number) for cell in cells[:width]]
        return values, [number(cell, self.path, line.number) for cell in takewhile(is_figure, cells[width:])]


def _next_survey(draft: Draft, lines: TuningLines) -> Survey:
    name = lines.name()
    first, last = lines.first_and_last(f"the first and last year of {name}")
    (*_, start, end), _ = lines.row(4, f"two codes and the start and end of {name}")
    youngest, oldest = lines.first_and_last(f"the first and last age of {name}")
    has_ages = youngest >= 0  # a negative age is SAM's mark for an index of biomass
    if not 0 <= last - first < MAX_YEARS or (has_ages and not youngest <= oldest < MAX_AGES):
        raise refusal(lines.path, f"the years or ages of {name} are out of order.")
    ages: Array = np.arange(youngest, oldest + 1) if has_ages else np.arange(0)
    years = np.arange(first, last + 1)
    rows = [lines.row(1 + max(len(ages), 1), f"the effort and catches of {name} in {year}") for year in years]
    if np.array_equal([values[0] for values, _ in rows], years):
        rows = _without_years(draft, name, rows)
    effort, *catches = np.transpose([values for values, _ in rows])
    if any(np.isfinite(more).any() for _, more in rows):
        draft.survey_note(
            f"{name} has more columns than its line of ages says, and the last are not used.", "survey_columns_unused"
        )
    if not has_ages:
        draft.survey_note(f"{name} has no ages, and is taken as an index of SSB.", "index_taken_as_ssb")
    return Survey(
        name=name,
        measures="numbers" if has_ages else "ssb",
        ages=ages,
        years=years,
        values=ratio(np.array(catches), effort, np.nan),
        start=start,
        end=end,
    )


def _without_years(draft: Draft, name: str, rows: list[Row]) -> list[Row]:
    """Each row starts with its year, which stands before the effort or in its place."""
    if not all(more for _, more in rows):
        draft.survey_note(f"{name} has its years in place of the effort, which is taken as 1.", "years_for_effort")
        return [([1.0, *values[1:]], more) for values, more in rows]
    draft.survey_note(
        f"each row of {name} starts with its year, so the second column is taken as the effort. If it is the first "
        "age, the ages are shifted: put 1 in place of each year.",
        "years_before_effort",
        "low",
    )
    return [([*values[1:], more[0]], more[1:]) for values, more in rows]


def _filled(text: str) -> list[Line]:
    """The lines that hold more than a comment."""
    lines = [Line(count, content) for count, content in enumerate(text.split("\n"), 1)]
    return [line for line in lines if line.text.split("#")[0].strip(' \t,;"')]


def _is_row(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_figure, cells[:2]))


def _first_survey(lines: list[Line]) -> int | None:
    """The place of its name: above a line of two years, one of four figures, and one of two ages."""
    for place in range(min(MOST_LINES_ABOVE, len(lines) - 3)):
        years, timing, ages = (line.text for line in lines[place + 1 : place + 4])
        commas_separate = "," in years
        widths = [len([*filter(is_figure, cells_of(text, commas_separate))]) for text in (years, timing, ages)]
        if YEARS.match(years) and widths == [2, 4, 2]:
            return place
    return None


def _announced(lines: list[Line]) -> int | None:
    """The number of surveys, if the line under the title gives it."""
    second = next((line for line in lines if line.number > 1), None)
    count = COUNT.fullmatch(second.text) if second else None
    return int(count[1]) if count else None
