"""The result of any command: tables and a record of the run. One writer, one loader."""

import json
import os
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import datetime
from hashlib import file_digest
from html import escape
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import csv

from mse.base.checks import by_effect
from mse.base.errors import InputError
from mse.base.wording import rounded

FORMAT_VERSION = 1
RECORD = "run.json"
PARQUET = {"trajectories", "covariance", "front_by_year"}  # the other tables are CSV
PACKAGES = ("fisheries-mse", "numpy", "scipy", "numba", "pandas", "optuna", "hydra-core")
# A spreadsheet takes text that starts like this for a formula; an apostrophe in front keeps it text.
FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
GUARDED = re.compile(r"^'(?='*[=+\-@\t\r])")


@dataclass(frozen=True, repr=False)
class Result:
    """Tables by name, each also an attribute (`result.summary`). The first is the main one.

    `kind` is the command that made it, and `info` what `run.json` holds: settings, notes and versions.
    """

    kind: str
    tables: dict[str, pd.DataFrame]
    info: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = field(default=None, kw_only=True)  # where it was written, or read from

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no table '{name}'. It has: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def notes(self) -> list[str]:
        """What was assumed, and what to beware of."""
        return self.info.get("notes", [])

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
        return "\n".join([table, "", *self._checks, f"Tables of this {self.kind}: {', '.join(self.tables)}"])

    @property
    def _checks(self) -> list[str]:
        return by_effect(self.notes)

    def _repr_html_(self) -> str:
        from mse.reporting import findings  # seaborn takes a second to import

        above = [*findings(self), *self._checks]
        below = [*(note for note in self.notes if note not in self._checks), f"Tables: {', '.join(self.tables)}."]
        table = self.overview().to_html(index=False, max_rows=40, float_format=rounded)
        # The classes keep a notebook from reading a user's dollar signs as mathematics.
        html = '<div class="tex2jax_ignore mathjax_ignore">'
        html += "".join(f"<p>{escape(line)}</p>" for line in above) + table
        return html + "".join(f"<p><small>{escape(line)}</small></p>" for line in below) + "</div>"

    def save(self, folder: str | Path) -> Path:
        """Write the tables and `run.json` into a new or empty folder."""
        return write(self, claim(folder))


def take_out(words: Sequence[Any], out: Any = None) -> tuple[list[Any], str | bool | None]:
    """The words without `out=DIR`, and that folder. The keyword `out` wins, unless it only says `True`."""
    named = [word for word in words if isinstance(word, str) and re.match(r"\+*out=", word)]
    rest = [word for word in words if not (isinstance(word, str) and word in named)]
    if named and (out is None or out is True):
        out = unquoted(named[-1].partition("=")[2])
    if out == "" or not isinstance(out, str | os.PathLike | bool | None):
        raise InputError("out= needs the name of a folder.")
    return rest, os.fspath(out) if isinstance(out, os.PathLike) else out


def unquoted(name: str) -> str:
    """Without the quotes that Hydra's grammar, or a shell that keeps them, puts round a name."""
    return name[1:-1] if len(name) > 1 and name[0] == name[-1] and name[0] in "'\"" else name


def new_folder(name: str) -> Path:
    """A folder under outputs/ that is not there yet."""
    stem = f"outputs/{datetime.now():%Y-%m-%d_%H-%M-%S}_{name}"
    return next(path for n in count(1) if not (path := Path(stem if n == 1 else f"{stem}_{n}")).exists())


def claim(folder: str | Path) -> Path:
    """Check that results can go here and overwrite nothing."""
    folder = Path(folder).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"out={folder} cannot be used: {nearest} is not a folder that can be written to.")
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        what = "another run's results" if (folder / RECORD).exists() else "files"
        raise InputError(f"out={folder} already holds {what}. Choose a new or empty folder.")
    return folder


def write(result: Result, folder: Path) -> Path:
    """`run.json` comes last, so a folder that has it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    texts = {}
    for name, table in result.tables.items():
        texts[name] = [column for column in table if pd.api.types.infer_dtype(table[column]) == "string"]
        with atomic(folder / _file(name)) as path:
            if name in PARQUET:
                table.to_parquet(path, index=False, use_dictionary=["model", "rule", "replicate", "year"])
            else:
                _rewritten(table, FORMULA, "'").to_csv(path, index=False)
    versions = {"python": platform.python_version()} | {package: version(package) for package in PACKAGES}
    record = {"format_version": FORMAT_VERSION, "kind": result.kind, "versions": versions, **result.info}
    with atomic(folder / RECORD) as path:
        path.write_text(json.dumps(record | {"tables": texts}, indent=1, ensure_ascii=False), "utf-8")
    return folder


def load(folder: str | Path) -> Result:
    """Open what any command of this or an earlier release wrote. Nothing in the folder is executed."""
    path = Path(folder).expanduser() / RECORD
    try:
        info = json.loads(path.read_text("utf-8"))
        if (stored := info.pop("format_version")) > FORMAT_VERSION:
            raise InputError(f"{path} has format {stored}, from a later release. Upgrade mse to open it.")
        tables = {}
        for name, texts in info.pop("tables").items():
            path = path.with_name(_file(name))
            tables[name] = pd.read_parquet(path) if name in PARQUET else _read_csv(path, texts)
        return Result(info.pop("kind"), tables, info, folder=path.parent)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} is missing, so {folder} does not hold a finished result.") from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from None


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a path to write to. The file takes its real name only once it is whole and on the disk."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def describe(value: Any) -> Any:
    """Parameters as JSON holds them."""
    if is_dataclass(value) and not isinstance(value, type):
        return {"type": type(value).__name__} | {f.name: describe(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, dict):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    return value if isinstance(value, str | int | float | None) else getattr(value, "__name__", str(value))


def hashes(files: Iterable[Path]) -> dict[str, str]:
    digests = {}
    for path in dict.fromkeys(files):
        with path.open("rb") as file:
            digests[str(path)] = file_digest(file, "sha256").hexdigest()
    return digests


def _file(table: str) -> str:
    return f"{table}.{'parquet' if table in PARQUET else 'csv'}"


def _read_csv(path: Path, texts: list[str]) -> pd.DataFrame:
    # Arrow reads every float back to the last bit. A rule named "NA" or "007" stays as it is.
    convert = csv.ConvertOptions(column_types=dict.fromkeys(texts, "string"), null_values=[""])
    table = csv.read_csv(path, parse_options=csv.ParseOptions(newlines_in_values=True), convert_options=convert)
    blank = {field.name: float for field in table.schema if field.type == "null"}
    return _rewritten(table.to_pandas().astype(blank), GUARDED, "")


def _rewritten(table: pd.DataFrame, pattern: re.Pattern[str], by: str) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return pattern.sub(by, value) if isinstance(value, str) else value

    words = table.select_dtypes(exclude=["number", "bool"])
    return table.assign(**{column: words[column].map(cell) for column in words}).rename(columns=cell)


def join(runs: list[Result], labels: list[dict[str, Any]], across: pd.DataFrame | None = None) -> Result:
    """Several runs as one `multirun`. Each table gains a column for each key that tells the runs apart.

    `across` holds the differences between runs, where a column such as `against rule.f` names the other.
    """
    swept = [key for key in labels[0] if key not in ("model", "rule")]  # those two are columns already
    tables = {}
    for name in runs[0].tables:
        parts = [
            run.tables[name].assign(**{key: own[key] for key in swept}) for run, own in zip(runs, labels, strict=True)
        ]
        tables[name] = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    if across is not None and len(across):
        own = tables["differences"].assign(**{f"against {key}": tables["differences"][key] for key in swept})
        across = across.assign(**{key: across[key].astype(own[key].dtype) for key in swept if len(own)})[own.columns]
        tables["differences"] = pd.concat([own, across], ignore_index=True) if len(own) else across
    info = runs[0].info | {
        "swept": swept,
        "scenarios": [scenario for run in runs for scenario in run.info["scenarios"]],
        "definitions": {name: text for run in runs for name, text in run.info["definitions"].items()},
        "inputs": {path: digest for run in runs for path, digest in run.info["inputs"].items()},
        "notes": list(dict.fromkeys(note for run in runs for note in run.notes)),
    }
    return Result("multirun", tables, info)
