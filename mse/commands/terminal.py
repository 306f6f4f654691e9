"""What the command line prints."""

import inspect
import re
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mse.base.errors import unknown
from mse.base.wording import rounded, setting
from mse.config.build import Builder
from mse.config.compose import GROUPS, RECIPES, compose, node, options, source
from mse.evaluation.settings import Settings
from mse.evaluation.stochastic_points import PointSettings
from mse.results import Result

MOST_ROWS = 25
COLUMNS = {  # of the main table, where it is too wide for a terminal
    "refpoints": ["point", "f", "yield", "ssb"],
    "advice": ["option", "year", "tac", "tac_change", "f", "ssb", "next_ssb", "acted"],
}


def show(result: Result, folder: Path | None) -> None:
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
    if folder:
        print(f"Results: {folder}")
        if (folder / "report.html").exists():
            print(f"Figures: {folder / 'figures'}\nReport: {folder / 'report.html'}")


def show_options(names: list[str]) -> None:
    """Every option in a line; or, for the groups and options named, their keys."""
    from mse.search.study import SearchSettings, Study  # Optuna is slow to import

    commands = {"run": Settings, "refpoints": PointSettings, "optimise": SearchSettings, "study": Study}
    everything = [(group, option) for group in GROUPS for option in options(group) if not option.startswith("_")]
    for name in set(names) - {
        *commands,
        *GROUPS,
        *(option for _, option in everything),
        *map("=".join, everything),
    }:
        raise unknown("group or option", name, {*GROUPS, *(option for _, option in everything)})
    builder = Builder(compose([]))
    for group, option in everything:
        if names and not {group, option, f"{group}={option}"} & set(names):
            continue
        comments = re.findall(r"^# (?!@)(.*)", text := source(group, option), re.MULTILINE)
        if group in RECIPES:
            print(f"{group}={option}\n{text}" if option in names else f"{group}={option}: {' '.join(comments[:1])}")
            continue
        kind = builder.kind(group, keys := node(group, option))
        print(f"{group}={option}: {comments[0] if comments else (inspect.getdoc(kind) or '').splitlines()[0]}")
        _print_keys(kind, keys, in_full=bool(names))
    for name, kind in commands.items():
        if name in names or not names:
            print(f"{name}: {inspect.getdoc(kind)}")
            _print_keys(kind, {}, in_full=bool(names))
    if not names:
        print("\n`mse list NAME` gives the defaults and meanings of the keys.")


def _print_keys(kind: Any, given: dict[str, Any], in_full: bool) -> None:
    if not in_full:
        if fields(kind):
            print(f"    {', '.join(field.name for field in fields(kind))}")
        return
    # The comment beside a field is its documentation, so that it is written once.
    code = "\n".join(inspect.getsource(each) for each in reversed(kind.__mro__) if "__dataclass_fields__" in vars(each))
    meanings = dict(re.findall(r"^    (\w+): [^#\n]*(?:\(\n[^#\n]*)?# (.*)", code, re.MULTILINE))
    for field in fields(kind):
        value = given.get(field.name, None if field.default is MISSING else field.default)
        print(f"    {f'{kind.key(field.name)}={setting(value)}':<40}  {meanings.get(field.name, '')}".rstrip())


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
