"""What a user's files hold, and which of it is used. Whatever nothing claims is named in a note."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mse.base.notes import Note, Severity

Kind = Literal[
    "file",
    "configuration",
    "tuning_file",
    "output",
    "object",
    "sheet",
    "column",
    "series",
    "survey",
    "quantity",
    "setting",
]
MOST_NAMED = 40  # in one note
# The codes of the notes that name data which were given and not used
UNUSED_DATA = ("unused_file", "unused_tuning_file", "unused_sheet", "unused_column", "unused_quantity", "survey_unused")


class Wording(NamedTuple):
    """How the unused things of one kind are named."""

    plural: str
    remedy: str
    severity: Severity


RENAME = "If one holds data that should count, name it as docs/file-formats.md says."
KINDS: dict[Kind, Wording] = {
    "file": Wording("files", f"{RENAME} A survey's table is known by a name such as survey_autumn.csv.", "minor"),
    "configuration": Wording(
        "configurations of SAM", "If one is the assessment's, give it as model.configuration.", "low"
    ),
    "tuning_file": Wording(
        "tuning files", "Only one file of surveys is read: put them all in it, or give model.survey_file.", "low"
    ),
    "output": Wording("other files of the assessment's run", "", "info"),
    "object": Wording("R objects", "", "info"),
    "sheet": Wording("sheets", RENAME, "minor"),
    "column": Wording("columns", RENAME, "minor"),
    "series": Wording("stated series", "", "info"),
    "survey": Wording("surveys", "To assess the stock in the loop, give surveys at age as model.survey_file.", "info"),
    "quantity": Wording("quantities", RENAME, "minor"),
    "setting": Wording(
        "settings of the file", "Its estimates are taken as they are, but the future lacks them.", "info"
    ),
}


@dataclass
class Contents:
    """A ledger of the things in a user's files.

    A reader enters everything that it meets with `holds`, known or not. The code that takes something in
    claims it with `uses`, before or after. So a thing that no code knows is named without any further step.
    """

    held: dict[Kind, list[str]] = field(default_factory=dict)
    used: set[tuple[Kind, str]] = field(default_factory=set)

    def holds(self, kind: Kind, names: Iterable[str]) -> None:
        """Enter things by the names that the user knows them by."""
        self.held.setdefault(kind, []).extend(name for name in names if name)

    def uses(self, kind: Kind, names: Iterable[str]) -> None:
        """Claim things that are used, or that cannot bear on any result."""
        self.used |= {(kind, name) for name in names}

    def unused(self, kind: Kind) -> list[str]:
        """In the order in which they were entered."""
        return [name for name in dict.fromkeys(self.held.get(kind, [])) if (kind, name) not in self.used]

    def notes(self) -> Iterator[Note]:
        """One for each kind of which something is unused, with a code such as `unused_column`."""
        for kind, wording in KINDS.items():
            names = [name[:80] for name in self.unused(kind)]
            if not names:
                continue
            if len(names) > MOST_NAMED:
                names[MOST_NAMED:] = [f"and {len(names) - MOST_NAMED} more"]
            these = "These" if wording.severity == "info" else "these"
            text = f"{these} {wording.plural} are not used: {', '.join(names)}. {wording.remedy}"
            yield Note(text.strip(), f"unused_{kind}", "input", wording.severity)
