"""Notes: what a result assumed, and what it warns of. A note that warns is called a Check."""

from collections.abc import Iterable
from typing import Any, Literal, Self, get_args

from mse.base.errors import unknown

CHECK = "Check: "  # what a Check's text starts with

# From the gravest. All but the last make a note a Check.
Severity = Literal[
    "critical",  # the result is void, or may be wrong by a large factor
    "high",  # it could change the verdict: the risks, B_lim or the assessment are in doubt
    "medium",  # it could move the numbers
    "low",  # it is worth a look
    "minor",  # a key without effect, or a gap that was filled
    "info",  # a statement of what was assumed, which the user need not act on
]
Topic = Literal[
    "input",  # how a file was read
    "units",
    "surveys",
    "assessment",  # its fit, in `mse assess` or in the loop
    "biology",  # weights, maturity, M and selection
    "recruitment",
    "uncertainty",  # what differs between replicates
    "reference_points",
    "keys",  # a key that has no effect, or an unlikely value
    "rule",
    "forecast",
    "simulation",  # what the run itself showed
    "search",
    "monitoring",
    "other",
]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
TOPICS: tuple[Topic, ...] = get_args(Topic)


class Note(str):
    """A sentence for the reader, with a type for programs. Only the type may decide anything.

    Args:
        text: Whole sentences. A Check's text gets "Check: " in front, so begin it in lower case.
        code: The name of this kind of note, such as `blim_guessed`. It stays when the text is reworded.
        topic: What the note is about: one of `TOPICS`.
        severity: `info`, or for a Check how far it could move the result: one of `SEVERITIES`.
    """

    code: str
    topic: Topic
    severity: Severity

    def __new__(cls, text: str, code: str, topic: Topic = "other", severity: Severity = "info") -> Self:
        if topic not in TOPICS:
            raise unknown("topic", topic, TOPICS)
        if severity not in SEVERITIES:
            raise unknown("severity", severity, SEVERITIES)
        note = super().__new__(cls, text if severity == "info" else CHECK + text)
        note.code, note.topic, note.severity = code, topic, severity
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        """For `pickle` and `copy`."""
        return self.text, self.code, self.topic, self.severity

    @property
    def is_check(self) -> bool:
        """Whether it warns of something."""
        return self.severity != "info"

    @property
    def text(self) -> str:
        """Without the "Check: " in front."""
        return self.removeprefix(CHECK) if self.is_check else str(self)

    def reworded(self, text: str) -> "Note":
        """A note of the same type, with another text."""
        return Note(text, self.code, self.topic, self.severity)


def as_note(text: str) -> Note:
    """A user's model or rule may give its notes as plain strings, and mark a Check by starting with "Check:"."""
    if isinstance(text, Note):
        return text
    if text.startswith(CHECK.strip()):
        return Note(text.removeprefix(CHECK.strip()).lstrip(), "untyped", severity="low")
    return Note(text, "untyped")


def checks(notes: Iterable[str]) -> list[Note]:
    """The Checks among these notes, the gravest first. Those of one severity keep their order."""
    warnings = [note for note in map(as_note, notes) if note.is_check]
    return sorted(warnings, key=lambda check: SEVERITIES.index(check.severity))
