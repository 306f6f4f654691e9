"""Where a command's result goes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from zlib import crc32

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.processes import background_import
from mse.config.compose import Config
from mse.config.plugins import spelt
from mse.results import RECORD, Result, claim, describe, hashes, new_folder, write


@dataclass(frozen=True)
class Output:
    """Made before the work starts, so that a bad `out` is refused at once."""

    command: str
    config: Config
    folder: Path | None
    report: bool

    @classmethod
    def of(cls, command: str, config: Config, resumable: bool = False) -> "Output":
        request, report = config.request, config.values.get("report", True)
        if not isinstance(report, bool):
            raise InputError(f"report={report!r} is not allowed. It should be true or false.")
        if request.show:
            raise InputError("--cfg is for the command line. In Python, a result's info['config'] holds the config.")
        if request.multirun and command != "run":
            raise InputError(f"-m sweeps mse run only, and not mse {command}.")
        out = config.values.get("out") or config.hydra["sweep" if request.multirun else "run"]["dir"]
        if not out and request.out is True:
            out = _unfinished(command, config) if resumable else new_folder(command)
        folder = None if not out else Path(str(out)).expanduser() if resumable else claim(str(out))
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


def _unfinished(command: str, config: Config) -> Path:
    """The folder that these same words left unfinished, or else a new one."""
    name = f"{command}_{crc32(repr(sorted(config.request.words)).encode()):08x}"
    earlier = sorted(Path("outputs").glob(f"*_{name}*"), reverse=True)
    return next((folder for folder in earlier if not (folder / RECORD).exists()), None) or new_folder(name)
