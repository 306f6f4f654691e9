"""What the command line prints of a result."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.base.wording import calendar, rounded
from mse.results import Result

MOST_ROWS = 25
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
    if result.kind == "advice":
        assumed = result.assumptions
        _print(assumed.assign(year=assumed.year.map(calendar)))
        print()
        table = table if table.discards.any() else table.drop(columns=["landings", "discards"])
    rows = {"study": 10, "assessment": 10, "advice": len(table)}.get(result.kind, MOST_ROWS)
    end, shown = (
        ("last", table.tail(rows)) if result.kind in ("inspection", "assessment") else ("first", table.head(rows))
    )
    _print(shown[[column for column in COLUMNS.get(result.kind, table) if column in table]])
    if len(table) > rows:
        print(f"The {end} {rows} of {len(table)} rows.")
    for name in ("ices_points" if "ices_points" in result.tables else "points_in_use", "blim_candidates", "mohn"):
        if name in result.tables:
            print()
            _print(result.tables[name].dropna(axis="columns", how="all"))
    for line in (
        *result.info.get("findings", ()),
        *(note if note.startswith("Check:") else f"Note: {note}" for note in result.notes),
    ):
        print(line)
    if "events" in result.tables:
        warnings = result.events[
            result.events.event.str.contains("F cap$|fit failed") & (result.events.share_of_years > 0)
        ]
        for row in list(warnings.itertuples())[:MOST_ROWS]:
            print(f"Note: {row.rule} on {row.model}, {row.event} in {rounded(100 * row.share_of_years)} % of years.")
    if folder := result.folder:
        print(f"Results: {folder}")
        if (folder / "report.html").exists():
            print(f"Figures: {folder / 'figures'}\nReport: {folder / 'report.html'}")


def _print(frame: pd.DataFrame) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for column in frame:
        number = pd.api.types.is_numeric_dtype(frame[column])
        table.add_column(str(column), justify="right" if number else "left", no_wrap=number, overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(rounded(cell) if isinstance(cell, float) else str(cell) for cell in row))
    console = Console(markup=False, highlight=False, emoji=False)
    # Never squeeze a column of numbers: a number cut short looks like another number.
    least = sum(
        max(len(str(c.header)), *map(len, map(str, c.cells)), 0) + 2 if c.no_wrap else 20 for c in table.columns
    )
    console.width = max(console.width if console.is_terminal else 200, least)
    console.print(table)
