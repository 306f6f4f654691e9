"""Why an advice is not simply the catch at the rule's target F."""

from collections.abc import Iterator

from mse.base.wording import OUT_OF_REACH, listed

SENTENCES = {  # by the flag's name in the column `acted` of `catch_options`
    "F reduced": "F is reduced because spawning biomass is below the trigger.",
    "closed": "The rule closes the fishery.",
    "suspended": "The limits on the TAC do not apply at so low a spawning biomass.",
    "decrease limited": "The rule alone would give less, but the cut in the TAC is limited.",
    "increase limited": "The rule alone would give more, but the rise in the TAC is limited.",
    "floor": "The TAC is raised to its floor.",
    "cap": "The TAC is held at its cap.",
    "F cap": "F is at the highest value that the model allows.",
    OUT_OF_REACH: "The fishery cannot take all of this TAC.",
}


def adjustments(acted: object) -> Iterator[str]:
    """Sentences on the flags that a rule and its limits raised.

    Args:
        acted: Their names, joined by commas. A stored table has NaN where there were none.
    """
    flags = acted.split(", ") if isinstance(acted, str) and acted else []
    yield from (SENTENCES[flag] for flag in flags if flag in SENTENCES)
    others = [f'"{flag}"' for flag in flags if flag not in SENTENCES]
    if others:
        yield f"The procedure also reports {listed(others)}."
