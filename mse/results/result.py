"""The result that a user is given, and how it shows itself."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from mse.base.notes import checks
from mse.base.wording import rounded
from mse.results.contents import Contents
from mse.results.files import read, write
from mse.results.findings import findings
from mse.results.folders import claimed


@dataclass(frozen=True, repr=False)
class Result(Contents):
    """What any command gives: tables by name, each also an attribute (`result.summary`), and a record of the run.

    Args:
        kind: What made it: `run`, `multirun`, `study`, `advice`, `assessment` and so on.
        tables: The first is the main one. Biomass and catch are in tonnes, and numbers of fish in thousands.
        info: What `run.json` holds: settings, notes and versions.
        folder: Where it was written, or read from.
    """

    def overview(self) -> pd.DataFrame:
        """The main table; for a run, its chief statistics side by side."""
        table = next(iter(self.tables.values()))
        if "study" in self.info:
            scores = [column for column in table if f"{column}_search" in table]
            return table[["trial", *self.info["study"]["parameters"], *scores, "feasible", "recommended"]]
        if "statistic" not in table or "rule" not in table:
            return table
        keys = ["model", "rule", *self.info.get("swept", [])]
        wide = table.pivot_table("value", keys, "statistic", sort=False).rename_axis(columns=None)
        return wide[["mean_catch", "catch_cv", "mean_ssb", "mean_f", "risk3", "p_collapse"]].reset_index()

    def __repr__(self) -> str:
        table = self.overview().to_string(index=False, max_rows=40, float_format=rounded)
        return "\n".join([table, "", *checks(self.notes), f"Tables of this {self.kind}: {', '.join(self.tables)}"])

    def _repr_html_(self) -> str:
        """For a notebook: the findings and Checks, the main table, and the other notes in small type."""
        above = [*findings(self), *checks(self.notes)]
        below = [note for note in self.notes if not note.is_check] + [f"Tables: {', '.join(self.tables)}."]
        table = self.overview().to_html(index=False, max_rows=40, float_format=rounded)
        # The classes keep a notebook from reading a user's dollar signs as mathematics.
        html = '<div class="tex2jax_ignore mathjax_ignore">'
        html += "".join(f"<p>{escape(line)}</p>" for line in above) + table
        return html + "".join(f"<p><small>{escape(line)}</small></p>" for line in below) + "</div>"

    def save(self, folder: str | Path) -> Path:
        """Write the tables and `run.json` into a new or empty folder."""
        with claimed(folder) as held:
            return write(self, held)


def load(folder: str | Path) -> Result:
    """Open what any command of this or an earlier release wrote. Nothing in the folder is executed.

    Raises:
        InputError: If the folder is unfinished, damaged, or in the format of a later release.
    """
    stored = read(folder)
    return Result(stored.kind, stored.tables, stored.info, folder=stored.folder)


def join(runs: list[Result], labels: list[dict[str, Any]], across: pd.DataFrame | None = None) -> Result:
    """Several runs as one `multirun`. Each table gains a column for each key that tells the runs apart.

    Args:
        runs: Results with the same tables.
        labels: For each run, its value of each of those keys.
        across: The differences between runs, where a column such as `against rule.f` names the other.
    """
    swept = [key for key in labels[0] if key not in ("model", "rule")]  # those two are columns already
    tables = {}
    for name in runs[0].tables:
        parts = []
        for run, label in zip(runs, labels, strict=True):
            parts.append(run.tables[name].assign(**{key: label[key] for key in swept}))
        filled = [part for part in parts if len(part)]
        tables[name] = pd.concat(filled or parts, ignore_index=True)
    if across is not None and len(across):
        tables["differences"] = _all_differences(tables["differences"], across, swept)
    info = runs[0].info | {
        "swept": swept,
        "scenarios": [scenario for run in runs for scenario in run.info["scenarios"]],
        "definitions": {name: text for run in runs for name, text in run.info["definitions"].items()},
        "inputs": {path: digest for run in runs for path, digest in run.info["inputs"].items()},
        "notes": list(dict.fromkeys(note for run in runs for note in run.notes)),
    }
    return Result("multirun", tables, info)


def _all_differences(within: pd.DataFrame, across: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """Those between the rules of one run, and then those between runs, in the same columns."""
    within = within.assign(**{f"against {key}": within[key] for key in swept})
    if not len(within):
        return across[within.columns]
    across = across.astype({key: within[key].dtype for key in swept})
    return pd.concat([within, across[within.columns]], ignore_index=True)
