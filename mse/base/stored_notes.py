"""How `run.json` holds notes: their texts as `notes`, and their types in the same order as `note_types`.

Releases up to 0.2 stored no types. Their wording can no longer change, so patterns may tell what those notes are.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mse.base.notes import SEVERITIES, TOPICS, Note, Severity, Topic, as_note

# For notes without a stored type. In both tables, the first pattern that matches decides.
OLD_SEVERITIES: tuple[tuple[Severity, str], ...] = (
    ("high", "recruitment (shifted|has been poorer)"),
    ("minor", "has no effect|has no unit|gives no unit|not used|left out"),
    ("minor", "taken as (missing|1)|is interpolated|is missing"),
    ("critical", "implausibl|is far (from|above)|units disagree|[Aa]nother unit|times off|is void|not converged"),
    ("critical", r"is [\d,.]+ %\. For|the file's own in|times (that of|the)|one replicate|never acts"),
    ("high", "B_lim is|risks? (are|may be|leave|mean)|understate|edge of|estimator"),
    ("medium", "margin for Monte|outside the|rules default to|cannot be caught|end of its range|still moves|Mohn"),
)
OLD_FIRST_YEAR = r"^Year 1 is (\d{4})"
OLD_CODES: tuple[tuple[str, Topic, str], ...] = (
    ("perfect_knowledge", "assessment", "^Risks are understated where management has perfect knowledge"),
    ("first_year", "biology", OLD_FIRST_YEAR),
)


def stored_notes(notes: Iterable[str]) -> dict[str, list[Any]]:
    """The two entries of `run.json` for these notes."""
    notes = list(notes)
    types = [{"code": note.code, "topic": note.topic, "severity": note.severity} for note in map(as_note, notes)]
    return {"notes": notes, "note_types": types}


def loaded_notes(record: Mapping[str, Any]) -> list[Note]:
    """The notes of a `run.json` of any release, each with its type."""
    texts, types = record.get("notes", []), record.get("note_types", [])
    if len(types) != len(texts):  # none were stored, or a note was added or taken out by hand
        return [_typed_by_wording(text) for text in texts]
    return [_typed(text, stored) for text, stored in zip(texts, types, strict=True)]


def old_first_years(notes: Iterable[str]) -> set[int]:
    """The calendar years of year 1 in the notes of the first release, whose tables have no `calendar_year`."""
    matches = (re.search(OLD_FIRST_YEAR, note) for note in notes)
    return {int(match[1]) for match in matches if match}


def _typed(text: str, stored: Mapping[str, Any]) -> Note:
    """A later release may have topics and severities that this one lacks."""
    plain = as_note(text)
    topic = stored["topic"] if stored["topic"] in TOPICS else plain.topic
    severity = stored["severity"] if stored["severity"] in SEVERITIES else plain.severity
    return Note(text if severity == "info" else plain.text, stored["code"], topic, severity)


def _typed_by_wording(text: str) -> Note:
    plain = as_note(text)
    severities = (severity for severity, pattern in OLD_SEVERITIES if re.search(pattern, text))
    severity = next(severities, plain.severity) if plain.is_check else plain.severity
    for code, topic, pattern in OLD_CODES:
        if re.search(pattern, text):
            return Note(plain.text, code, topic, severity)
    return Note(plain.text, plain.code, plain.topic, severity)
