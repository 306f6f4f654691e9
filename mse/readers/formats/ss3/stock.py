"""Stock Synthesis 3.30's Report.sso.

Z comes from the numbers at the start and the middle of each season, and F from the dead catch. Unlike the
report's tables of M and F, these have one layout in every version and leave out fish released alive.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.readers.draft import Draft, Table, check_size
from mse.readers.files import MAX_BYTES, NUMBER, read_text, refusal
from mse.readers.folding import caught_share, ratio

SIGNATURE = re.compile(r"\A\s*#V3\.\d\d|Stock[ _]Synthesis")


TABLE_END = re.compile(r"\n[ \t]*(\n|[A-Z]+_AT_[A-Z]+\s|\S+ report:\d)")


class Record(dict[str, str]):
    """A row of one of the report's tables, by column name."""

    def __init__(self, names: list[str], cells: list[str], path: Path, line: int) -> None:
        super().__init__(zip(names, cells, strict=False))
        self.path, self.line = path, line

    def __missing__(self, name: str) -> str:
        raise refusal(self.path, f"the row is cut short, or its table has no column {name}.", self.line)

    def numbers(self, names: list[str]) -> Array:
        cells = [self[name] for name in names]
        try:
            return np.array(cells, float)
        except ValueError:
            odd = next(cell for cell in cells if not NUMBER.fullmatch(cell))
            raise refusal(self.path, f"{odd[:30]!r} is not a number.", self.line) from None

    def whole(self, name: str) -> int:
        if not re.fullmatch(r"-?\d{1,9}", self[name]):
            raise refusal(self.path, f"{name} {self[name][:30]!r} is not a whole number.", self.line)
        return int(self[name])


class Report:
    """Its arrays are (ages, years, seasons, parts), with one year more than was assessed."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path, MAX_BYTES)
        if (version := re.match(r"\s*#V(3\.[012]\d)", self.text)) is not None:
            raise refusal(path, f"Stock Synthesis {version[1]} is not read, only 3.30.")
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

    def records(self, heading: str, column: str) -> Iterator[Record]:
        """The table whose header has this column, which tells it from its entry in the list of contents."""
        for found in re.finditer(
            rf"\n[ \t]*{heading}(?:_with\S*)?(?=\s)(?:.*\n){{1,12}}?(?=.*\b{re.escape(column)}\s)", self.text
        ):
            end = TABLE_END.search(self.text, found.end())
            header, *lines = self.text[found.end() : end.start() if end else None].split("\n")
            names = ["Yr" if name == "Year" else name for name in header.split()]
            first = self.text.count("\n", 0, found.end()) + 2
            if not end:
                raise refusal(self.path, f"the file is cut short in {heading}.", first + len(lines) - 1)
            for line, content in enumerate(lines, first):
                if (cells := content.split()) and not cells[0].startswith("#"):
                    yield Record(names, cells, self.path, line)
            return

    def required(self, heading: str, column: str) -> list[Record]:
        if rows := list(self.records(heading, column)):
            return rows
        raise refusal(self.path, f"there is no {heading} table: the file is cut short, or is not a full Report.sso.")

    def setting(self, name: str) -> list[float]:
        found = re.search(rf"{re.escape(name)}:((?:[ \t]+\d+\.?\d*)+)", self.text)
        if not found:
            raise refusal(self.path, f"DEFINITIONS does not give {name}.")
        return [float(x) for x in found[1].split()]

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

    def start_and_middle(self, rows: list[Record]) -> list[Array]:
        return [self.array([row for row in rows if row["Beg/Mid"] == when]) for when in "BM"]

    def total(self, rows: list[Record], prefix: str) -> Array:
        """By year, the sum over areas, seasons and fleets of the time series' columns with this prefix."""
        totals = dict.fromkeys(self.years[:-1], 0.0)
        for row in rows:
            if row["Era"] == "TIME" and row.whole("Yr") in totals:
                totals[row.whole("Yr")] += row.numbers([name for name in row if name.startswith(prefix)]).sum()
        return np.array([*totals.values(), np.nan])


def read_ss3(path: Path) -> Draft:
    report = Report(path)
    draft = Draft(path, "Stock Synthesis", path.resolve().parent.name, plus_group=True)
    selection = report.required("AGE_SELEX", "Factor Fleet")
    numbers, mid_numbers = report.start_and_middle(report.stock)
    biomass, mid_biomass = report.start_and_middle(report.required("BIOMASS_AT_AGE", "Beg/Mid"))
    z = -2 * np.log(ratio(mid_numbers, numbers, 1.0))
    check_survival(report, numbers, z)

    caught, tables = catches(report, draft, selection, ratio(mid_biomass, mid_numbers))
    f = ratio(caught, numbers * caught_share(z, 0 * z)) * z
    f[:, -1] = np.nan  # a forecast
    tables |= {"numbers": numbers, "fishing_mortality": f, "natural_mortality": np.maximum(z - f, 0)}
    tables |= spawning(report, draft, selection, ratio(biomass, numbers))
    ages, units = np.array(report.ages, float), {"numbers": "thousands", "stock_weight": "kg"}
    draft.tables = {name: Table(ages, report.years, x, path, unit=units.get(name)) for name, x in tables.items()}
    add_stated(report, draft)
    if "ssb" in draft.stated and report.sexes == 1:
        count_females(draft, tables, report.years[:-1])
    return draft


def check_survival(report: Report, numbers: Array, z: Array) -> None:
    survivors = (numbers * np.exp(-z))[1:-2, :-2, -1].sum(-1)
    if (abs(ratio(numbers[2:-1, 1:-1, 0].sum(-1), survivors, 1.0) - 1) > 0.01).any():
        raise refusal(report.path, "its mid-season numbers do not lead to the next year's, as with Pope's F.")


def catches(report: Report, draft: Draft, selection: list[Record], mid_weight: Array) -> tuple[Array, dict[str, Array]]:
    """Numbers caught dead, and the catch's tables."""
    dead, series = report.required("CATCH_AT_AGE", "Area Fleet"), report.required("TIME_SERIES", "Bio_all")
    retained = [row for row in report.records("DISCARD_AT_AGE", "Area Fleet") if row["Type"] == "ret"]
    weights = [row for row in selection if row["Factor"] == "bodywt"]
    fishing = {row["Fleet"] for row in report.records("F_AT_AGE", "Area Fleet")}  # predators are fleets too
    fleets = sorted(fishing or {row["Fleet"] for row in dead})
    caught, landed, catch, landings = np.zeros((4, *report.shape))
    for fleet in fleets:
        fish, kept, weight = (
            report.array([r for r in rows if r["Fleet"] == fleet]) for rows in (dead, retained, weights)
        )
        fish, weight = np.nan_to_num(fish), np.where(np.isnan(weight), mid_weight, weight)
        kept = np.fmin(kept, fish)
        caught, landed, catch, landings = (
            caught + fish,
            landed + kept,
            catch + fish * weight,
            landings + kept * weight,
        )
    if len(fleets) > 1:
        draft.notes.append(f"The {len(fleets)} fleets are folded into one.")
    stated_catch, stated_landings = report.total(series, "dead(B)"), report.total(series, "retain(B)")
    draft.state("catch", report.years, stated_catch)
    if (stated_landings < 0.9999 * stated_catch).any():
        catch *= ratio(stated_catch, catch.sum((0, 2, 3)), 1.0)[:, None, None]
        scale = ratio(stated_landings, landings.sum((0, 2, 3)), 1.0)[:, None, None]
        landings, landed = landings * scale, landed if retained else landed * np.minimum(scale, 1)
        draft.notes.append("Weights of the catch and the landings are scaled to each year's stated totals.")
    return caught, {
        "catch_weight": ratio(catch, caught, mid_weight),
        "landed_fraction": ratio(landed, caught, 1.0),
        "landings_weight": ratio(landings, landed, mid_weight),
    }


def spawning(report: Report, draft: Draft, selection: list[Record], weight: Array) -> dict[str, Array]:
    durations = np.array(report.setting("Season_Durations"))
    season, month = int(report.setting("Spawn_seas")[0]) - 1, report.setting("Spawn_month")[0]
    if abs(durations.sum() - 1) > 0.01 or not 0 <= season < len(durations) == report.shape[2]:
        raise refusal(report.path, "its seasons do not make up a year, as where quarters are run as years.")
    elapsed = np.clip(((month - 1) / 12 - durations[:season].sum()) / durations[season], 0, 1)
    rows = [row for row in selection if row["Factor"] == "Fecund"]
    if not rows:
        raise refusal(report.path, "AGE_SELEX has no Fecund rows, so it gives no spawning biomass.")
    output = report.array(rows, every_season=True)
    for year in range(1, report.shape[1]):  # a row may hold until the next
        output[:, year] = np.where(np.isnan(output[:, year]), output[:, year - 1], output[:, year])
    output = np.nan_to_num(output) * mature_weight_per_egg(report, draft)
    output[:, :, np.arange(len(durations)) != season] = 0
    if not 0.2 < ratio(output, weight).max() < 2:
        draft.notes.append("Check: spawning output is far from a fish's weight, so SSB may not be in tonnes.")
    weight = np.maximum(weight, output)
    if report.sexes == 2:
        draft.notes.append("SSB counts females only, so maturity is the mature females' share of all biomass.")
    draft.notes.append(f"Spawning is in month {month:g}. Maturity is spawning output divided by weight.")
    before = np.full(report.shape, elapsed)
    return {
        "maturity": ratio(output, weight),
        "stock_weight": weight,
        "f_before_spawning": before,
        "m_before_spawning": before,
    }


def mature_weight_per_egg(report: Report, draft: Draft) -> Array:
    """1 where spawning output is a biomass already."""
    factor = np.ones((len(report.ages), 1, 1, len(report.parts)))
    if report.setting("Empirical_wt_at_age(0,1)") == [1]:
        return factor
    for row in report.required("Biology_at_age_in_endyr", "Mat_F_wtatage"):
        if row.get("Seas") == f"{report.setting('Spawn_seas')[0]:g}" and row["int_Age"] in report.ages:
            eggs, weight = row.numbers(["Mat*Fecund", "Mat_F_wtatage"])
            parts = [morph == row.whole("Morph") for _, morph in report.parts]
            factor[report.ages.index(row["int_Age"]), 0, 0, parts] = weight / eggs if eggs > 0 < weight else 1
    if np.allclose(factor, 1, rtol=0.01):
        return np.ones(1)
    draft.notes.append("Check: the file's spawning output is eggs. SSB here is the mature females' biomass.")
    draft.stated["ssb"] = {}  # not to be compared
    return factor


def add_stated(report: Report, draft: Draft) -> None:
    values = {row["Label"]: row for row in report.required("DERIVED_QUANTITIES", "Label Value")}
    basis = re.search(r"F_(?:std_)?report_basis:(.*)", report.text)
    basis_text = basis[1].strip() if basis else ""
    if ages := re.search(r"for_ages_\D*(\d{1,3})_(\d{1,3})", basis_text):
        draft.fbar_ages = int(ages[1]), int(ages[2])
    labels = {"ssb": "SSB", "recruits": "Recr"}
    if "abs_F" in basis_text and "unweighted" in basis_text:
        labels["f"] = "F"
    else:
        draft.notes.append(f"The file's yearly F is not a plain mean F at age, and is not compared: {basis_text}")
    for series, label in labels.items():
        rows = {year: values[name] for year in report.years[:-1] if (name := f"{label}_{year}") in values}
        draft.state(series, np.array(list(rows)), np.array([row.numbers(["Value"])[0] for row in rows.values()]))
        if series == "ssb" and all(row.get("StdDev") for row in rows.values()):
            values_and_sds = np.array([row.numbers(["Value", "StdDev"]) for row in rows.values()]).reshape(-1, 2).T
            draft.state("ssb_log_sd", np.array(list(rows)), np.sqrt(np.log1p(ratio(*values_and_sds[::-1]) ** 2)))


def count_females(draft: Draft, tables: dict[str, Array], years: Array) -> None:
    """A model of one sex may multiply its spawning output by a fraction female."""
    z = tables["fishing_mortality"] + tables["natural_mortality"]
    ssb = tables["numbers"] * np.exp(-z * tables["m_before_spawning"]) * tables["maturity"] * tables["stock_weight"]
    share = draft.series("ssb", years) / ssb.sum((0, 2, 3))[:-1]
    if np.ptp(share) < 0.001 and share[0] < 0.99:
        draft.tables["maturity"].values *= share.mean()
        draft.notes.append(f"SSB counts females only, {share.mean():.0%} of the stock; maturity includes that.")
