"""What the command line prints of a result."""

from collections.abc import Iterator
from textwrap import fill

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Column, Table

from mse.base.notes import checks
from mse.base.wording import FIT_FAILED, calendar, capital, rounded, statistic, variable, years
from mse.results import Result

MOST_ROWS, FEW_ROWS = 25, 10
HEADING = 12  # characters a line
EVENTS_SHOWN = ("fishery: F cap", f"estimator: {FIT_FAILED}")  # keys of the table `events`
COLUMNS = {  # of the main table, where it is too wide for a terminal
    "refpoints": ["point", "f", "yield", "ssb", "realised_f"],
    "assessment": ["year", "ssb", "ssb_lower", "ssb_upper", "recruits", "f", "f_lower", "f_upper", "catch"],
    "advice": [
        *("option", "year", "tac", "tac_change", "landings", "discards", "f", "ssb", "next_ssb", "ssb_change"),
        *("next_ssb_lower", "next_ssb_upper", "p_below_blim", "acted"),
    ],
}


def show(result: Result) -> None:
    """Print a result's main table, its findings and notes, and where its files are."""
    if result.kind in ("run", "multirun", "study"):
        _show_rules(result)
    elif result.kind == "advice":
        _show_advice(result)
    else:
        _show_main_table(result)
    points = "ices_points" if "ices_points" in result.tables else "points_in_use"
    for name in (points, "blim_candidates", "mohn"):
        if name in result.tables:
            print()
            _print(result.tables[name].dropna(axis="columns", how="all"))
    for line in _sentences(result):
        print(line)
    if result.folder:
        print(f"Results: {result.folder}")
        report = result.folder / "report.html"
        if report.exists():
            print(f"Figures: {result.folder / 'figures'}\nReport: {report}")


def _show_rules(result: Result) -> None:
    table = result.overview()
    if result.kind != "study" and _starts_unsafe(result):
        later = result.summary.query("statistic == 'risk3_long'").rename(columns={"value": "risk3_long"})
        if len(later):
            keys = ["model", "rule", *result.info.get("swept", [])]
            table = table.merge(later[[*keys, "risk3_long"]].drop_duplicates(keys), how="left")
        print("The stock starts below B_lim, so no rule can meet the risk limit in its first years.")
    windows = result.summary.query("statistic == 'risk3'")[["first_year", "last_year"]].drop_duplicates()
    if len(windows) == 1:
        first, last = windows.iloc[0]
        print(f"Over {years(first, last, _start(result))}:")
    shown = table.head(FEW_ROWS if result.kind == "study" else MOST_ROWS)
    _print(_in_words(result, shown), headings_fold=True)
    _say_if_cut("first", shown, table)


def _show_advice(result: Result) -> None:
    assumptions, options = result.assumptions, result.overview()
    _print(assumptions.assign(year=assumptions.year.map(calendar)))
    print()
    if not options.discards.any():
        options = options.drop(columns=["landings", "discards"])
    _print(_options_in_words(_chief_columns(options, "advice")), headings_fold=True)


def _show_main_table(result: Result) -> None:
    table = result.overview()
    if result.kind == "reproduce":  # hundreds of wide rows: the report and claims.csv have them
        table = pd.crosstab([table.paper, table.tests], table.verdict).reset_index()
    rows = FEW_ROWS if result.kind == "assessment" else MOST_ROWS
    is_history = result.kind in ("inspection", "assessment")
    shown = table.tail(rows) if is_history else table.head(rows)
    _print(_chief_columns(shown, result.kind))
    _say_if_cut("last" if is_history else "first", shown, table)


def _chief_columns(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    return table[[column for column in COLUMNS.get(kind, table) if column in table]]


def _say_if_cut(end: str, shown: pd.DataFrame, table: pd.DataFrame) -> None:
    if len(shown) < len(table):
        print(f"The {end} {len(shown)} of {len(table)} rows.")


def _sentences(result: Result) -> Iterator[str]:
    """The stored findings, the Checks from the gravest, the other notes, and the events that deserve a word."""
    yield from result.info.get("findings", ())
    yield from checks(result.notes)
    yield from (f"Note: {note}" for note in result.notes if not note.is_check)
    if "events" in result.tables:
        events = result.events[result.events.event.isin(EVENTS_SHOWN) & (result.events.share_of_years > 0)]
        for row in events.head(MOST_ROWS).itertuples():
            yield f"Note: {row.rule} on {row.model}, {row.event} in {rounded(100 * row.share_of_years)} % of years."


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
    least = sum(map(_least_width, table.columns))
    console.width = max(console.width if console.is_terminal else 200, least)
    console.print(table)


def _least_width(column: Column) -> int:
    """In characters. Text can be folded, but numbers cannot."""
    if not column.no_wrap:
        return 20
    lines = [*str(column.header).split("\n"), *map(str, column.cells)]
    return max(map(len, lines)) + 2
