"""The settings that a user's R scripts give SAM. A script is never run, so they can only be named."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mse.base.errors import InputError
from mse.readers.draft import Draft
from mse.readers.files import decode, first_bytes
from mse.readers.formats.sam.flsam import SLOTS
from mse.readers.formats.sam.text import KNOWN

MOST_SCRIPTS, MOST_BYTES, LONGEST_LINE = 50, 100_000, 500
ASSIGNED = r"\s*(?:<-|=(?!=))"
FIELD = re.compile(rf"[$@]([\w.]+)(?:\[.*\])?{ASSIGNED}")  # conf$keyVarF[1,] <- 0
ATTRIBUTE = re.compile(rf"""\battr\(.*["'](weight|cor|cov|cov-weight)["']\s*\){ASSIGNED}""")
MAP = re.compile(r"\bsam\.fit\(.*\bmap\s*=")  # which fixes parameters


def name_scripted_settings(draft: Draft, folders: Iterable[Path]) -> None:
    """Add a Check for each script in these folders that changes SAM's configuration, or gives its data weights."""
    scripts = [path for folder in folders for path in sorted(folder.iterdir()) if path.suffix.lower() == ".r"]
    for path in scripts[:MOST_SCRIPTS]:
        with suppress(InputError, OSError):
            if path.is_file() and (settings := _settings_in(decode(first_bytes(path, MOST_BYTES)))):
                draft.survey_note(
                    f"{path.name} is not run, so what it sets for SAM is not used: {', '.join(settings)}. If the "
                    "assessment has these settings, ours may be far from it. Give its saved fit as the path, or what "
                    "saveConf() writes as model.configuration, or the keys of docs/assessment.md.",
                    "script_not_run",
                    "medium",
                )


def _settings_in(script: str) -> list[str]:
    settings: list[str] = []
    for line in script.split("\n"):
        code = line[:LONGEST_LINE].split("#")[0]
        for statement in code.split(";"):
            settings += [name for name in FIELD.findall(statement) if name in KNOWN or name in SLOTS.values()]
            settings += [f"the data's attribute {name}" for name in ATTRIBUTE.findall(statement)]
            if MAP.search(statement):
                settings.append("fixed parameters (map)")
    return list(dict.fromkeys(settings))
