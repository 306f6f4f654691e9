"""What a file leaves unsaid, worked out from what it does say. Each inference leaves a note."""

from itertools import combinations_with_replacement

import numpy as np

from mse.base.arrays import Array
from mse.readers.assessment import Assessment
from mse.readers.draft import Draft, Tables, span
from mse.readers.files import refusal


def median(values: Array) -> float:
    """Of the finite values; NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def natural_mortality(draft: Draft, tables: Tables) -> Array:
    """M at age from the fall in each cohort's numbers, where that gives the same M in every year."""
    n, f = tables["numbers"], tables["fishing_mortality"]
    if n.shape[2:] == (1, 1) and min(n.shape[:2]) > 3:
        implied = (np.log(n[:-2, :-1] / n[1:-1, 1:]) - f[:-2, :-1])[..., 0, 0]  # short of any plus group
        m = np.array([median(row) for row in implied]).round(3)
        if (m > 0).all() and np.mean(abs(implied - m[:, None]) < 0.005) > 0.95:
            values = f"{m[0]:g}" if np.ptp(m) == 0 else ", ".join(f"{x:g}" for x in m)
            draft.note(
                f"the file gives no M. Its numbers and F imply {values}, which the two oldest ages "
                "take from the age before; if not, give model.natural_mortality.",
                "m_inferred",
                "biology",
                "low",
            )
            return np.pad(m, (0, 2), mode="edge")
    raise refusal(draft.path, "there is no natural mortality. Give model.natural_mortality=0.2, or one an age.")


def plus_group(draft: Draft, tables: Tables) -> bool:
    """Whether the oldest age keeps its own survivors."""
    n = tables["numbers"][:, :, 0].sum(-1)
    z = tables["fishing_mortality"] + tables["natural_mortality"]
    survivors = (tables["numbers"] * np.exp(-z))[-2:, :-1, -1].sum(-1)
    with_own, without = (median(abs(np.log(n[-1, 1:] / s))) for s in (survivors.sum(axis=0), survivors[0]))
    is_plus_group = not without < with_own
    draft.note(
        f"The oldest age is {'' if is_plus_group else 'not '}taken as a plus group, which fits its numbers better; "
        f"otherwise give model.plus_group={str(not is_plus_group).lower()}.",
        "plus_group_inferred",
    )
    return is_plus_group


def fbar_ages(draft: Draft, raw: Assessment) -> tuple[int, int]:
    """The ages whose mean F is the stated one or, failing that, those that give most of the catch."""
    ages = raw.ages
    misfits = {}
    if "f" in draft.stated:
        for first, last in combinations_with_replacement(range(len(ages)), 2):
            mean_f = raw.fishing_mortality[first : last + 1].mean(axis=0)
            misfits[first, last] = median(abs(mean_f / raw.stated["f"] - 1))
    close = {pair: round(misfit, 6) for pair, misfit in misfits.items() if misfit < 0.01}
    if close:
        first, last = min(close, key=lambda pair: close[pair])
        draft.note(f"Fbar is over ages {span(ages[first : last + 1])}, which gives the stated series.", "fbar_inferred")
    else:
        catch = (raw.catch_numbers * raw.catch_weight).sum(axis=1).cumsum()
        first, last = (int(np.argmax(catch >= share * catch[-1])) for share in (0.2, 0.8))
        draft.note(
            "the file gives no ages for Fbar, so those of the middle 60 % of the catch are used: "
            f"model.fbar_ages=[{ages[first]},{ages[last]}]. Give that key to choose others.",
            "fbar_guessed",
            severity="low",
        )
    return int(ages[first]), int(ages[last])
