"""`mse run`, once or as a multirun."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mse.base.errors import InputError
from mse.commands.output import Output
from mse.config.build import SCENARIO_KEYS, Builder
from mse.config.compose import compose, options, search_path, sweep
from mse.evaluation.settings import Settings
from mse.evaluation.simulation import simulate
from mse.results import Result, join

MULTIRUN = ("-m", "--multirun")


def run(*words: str) -> Result:
    """Simulate a stock under one or several rules. With `-m`, one run for each value of `key=a,b`."""
    if set(words) & set(MULTIRUN):
        return _multirun([word for word in words if word not in MULTIRUN])
    return _checked(words)()


def _checked(words: Any) -> Callable[[], Result]:
    """The run, ready to start: everything that can be refused has been."""
    config = compose(words)
    builder = Builder(config)
    settings = builder.settings(Settings, also=SCENARIO_KEYS)
    output, scenarios = Output.of("run", config), builder.scenarios()
    for scenario in scenarios:
        scenario.check_years(settings.years)
    return lambda: output.finish(simulate(scenarios, **settings.values()), builder.files)


def _multirun(words: list[str]) -> Result:
    jobs, swept, for_hydra = sweep(words)
    output = Output.of("run", replace(compose(jobs[0]), words=("-m", *words)))
    given = [{key.lstrip("+"): value.strip("'") for key, _, value in (w.partition("=") for w in job)} for job in jobs]
    for number, (job, own) in enumerate(zip(jobs, given, strict=True)):
        # Two files may well hold rules of one name.
        job += [
            f"{key}.label='{own[key]}'" for key in ("model", "rule") if key in swept and own[key] not in options(key)
        ]
        if output.folder:  # one report for all, beside a numbered folder of tables for each
            job += [f"out={output.folder.absolute() / str(number)}", "report=false"]
    ready = [_checked(job) for job in jobs]
    results = _launch(jobs, for_hydra, output.folder) if for_hydra else [start() for start in ready]
    labels = pd.DataFrame(given)[swept].apply(_numbers_or_text).to_dict("index")
    return output.finish(join(results, [labels.get(number, {}) for number in range(len(jobs))]))


def _numbers_or_text(texts: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(texts, errors="coerce")
    return numbers if numbers.notna().all() else texts


def _launch(jobs: list[list[str]], for_hydra: list[str], folder: Path | None) -> list[Result]:
    """Hand the jobs, by number, to one of Hydra's launchers."""
    from hydra._internal.hydra import Hydra
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.override_parser.types import Quote, QuotedString
    from hydra.errors import HydraException

    if folder is None:
        raise InputError("A Hydra launcher needs out=DIR, for its own files.")
    logs = QuotedString(str(folder.absolute() / ".hydra"), Quote.single).with_quotes()
    quiet = ["hydra/job_logging=disabled", "hydra/hydra_logging=disabled", "hydra.job.chdir=false"]
    overrides = [*quiet, f"hydra.sweep.dir={logs}", *for_hydra, f"+job=range({len(jobs)})"]
    try:
        hydra = Hydra.create_main_hydra2("mse", search_path())
        (returns,) = hydra.multirun(None, lambda config: run(*jobs[config.job]), overrides)
    except HydraException as error:
        reason = " ".join(str(error).split("Config search path")[0].split())
        raise InputError(f"{' '.join(for_hydra)}: {reason}") from None
    finally:
        GlobalHydra.instance().clear()
    return [job.return_value for job in returns]
