"""Where a command's result goes."""

from dataclasses import dataclass
from pathlib import Path

from mse.base.errors import InputError
from mse.config.compose import Config
from mse.results import Result, claim, describe, hashes, write


@dataclass(frozen=True)
class Output:
    """Made before the work starts, so that a bad `out` is refused at once."""

    command: str
    config: Config
    folder: Path | None
    report: bool

    @classmethod
    def of(cls, command: str, config: Config, resumable: bool = False) -> "Output":
        out, report = config.values.get("out"), config.values.get("report", True)
        if not isinstance(report, bool):
            raise InputError(f"report={report!r} is not allowed. It should be true or false.")
        folder = None if out is None else Path(str(out)).expanduser() if resumable else claim(str(out))
        return cls(command, config, folder, report)

    def finish(self, result: Result, plugins: list[Path] | None = None) -> Result:
        """Add the config to the result's record, and write it out if asked."""
        result.info["command"] = [
            "mse",
            self.command,
            *(w for w in self.config.words if not w.startswith("out=")),
        ]
        result.info["config"] = describe({key: value for key, value in self.config.values.items() if key != "out"})
        result.info["inputs"] = result.info.get("inputs", {}) | hashes(plugins or [])
        result.info.setdefault("seed", None)
        if self.folder:
            write(result, self.folder)
            if self.report:
                from mse.reporting import write_report  # seaborn takes a second to import

                write_report(result, self.folder)
        return result
