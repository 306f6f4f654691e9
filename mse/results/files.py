"""A result on disk: a file for each table, and `run.json`. One writer, one reader."""

import json
import os
import platform
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from hashlib import file_digest
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import csv

from mse.base.errors import InputError
from mse.base.stored_notes import loaded_notes, stored_notes
from mse.results.contents import Contents

FORMAT_VERSION = 1
RECORD = "run.json"
PARQUET = {"trajectories", "covariance", "front_by_year"}  # the other tables are CSV
PACKAGES = ("fisheries-mse", "numpy", "scipy", "numba", "pandas", "optuna", "hydra-core")
# A spreadsheet takes text that starts like this for a formula; an apostrophe in front keeps it text.
FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
GUARDED = re.compile(r"^'(?='*[=+\-@\t\r])")


def write(result: Contents, folder: Path) -> Path:
    """Write a result into a folder, which is returned. `run.json` comes last, so a folder that has it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    texts = {}  # each table's columns of text, so that they are read back as text
    for name, table in result.tables.items():
        texts[name] = [column for column in table if pd.api.types.infer_dtype(table[column]) == "string"]
        with atomic(folder / _file(name)) as path:
            if name in PARQUET:
                table.to_parquet(path, index=False, use_dictionary=["model", "rule", "replicate", "year"])
            else:
                _rewritten(table, FORMULA, "'").to_csv(path, index=False)
    versions = {"python": platform.python_version()} | {package: version(package) for package in PACKAGES}
    record = {"format_version": FORMAT_VERSION, "kind": result.kind, "versions": versions, **result.info}
    if "notes" in record:
        record |= stored_notes(record["notes"])
    with atomic(folder / RECORD) as path:
        path.write_text(json.dumps(record | {"tables": texts}, indent=1, ensure_ascii=False), "utf-8")
    return folder


def read(folder: str | Path) -> Contents:
    """Open what any command of this or an earlier release wrote. Nothing in the folder is executed."""
    path = Path(folder).expanduser() / RECORD
    try:
        info = json.loads(path.read_text("utf-8"))
        stored = info.pop("format_version")
        if stored > FORMAT_VERSION:
            raise InputError(f"{path} has format {stored}, from a later release. Upgrade mse to open it.")
        if "notes" in info:
            info["notes"] = loaded_notes(info)
        info.pop("note_types", None)
        tables = {}
        for name, texts in info.pop("tables").items():
            path = path.with_name(_file(name))
            tables[name] = pd.read_parquet(path) if name in PARQUET else _read_csv(path, texts)
        return Contents(info.pop("kind"), tables, info, folder=path.parent)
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
    """Parameters as JSON holds them. A dataclass becomes its fields and its `type`, and a function its name."""
    if is_dataclass(value) and not isinstance(value, type):
        values = {field.name: describe(getattr(value, field.name)) for field in fields(value)}
        return {"type": type(value).__name__} | values
    if isinstance(value, dict):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, str | int | float | None):
        return value
    return getattr(value, "__name__", str(value))


def hashes(files: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by its path."""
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
