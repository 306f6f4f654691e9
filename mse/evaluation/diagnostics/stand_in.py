"""Whether the assessment in the loop is that of the user's file, and if not, what it lacks and how far off it is."""

from typing import Literal

from mse.base.notes import Note
from mse.base.wording import listed
from mse.engine.scenario import Scenario
from mse.estimators.estimator import Standing

Kind = Literal["own", "stand_in", "index"]
INDICES = {"index", "surveys", "lengths"}  # the kinds of data on which a rule can do without an assessment


def assessment_kind(scenario: Scenario, used: set[str]) -> Kind | None:
    """What the advice rested on. None for a model without a file, or for advice that reads no data on the stock.

    Args:
        scenario: As it was run.
        used: What its advice depended on in the run.
    """
    if not scenario.model.conditioning.files():
        return None
    if "estimator" in used:
        return "own" if _standing(scenario).is_own else "stand_in"
    return "index" if used & INDICES else None


def stand_in_finding(scenario: Scenario) -> str:
    """One of a study's first lines: what its stand-in lacks, and how far it is from the file."""
    return f"Assessment: a stand-in, and not the file's own. {_shortfall(scenario)}"


def standing_note(scenario: Scenario) -> Note:
    """A Check if the estimator is a stand-in for the file's assessment, and a note if it is that assessment."""
    standing = _standing(scenario)
    if standing.is_own:
        sentences = [f"The file's own assessment is refitted, and finds {_beside_file(standing.ratio)}."]
        if standing.lacks:
            sentences.append(f"That is so although our model lacks {listed(standing.lacks)}.")
        return Note(" ".join(sentences), "own_assessment", "assessment")

    sentences = [
        "the assessment in the loop is a stand-in, so its errors and the risks may differ from the real one's.",
        _shortfall(scenario),
    ]
    if standing.conditioned_ratio is not None:
        sentences.append("To see what its own bias would do, give estimator.conditioned=false.")
    return Note(" ".join(sentences), "stand_in", "assessment", "high")


def _shortfall(scenario: Scenario) -> str:
    standing, sentences = _standing(scenario), []
    if standing.lacks:
        sentences.append(f"It lacks {listed(standing.lacks)}.")
    if scenario.estimator.reads_truth:
        sentences.append("It fits no data, and takes each replicate's true stock, which starts from the file's.")
    elif standing.ratio is not None:
        sentences.append(f"From the data alone it finds {_beside_file(standing.ratio)}.")
    elif scenario.estimator.fits_real_data:
        sentences.append("It does not converge on the data alone.")
    if standing.conditioned_ratio is not None:
        sentences.append(f"Conditioned on the file's history, it finds {_beside_file(standing.conditioned_ratio)}.")
    return " ".join(sentences)


def _standing(scenario: Scenario) -> Standing:
    return scenario.estimator.standing(scenario.model, scenario.observation)


def _beside_file(ratio: float | None) -> str:
    """A last SSB, given as a multiple of the file's."""
    assert ratio is not None
    if not 0.5 <= ratio <= 2:
        return f"{ratio:.2g} times the file's last SSB"
    percent = 100 * abs(ratio - 1)
    if percent < 0.1:
        return "the file's last SSB to within 0.1 %"
    return f"a last SSB {percent:.{1 if percent < 10 else 0}f} % {'above' if ratio > 1 else 'below'} the file's"
