"""What the command line prints of a result."""

from textwrap import fill

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.base.notes import checks
from mse.base.wording import calendar, capital, rounded, statistic, variable, years
from mse.results import Result

MOST_ROWS, HEADING = 25, 12  # characters a line
EVENTS_SHOWN = ("fishery: F cap", "estimator: fit failed, last advice repeated")  # keys of the table `events`
COLUMNS = {  # of the main table, where it is too wide for a terminal
    "refpoints": ["point", "f", "yield", "ssb", "realised_f"],
    "assessment": ["year", "ssb", "ssb_lower", "ssb_upper", "recruits", "f", "f_lower", "f_upper", "catch"],
    "advice": [
        *("option", "year", "tac", "tac_change", "landings", "discards", "f", "ssb", "next_ssb", "ssb_change"),
        *("next_ssb_lower", "next_ssb_upper", "p_below_blim", "acted"),
    ],
}


def show(result: Result) -> None:
    table = result.overview()
    if result.kind == "reproduce":  # hundreds of wide rows: the report and claims.csv have them
        table = pd.crosstab([table.paper, table.tests], table.verdict).reset_index()
    if result.kind in ("run", "multirun") and _starts_unsafe(result):
        later = result.summary.query("statistic == 'risk3_long'").rename(columns={"value": "risk3_long"})
        keys = ["model", "rule", *result.info.get("swept", [])]
        table = table.merge(later[[*keys, "risk3_long"]].drop_duplicates(keys), how="left") if len(later) else table
        print("The stock starts below B_lim, so no rule can meet the risk limit in its first years.")
    if result.kind == "advice":
        assumed = result.assumptions
        _print(assumed.assign(year=assumed.year.map(calendar)))
        print()
        table = table if table.discards.any() else table.drop(columns=["landings", "discards"])
    rows = {"study": 10, "assessment": 10, "advice": len(table)}.get(result.kind, MOST_ROWS)
    end, shown = (
        ("last", table.tail(rows)) if result.kind in ("inspection", "assessment") else ("first", table.head(rows))
    )
    if result.kind in ("run", "multirun", "study"):
        if (
            len(spans := result.summary.query("statistic == 'risk3'")[["first_year", "last_year"]].drop_duplicates())
            == 1
        ):
            first, last = spans.iloc[0]
            print(f"Over {years(first, last, _start(result))}:")
        _print(_in_words(result, shown), headings_fold=True)
    elif result.kind == "advice":
        _print(
            _options_in_words(shown[[column for column in COLUMNS["advice"] if column in table]]), headings_fold=True
        )
    else:
        _print(shown[[column for column in COLUMNS.get(result.kind, table) if column in table]])
    if len(table) > rows:
        print(f"The {end} {rows} of {len(table)} rows.")
    for name in ("ices_points" if "ices_points" in result.tables else "points_in_use", "blim_candidates", "mohn"):
        if name in result.tables:
            print()
            _print(result.tables[name].dropna(axis="columns", how="all"))
    for line in (
        *result.info.get("findings", ()),
        *checks(result.notes),
        *(f"Note: {note}" for note in result.notes if not note.is_check),
    ):
        print(line)
    if "events" in result.tables:
        warnings = result.events[result.events.event.isin(EVENTS_SHOWN) & (result.events.share_of_years > 0)]
        for row in list(warnings.itertuples())[:MOST_ROWS]:
            print(f"Note: {row.rule} on {row.model}, {row.event} in {rounded(100 * row.share_of_years)} % of years.")
    if folder := result.folder:
        print(f"Results: {folder}")
        if (folder / "report.html").exists():
            print(f"Figures: {folder / 'figures'}\nReport: {folder / 'report.html'}")


def _start(result: Result) -> int:
    starts = result.by_year.query("year == 1").get("calendar_year", pd.Series([1])).fillna(1)
    return int(starts.iloc[0]) if starts.nunique() == 1 else 1


def _starts_unsafe(result: Result) -> bool:
    """Then no rule can meet the risk limit in year 1, and only later years tell rules apart."""
    return bool((result.by_year.query("variable == 'below_blim' and year == 1")["mean"] > 0.05).any())


def _in_words(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """Statistics and parameters under their names and units, with a rule's place on the front for its trial."""
    if result.kind == "study":
        names = [result.points.rule[0], *(f"Rule {number}" for number in range(2, len(table) + 1))]
        feasible = table.feasible.map({True: "yes", False: "no"})
        table = (
            table.assign(trial=names, feasible=feasible).drop(columns="recommended").rename(columns={"trial": "rule"})
        )
    elif list(table.model.unique()) == ["assessment"]:
        table = table.drop(columns="model")
    columns = {}
    for name, values in table.items():
        about = statistic(str(name))
        if pd.api.types.is_float_dtype(values) and name not in result.info.get("swept", ()):
            columns[capital(about.title)] = values.map(about.number).astype("category")  # text, set as numbers
        else:
            columns[str(name) if "." in str(name) else capital(str(name))] = values
    return pd.DataFrame(columns)


def _options_in_words(table: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name in table:
        stem, _, end = name.rpartition("_") if name.endswith(("_lower", "_upper")) else (name, "", "")
        about = variable(stem)
        if pd.api.types.is_float_dtype(table[name]):
            columns[f"{about.title}{f', {end}' * bool(end)}"] = table[name].map(about.number).astype("category")
        else:
            columns[capital(name)] = table[name]
    return pd.DataFrame(columns)


def _print(frame: pd.DataFrame, headings_fold: bool = False) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for column in frame:
        number = pd.api.types.is_numeric_dtype(frame[column]) or frame[column].dtype == "category"
        heading = fill(str(column), HEADING, break_long_words=False) if headings_fold else str(column)
        table.add_column(heading, justify="right" if number else "left", no_wrap=number, overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(rounded(cell) if isinstance(cell, float) else str(cell) for cell in row))
    console = Console(markup=False, highlight=False, emoji=False)
    # Never squeeze a column of numbers: a number cut short looks like another number.
    least = sum(
        max(map(len, [*str(c.header).split("\n"), *map(str, c.cells)])) + 2 if c.no_wrap else 20 for c in table.columns
    )
    console.width = max(console.width if console.is_terminal else 200, least)
    console.print(table)
