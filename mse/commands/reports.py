"""`mse report`: a result's report again, or one that compares several. It only reads tables and JSON."""

from dataclasses import replace
from pathlib import Path

from mse.base.errors import InputError
from mse.reporting import write_report
from mse.results import Result, claimed, claimed_new, join, load, take_out, write
from mse.results.comparison import LATER_TABLES, TABLES, later_table, shared_settings, unswept

RECORDED = ("command", "seed", "config", "versions")  # of each run in a comparison


def report(*words: str | Path | Result, out: str | Path | None = None) -> Path:
    """Write a result's report again, or one that compares several runs or studies.

    Args:
        words: Folders or results, and perhaps `out=DIR`. One folder alone has its report rebuilt in place.
        out: A new or empty folder. By default it is a new one under `outputs/`.

    Returns:
        The path of `report.html`.
    """
    sources, named = take_out(words, out)
    if not sources:
        raise InputError("mse report needs the folder of a result, or several to compare.")
    results = [source if isinstance(source, Result) else _loaded(source) for source in sources]
    in_place = len(sources) == 1 and not named and not isinstance(sources[0], Result)
    if in_place:
        claim = claimed(str(sources[0]), may_go_on=True)
    else:
        claim = claimed(named) if isinstance(named, str) else claimed_new("report")
    try:
        with claim as folder:
            result = results[0] if len(results) == 1 else _compared(dict(zip(_names(sources), results, strict=True)))
            if not in_place:
                write(result, folder)
            return write_report(result, folder)
    except (AttributeError, LookupError) as error:  # a table, column or row was taken out by hand
        raise InputError(f"{', '.join(_names(sources))}: the report needs what is not there: {error}") from error


def _loaded(source: str | Path) -> Result:
    if "=" in str(source) and not Path(source).expanduser().exists():
        raise InputError(f"mse report takes folders and out=DIR, not '{source}'.")
    if Path(source).expanduser().is_file():
        raise InputError(f"{source} is a file. mse report needs the folder that holds run.json.")
    return load(source)


def _names(sources: list[str | Path | Result]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart; a result without a folder has its number."""
    paths = [
        (f"run {number}",) if isinstance(source, Result) else Path(source).expanduser().resolve().parts
        for number, source in enumerate(sources, start=1)
    ]
    for depth in range(1, max(map(len, paths)) + 1):
        if len(set(names := ["/".join(path[-depth:]) for path in paths])) == len(paths):
            return names
    raise InputError("The same folder is given twice.")


def _compared(results: dict[str, Result]) -> Result:
    """One multirun, in which the column `run` says where each row came from."""
    runs = []
    for name, result in results.items():
        if not TABLES.keys() <= result.tables.keys():
            raise InputError(f"{name} is the result of '{result.kind}'. Only runs and studies can be compared.")
        common = [note for note in result.notes if all(note in other.notes for other in results.values())]
        notes = [note if note in common else note.reworded(f"{note.text} ({name})") for note in result.notes]
        tables = {table: unswept(result, result.tables[table]) for table in TABLES}
        if all(LATER_TABLES.keys() <= each.tables.keys() for each in results.values()):
            tables |= {table: later_table(result, table) for table in LATER_TABLES}
        names = zip(result.info["scenarios"], tables["points"].model, tables["points"].rule, strict=True)
        scenarios = [scenario | {"model_name": model, "rule_name": rule} for scenario, model, rule in names]
        runs.append(Result("run", tables, result.info | {"notes": notes, "scenarios": scenarios}))
    joined = join(runs, [{"run": name} for name in results])
    first, *others = map(shared_settings, results.values())
    info = {key: joined.info[key] for key in ("swept", "scenarios", "definitions", "inputs", "notes")} | {
        "settings": {key: value for key, value in first.items() if all(other.get(key) == value for other in others)},
        "runs": {name: {key: run.info.get(key) for key in RECORDED} for name, run in results.items()},
    }
    return replace(joined, info=info)
