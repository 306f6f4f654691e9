"""The tables of a Report.sso, by the names that they have in the later releases of version 3.30."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.readers.draft import check_size
from mse.readers.files import MAX_BYTES, NUMBER, read_text, refusal

SIGNATURE = re.compile(r"\A\s*#V3\.\d\d|Stock[ _]Synthesis")

OLD_NAMES = {"year": "Yr", "gender": "Sex", "age": "int_Age", "mat_bio": "Mat_F_wtatage", "spawn_bio": "SpawnBio"}
OLD_NAMES |= {name.lower(): name for name in ("Factor", "Fleet", "Seas", "Morph", "Label")}
TABLE_END = re.compile(r"\n[ \t]*(\n|[A-Z]+_AT_[A-Z]+\s|\S+ report:\d)")


class Record(dict[str, str]):
    """A row of one of the report's tables, by column name."""

    def __init__(self, names: list[str], cells: list[str], path: Path, line: int) -> None:
        super().__init__(zip(names, cells, strict=False))
        self.path, self.line = path, line

    def __missing__(self, name: str) -> str:
        raise refusal(self.path, f"the row is cut short, or its table has no column {name}.", self.line)

    def numbers(self, names: list[str]) -> Array:
        """The values in these columns."""
        cells = [self[name] for name in names]
        try:
            return np.array(cells, float)
        except ValueError:
            odd = next(cell for cell in cells if not NUMBER.fullmatch(cell))
            raise refusal(self.path, f"{odd[:30]!r} is not a number.", self.line) from None

    def whole(self, name: str) -> int:
        """The whole number in this column."""
        if not re.fullmatch(r"-?\d{1,9}", self[name]):
            raise refusal(self.path, f"{name} {self[name][:30]!r} is not a whole number.", self.line)
        return int(self[name])


class Report:
    """Its arrays are (ages, years, seasons, parts), with one year more than was assessed."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path, MAX_BYTES)
        if (version := re.match(r"\s*#V(3\.([01]\d|2[0-3]))", self.text)) is not None:
            raise refusal(path, f"Stock Synthesis {version[1]} is not read, only 3.24 and 3.30.")
        self.stock = self.required("NUMBERS_AT_AGE", "Beg/Mid")
        self.ages = [name for name in self.stock[0] if re.fullmatch(r"\d{1,3}", name)]
        assessed = [row for row in self.stock if row["Era"] == "TIME"]
        years, seasons = {row.whole("Yr") for row in assessed}, {row.whole("Seas") for row in assessed}
        if not years or not self.ages:
            raise refusal(path, "NUMBERS_AT_AGE has no ages, or no years of era TIME.")
        self.sexes = len({row["Sex"] for row in assessed})
        self.parts = sorted({(row.whole("Area"), row.whole("Morph")) for row in assessed})
        self.shape = len(self.ages), max(years) - min(years) + 2, len(seasons), len(self.parts)
        check_size(self.shape, path)
        self.years = min(years) + np.arange(self.shape[1])

    def records(self, heading: str, column: str, within: int = 12) -> Iterator[Record]:
        """The table whose header has this column, so many lines down at most: that tells it from the contents."""
        for found in re.finditer(
            rf"\n[ \t]*{heading}(?:_with\S*|\(\w+\))?(?=\s)(?:.*\n){{1,{within}}}?(?=.*\b(?i:{column})\s)", self.text
        ):
            end = TABLE_END.search(self.text, found.end())
            header, *lines = self.text[found.end() : end.start() if end else None].split("\n")
            names = [OLD_NAMES.get(name.lower(), name) for name in header.split()]
            first = self.text.count("\n", 0, found.end()) + 2
            if not end:
                raise refusal(self.path, f"the file is cut short in {heading}.", first + len(lines) - 1)
            for line, content in enumerate(lines, first):
                if (cells := content.split()) and not cells[0].startswith("#"):
                    yield Record(names, cells, self.path, line)
            return

    def required(self, heading: str, column: str) -> list[Record]:
        """The records of a table for which nothing can stand in."""
        if rows := list(self.records(heading, column)):
            return rows
        raise refusal(self.path, f"there is no {heading} table: the file is cut short, or that report is switched off.")

    def setting(self, name: str) -> list[float]:
        """Empty where DEFINITIONS does not give it, as earlier versions often do not."""
        found = re.search(rf"\n{re.escape(name)}:?((?:[ \t]+\d+\.?\d*)+)", self.text)
        return [float(x) for x in found[1].split()] if found else []

    def array(self, rows: list[Record], every_season: bool = False) -> Array:
        """NaN where there is no row. Rows with no area hold for all areas."""
        array = np.full(self.shape, np.nan)
        for row in rows:
            year, season, morph = row.whole("Yr") - self.years[0], row.whole("Seas") - 1, row.whole("Morph")
            area = row.whole("Area") if "Area" in row else None
            if 0 <= year < self.shape[1] and 0 <= season < self.shape[2]:
                values = row.numbers(self.ages)[:, None]
                seasons = slice(None) if every_season else slice(season, season + 1)
                for part, (its_area, its_morph) in enumerate(self.parts):
                    if morph == its_morph and area in (None, its_area):
                        array[:, year, seasons, part] = values
        return array

    def held(self, rows: list[Record], every_season: bool = False) -> Array:
        """Of a table that has a row only in the years in which it changes."""
        array = self.array(rows, every_season)
        for year in range(1, self.shape[1]):
            array[:, year] = np.where(np.isnan(array[:, year]), array[:, year - 1], array[:, year])
        return array

    def last_biology(self, column: str) -> Array:
        """From the table of the last year's biology, for every year."""
        array = np.full(self.shape, np.nan)
        for row in self.records("Biology_at_age_in_endyr", "Mat\\*Fecund"):
            if column in row and row["int_Age"] in self.ages and 0 < row.whole("Seas") <= self.shape[2]:
                parts = [morph == row.whole("Morph") for _, morph in self.parts]
                array[self.ages.index(row["int_Age"]), :, row.whole("Seas") - 1, parts] = row.numbers([column])
        return array

    def derived(self, label: str, column: str = "Value") -> Array:
        """By year; NaN where there is none."""
        rows = (self._derived.get(f"{label}_{year}") for year in self.years[:-1])
        return np.array([*(row.numbers([column])[0] if row and column in row else np.nan for row in rows), np.nan])

    @cached_property
    def _derived(self) -> dict[str, Record]:
        return {row["Label"].replace("SPB_", "SSB_"): row for row in self.records("DERIVED_QUANTITIES", "Label Value")}

    def start_and_middle(self, rows: list[Record]) -> list[Array]:
        """The arrays at the start and at the middle of each season."""
        return [self.array([row for row in rows if row["Beg/Mid"] == when]) for when in "BM"]

    def total(self, rows: list[Record], prefix: str) -> Array:
        """By year, the sum over areas, seasons and fleets of the time series' columns with this prefix."""
        totals = dict.fromkeys(self.years[:-1], 0.0 if rows else np.nan)
        for row in rows:
            if row["Era"] == "TIME" and row.whole("Yr") in totals:
                totals[row.whole("Yr")] += row.numbers([name for name in row if name.split(":")[0] == prefix]).sum()
        return np.array([*totals.values(), np.nan])
