"""`mse run`, once or as a multirun."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mse.base.errors import InputError
from mse.commands.output import Output, holds_its_folder
from mse.config.build import SCENARIO_KEYS, Builder
from mse.config.compose import Config, compose
from mse.config.recipe import takeaway
from mse.config.request import Request, quoted, request
from mse.config.sweep import sweep
from mse.config.yaml_files import literal
from mse.evaluation.differences import paired
from mse.evaluation.parallel.serialisation import own_code_by_value
from mse.evaluation.settings import Settings
from mse.evaluation.simulation import simulate
from mse.results import Result, check_free, claimed, join, unquoted

MOST_TAKEAWAYS = 100  # scenarios


@holds_its_folder
def run(*words: Any, **keys: Any) -> Result:
    """Simulate a stock under one or several rules. With `-m`, one run for each value of `key=a,b`.

    Args:
        words: As on the command line: perhaps an assessment's path, and then `key=value`.
        keys: The same keys as keywords, whose values may be Python objects. Files are written only with `out`.

    Returns:
        A result whose main table, `summary`, has each statistic of each rule with its Monte Carlo interval.
    """
    asked = request(words, keys)
    if asked.multirun:
        return _multirun(asked)
    config = compose(asked)
    return _checked(config, Output.of("run", config))()


def _checked(config: Config, output: Output) -> Callable[[], Result]:
    """The run, ready to start: everything that can be refused has been."""
    builder = Builder(config)
    settings = builder.settings(Settings, also=SCENARIO_KEYS)
    scenarios = builder.scenarios()
    for scenario in scenarios:
        scenario.check_years(settings.years)

    def start() -> Result:
        result = simulate(scenarios, **settings.values())
        if len(scenarios) <= MOST_TAKEAWAYS:
            each = [
                takeaway(config, [own], settings.values()) for own in zip(builder.all_nodes(), scenarios, strict=True)
            ]
            result.tables["tested"] = result.tested.join(pd.DataFrame(each))
        return output.finish(result, builder.files)

    return start


def _multirun(asked: Request) -> Result:
    jobs, swept = sweep(asked)
    labels = [{key.lstrip("+"): unquoted(dict(job.typed)[key]) for key in swept} for job in jobs]
    configs = [compose(_labelled(job, own)) for job, own in zip(jobs, labels, strict=True)]
    output = Output.of("run", configs[0])
    outputs = [_within(output, config) for config in configs]
    if output.folder and len({each.folder for each in outputs} - {output.folder.absolute()}) < len(jobs):
        raise InputError("hydra.sweep.subdir should give each job a folder of its own, as ${hydra.job.num} does.")
    ready = [_checked(config, own) for config, own in zip(configs, outputs, strict=True)]
    if any("launcher" in key for key, _ in asked.typed if key.lstrip("+").startswith("hydra")):
        results = _launch(asked, configs, outputs, output.folder)
    else:
        results = [_as_job(start, own) for start, own in zip(ready, outputs, strict=True)]
    columns = pd.DataFrame(labels).apply(_numbers_or_text).to_dict("index")
    swept_values = [columns.get(number, {}) for number in range(len(jobs))]
    return output.finish(join(results, swept_values, paired(results, swept_values) if len(results) > 1 else None))


def _labelled(job: Request, swept: dict[str, str]) -> Request:
    """A file goes by its path, as two files may well hold rules of one name."""
    files = [key for key in ("model", "rule") if key in swept and swept[key] not in job.library.options(key)]
    return replace(job, given={**job.given, **{(key, "label"): swept[key] for key in files}})


def _within(whole: Output, job: Config) -> Output:
    """One report for all, beside a folder of tables for each job."""
    folder = None
    if whole.folder:
        folder = whole.folder.absolute() / str(job.hydra["sweep"]["subdir"])
        check_free(folder)
    words = tuple(f"{key}={value}" for key, value in job.request.typed if not key.lstrip("+").startswith("hydra"))
    return Output(
        "run", replace(job, request=replace(job.request, words=(*words, *job.request.keywords))), folder, False
    )


def _as_job(start: Callable[[], Result], output: Output) -> Result:
    """One job of a multirun holds its own folder while it runs, perhaps in another process."""
    with claimed(output.folder) if output.folder else nullcontext():
        return start()


def _numbers_or_text(texts: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(texts, errors="coerce")
    return numbers if numbers.notna().all() else texts


def _launch(asked: Request, configs: list[Config], outputs: list[Output], folder: Path | None) -> list[Result]:
    """Hand the jobs, by number, to one of Hydra's launchers."""
    from hydra._internal.hydra import Hydra
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.hydra_config import HydraConfig
    from hydra.errors import HydraException

    if folder is None:
        raise InputError("A Hydra launcher needs out=DIR, for its own files.")
    named = configs[0].hydra["sweep"]["dir"]
    logs = named if named and Path(named) != folder else folder.absolute() / ".hydra"
    given = [f"{key}={value}" for key, value in asked.typed if key.lstrip("+").startswith("hydra")]
    quiet = ["hydra/job_logging=disabled", "hydra/hydra_logging=disabled"]
    ours = [f"hydra.sweep.dir={quoted(literal(str(logs)))}", "hydra.sweep.subdir=${hydra.job.num}"]
    overrides = [*quiet, *given, *ours, "hydra.job.chdir=false", f"+job=range({len(configs)})"]

    def job(numbered: Any) -> Result:
        config, output = configs[numbered.job], outputs[numbered.job]
        return _as_job(_checked(config, output), output)

    users_own = HydraConfig.instance().cfg  # a launcher sets this for the whole process
    try:
        hydra = Hydra.create_main_hydra2("mse", asked.library.search_path())
        with own_code_by_value():
            (returns,) = hydra.multirun(None, job, overrides)
    except HydraException as error:
        reason = " ".join(str(error).split("Config search path")[0].split())
        raise InputError(f"{' '.join(given)}: {reason}") from None
    finally:
        GlobalHydra.instance().clear()
        HydraConfig.instance().cfg = users_own
    return [job.return_value for job in returns]
