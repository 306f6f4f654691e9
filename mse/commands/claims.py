"""A paper's published figures beside ours, and the one rule that judges them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from mse.base.arrays import Array

VERDICTS = ("holds", "differs", "inferred")
TESTS = {"model": "test our model", "appendix": "refit its own tables"}
BAND = (0.05, 0.95)  # of single runs


class Trial(NamedTuple):
    """Our single runs against one printed figure."""

    runs: Array
    text: str

    @property
    def published(self) -> float:
        """The printed figure, or the middle of a printed range."""
        return as_printed(self.text)[0]

    @property
    def tolerance(self) -> float:
        """From our mean to the end of our band on the figure's side, plus the figure's rounding."""
        ours, (low, high) = self.runs.mean(), np.quantile(self.runs, BAND)
        # One side only: a few collapsed runs must not excuse a figure that lies above all the others.
        return as_printed(self.text)[1] + max(high - ours if self.published > ours else ours - low, 0)

    @property
    def holds(self) -> bool:
        """Whether our mean is within the tolerance of the figure."""
        return bool(abs(self.runs.mean() - self.published) <= self.tolerance)

    @property
    def is_reached(self) -> bool:
        """Whether the figure lies between our lowest and highest run, allowing for its rounding."""
        published, rounding = as_printed(self.text)
        return bool(self.runs.min() - rounding <= published <= self.runs.max() + rounding)


@dataclass(frozen=True)
class Claim:
    """One entry of a paper's file. All its values are text, so that a figure keeps its printed digits."""

    claim: str
    source: str
    measure: str  # the method that computes ours: a number, or one value for each random run
    published: str | Mapping[str, str]  # a table maps the method's arguments, as in `0.2/130`, to its cells
    cause: str = "Not known."  # the likely one, should it differ
    inferred: str = ""  # the input that was inferred from it
    tests: str = "model"  # or `appendix`, where the paper's own table is refitted and no model of ours is run
    unprinted: str = ""  # an input that it depends on, and that the paper does not give
    one_run: str = ""  # where `measure` pools all runs: the method that gives it for each, to judge its reach

    def judged(self, readings: Mapping[str, object]) -> Iterator[dict[str, Any]]:
        """The first reading gives the verdict. The second, if any, is set beside it."""
        cells = {"": self.published} if isinstance(self.published, str) else self.published
        for key, text in cells.items():
            words = key.split("/") if key else []
            trials = _tried(readings, self.measure, words, text)
            singles = _tried(readings, self.one_run, words, text) if self.one_run else trials
            first, *others = trials.values()
            verdict = self._verdict(first)
            yield {
                "claim": self.claim.format(*words),
                "published": first.published,
                "ours": first.runs.mean(),
                "tolerance": first.tolerance,
                "verdict": verdict,
                "cause": {"inferred": f"Used to infer {self.inferred}.", "differs": self.cause}.get(verdict, ""),
                "source": self.source,
                "tests": self.tests,
                "reach": self._reach(trials, list(singles.values())) if verdict == "differs" else "",
                "other_reading": others[0].runs.mean() if others else np.nan,
                "other_verdict": self._verdict(others[0]) if others else "",
            }

    def _verdict(self, trial: Trial) -> str:
        return "inferred" if self.inferred else "holds" if trial.holds else "differs"

    def _reach(self, trials: Mapping[str, Trial], singles: list[Trial]) -> str:
        """Whether the printed equations can give the figure at all."""
        if holding := [name for name, trial in trials.items() if trial.holds]:
            return f"yes: under the {holding[0]} reading"
        if any(trial.is_reached for trial in singles):
            return "yes: in some single runs"
        if self.unprinted:
            return f"open: the paper omits {self.unprinted}"
        runs = sum(trial.runs.size for trial in singles)
        return f"no: in none of {runs:,} runs" if runs > len(trials) else "no"


def _tried(readings: Mapping[str, object], method: str, words: list[str], text: str) -> dict[str, Trial]:
    arguments = [yaml.safe_load(word) for word in words]
    runs = {name: getattr(paper, method)(*arguments) for name, paper in readings.items()}
    return {name: Trial(np.asarray(values, float), text) for name, values in runs.items()}


def as_printed(text: str) -> tuple[float, float]:
    """A figure and half a unit of its last digit; a range's middle and half its width; 1 and 0 for `yes`."""
    if text == "yes":
        return 1.0, 0.0
    if " to " in text:
        low, high = map(float, text.split(" to "))
        return (low + high) / 2, (high - low) / 2
    return float(text), 10.0 ** int(Decimal(text).as_tuple().exponent) / 2


def judge(paper: object, claims: list[dict[str, Any]], **other_reading: object) -> pd.DataFrame:
    """A row a claim."""
    return pd.DataFrame([row for entry in claims for row in Claim(**entry).judged({"": paper} | other_reading)])


def figure_data(paper: object, figures: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """A row a point. Each figure names, as `draw`, the method that yields its series."""
    return pd.concat(
        pd.DataFrame({"figure": name} | series._asdict())
        for name, figure in figures.items()
        for series in getattr(paper, figure["draw"])()
    )
