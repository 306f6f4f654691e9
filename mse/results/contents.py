"""What a result holds. Findings and files are made from this, and `Result` adds the ways to show and save it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mse.base.notes import Note, as_note

# A user's program may write notes out as the strings that they are. YAML alone refuses a subclass of `str`.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_representer(Note, lambda dumper, note: dumper.represent_str(str(note)))


@dataclass(frozen=True, repr=False)
class Contents:
    """Tables by name, each also an attribute, and the record of the run. `Result` describes the fields."""

    kind: str
    tables: dict[str, pd.DataFrame]
    info: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = field(default=None, kw_only=True)

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("tables", {})  # there are none yet while it is being unpickled
        if name not in tables:
            raise AttributeError(f"This result has no table '{name}'. It has: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def notes(self) -> list[Note]:
        """What was assumed, and what to beware of. Each is a string with a `code`, a `topic` and a `severity`."""
        return [as_note(note) for note in self.info.get("notes", [])]
