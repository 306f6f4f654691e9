"""Where a command's result goes."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import ParamSpec
from zlib import crc32

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.processes import background_import
from mse.config.compose import Config
from mse.config.plugins import spelt
from mse.results import RECORD, Result, claimed, claimed_new, describe, hashes, write

P = ParamSpec("P")
_until_the_command_ends: ContextVar[ExitStack] = ContextVar("set by @holds_its_folder")


def holds_its_folder(command: Callable[P, Result]) -> Callable[P, Result]:
    """For every command that calls `Output.of`. Its folder is freed when it ends, however it ends."""

    @wraps(command)
    def holding(*words: P.args, **keys: P.kwargs) -> Result:
        with ExitStack() as held:
            held.callback(_until_the_command_ends.reset, _until_the_command_ends.set(held))
            return command(*words, **keys)

    return holding


@dataclass(frozen=True)
class Output:
    """Where a command's result goes. It is made before the work starts, so that a bad `out` is refused at once.

    Args:
        command: Its name on the command line.
        config: What the command was given.
        folder: None if nothing is to be written.
        report: Whether to write the report and figures too.
    """

    command: str
    config: Config
    folder: Path | None
    report: bool

    @classmethod
    def of(cls, command: str, config: Config, journal: str | None = None) -> "Output":
        """Check the keys about output, and claim the folder until the command ends.

        Args:
            command: Its name on the command line.
            config: What it was given.
            journal: For a command that can go on from where it stopped, the file that marks a folder as its own.
        """
        request, report = config.request, config.values.get("report", True)
        if not isinstance(report, bool):
            raise InputError(f"report={report!r} is not allowed. It should be true or false.")
        if request.show:
            raise InputError("--cfg is for the command line. In Python, a result's info['config'] holds the config.")
        if request.multirun and command != "run":
            raise InputError(f"-m sweeps mse run only, and not mse {command}.")
        folder = _until_the_command_ends.get().enter_context(_claim(command, config, journal))
        return cls(command, config, folder, report)

    def finish(self, result: Result, plugins: list[Path] | None = None) -> Result:
        """Add the config to the result's record, and write it out if asked."""
        values = {key: value for key, value in self.config.values.items() if key != "out"}
        result.info["command"] = ["mse", self.command, *self.config.request.words]
        result.info["config"] = describe(spelt(values))
        result.info["inputs"] = result.info.get("inputs", {}) | hashes(plugins or [])
        result.info.setdefault("seed", None)
        idle = [Note(text, "hydra_key_unused", "keys", "minor") for text in self._idle_hydra_keys()]
        if idle:
            result.info["notes"] = list(dict.fromkeys([*result.notes, *idle]))
        if self.folder:
            write(result, self.folder)
            if self.report:  # seaborn takes a second to import, which the command line has spent already
                background_import.call("mse.reporting", "write_report", result, self.folder)
        return replace(result, folder=self.folder)

    def _idle_hydra_keys(self) -> Iterator[str]:
        request, hydra = self.config.request, self.config.hydra
        own, other = ("sweep", "run") if request.multirun else ("run", "sweep")
        launcher = hydra["runtime"]["choices"]["hydra/launcher"] != "basic"
        if hydra[own]["dir"] and self.config.values.get("out") and not (request.multirun and launcher):
            yield f"hydra.{own}.dir has no effect, as out is given."
        if hydra[other]["dir"] and not hydra[own]["dir"]:
            yield f"hydra.{other}.dir has no effect {'with' if request.multirun else 'without'} -m."
        if not request.multirun and (launcher or hydra["sweeper"].get("params") or hydra["mode"] == "MULTIRUN"):
            yield "Hydra's launcher, sweeper and mode have no effect without -m."
        elif launcher and "hydra/launcher" not in dict(request.typed):
            yield "a launcher has no effect in a file. Give hydra/launcher=NAME on the command line."
        if hydra["job"]["chdir"]:
            yield "hydra.job.chdir has no effect: mse never changes the working folder."


def _claim(command: str, config: Config, journal: str | None) -> AbstractContextManager[Path | None]:
    """The folder that is named; or else one that these same words left unfinished; or else a new one."""
    request = config.request
    named = config.values.get("out") or config.hydra["sweep" if request.multirun else "run"]["dir"]
    if named:
        folder = Path(str(named)).expanduser()
        return claimed(folder, may_go_on=journal is not None and (folder / journal).exists())
    if request.out is not True:
        return nullcontext()
    if journal is None:
        return claimed_new(command)
    name = f"{command}_{crc32(repr(sorted(request.words)).encode()):08x}"
    for earlier in sorted(Path("outputs").glob(f"*_{name}*"), reverse=True):
        if not (earlier / RECORD).exists():
            return claimed(earlier, may_go_on=(earlier / journal).exists())
    return claimed_new(name)
