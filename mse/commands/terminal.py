"""What the command line prints of a result."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.base.wording import rounded
from mse.results import Result

MOST_ROWS = 25
COLUMNS = {  # of the main table, where it is too wide for a terminal
    "refpoints": ["point", "f", "yield", "ssb"],
    "advice": ["option", "year", "tac", "tac_change", "f", "ssb", "next_ssb", "acted"],
}


def show(result: Result) -> None:
    table = result.overview()
    if result.kind == "reproduce":  # hundreds of wide rows: the report and claims.csv have them
        table = pd.crosstab(table.paper, table.verdict).reset_index()
    rows = 10 if result.kind == "study" else MOST_ROWS
    end, shown = ("last", table.tail(rows)) if result.kind == "inspection" else ("first", table.head(rows))
    _print(shown[COLUMNS.get(result.kind, list(table))])
    if len(table) > rows:
        print(f"The {end} {rows} of {len(table)} rows.")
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
