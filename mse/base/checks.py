"""What a result warns of, and in what order: the more that a Check could move the result, the earlier it stands."""

import re

import pandas as pd

from mse.base.wording import listed

UNDERSTATED = "Risks are understated where management has perfect knowledge of the stock"
EFFECTS = (  # the first pattern that matches gives the rank; a Check that matches none has `USUAL`
    (1, "recruitment (shifted|has been poorer)"),
    (5, "has no effect|has no unit|gives no unit|not used|left out|taken as (missing|1)|is interpolated|is missing"),
    (0, "implausibl|is far (from|above)|units disagree|[Aa]nother unit|times off|is void|not converged"),
    (0, r"is [\d,.]+ %\. For|the file's own in|times (that of|the)|one replicate|never acts"),
    (1, "B_lim is|risks? (are|may be|leave|mean)|understate|edge of|estimator"),
    (2, "margin for Monte|outside the|rules default to|cannot be caught|end of its range|still moves|Mohn"),
)
USUAL = 3


def is_check(note: str) -> bool:
    return note.startswith("Check:")


def by_effect(notes: list[str]) -> list[str]:
    """The Checks among these notes."""

    def rank(check: str) -> int:
        return next((rank for rank, pattern in EFFECTS if re.search(pattern, check)), USUAL)

    return sorted(filter(is_check, notes), key=rank)


def perfect_knowledge(fishing: pd.DataFrame) -> list[str]:
    """From the `tested` rows of the rules that fish."""
    rules = fishing.rule[fishing.perfect_knowledge].unique()
    where = "here" if fishing.perfect_knowledge.all() else f"under {listed(rules)}"
    return [f"{UNDERSTATED}, as it has {where}."] if len(rules) else []
