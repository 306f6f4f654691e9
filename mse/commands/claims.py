"""A paper's published figures beside ours, and the one rule that judges them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import yaml

VERDICTS = ("holds", "differs", "inferred")
BAND = (0.05, 0.95)  # of single runs


@dataclass(frozen=True)
class Claim:
    """One entry of a paper's file. All its values are text, so that a figure keeps its printed digits."""

    claim: str
    source: str
    measure: str  # the method that computes ours: a number, or one value for each random run
    published: str | Mapping[str, str]  # a table maps the method's arguments, as in `0.2/130`, to its cells
    cause: str = "Not known."  # the likely one, should it differ
    inferred: str = ""  # the input that was inferred from it

    def judged(self, paper: object) -> Iterator[dict[str, Any]]:
        cells = {"": self.published} if isinstance(self.published, str) else self.published
        for key, text in cells.items():
            words = key.split("/") if key else []
            runs = np.asarray(getattr(paper, self.measure)(*map(yaml.safe_load, words)), float)
            published, rounding = as_printed(text)
            ours, (low, high) = runs.mean(), np.quantile(runs, BAND)
            # One side only: a few collapsed runs must not excuse a figure that lies above all the others.
            tolerance = rounding + max(high - ours if published > ours else ours - low, 0)
            verdict = "inferred" if self.inferred else "holds" if abs(ours - published) <= tolerance else "differs"
            cause = {"inferred": f"Used to infer {self.inferred}.", "differs": self.cause}.get(verdict, "")
            figures = {"claim": self.claim.format(*words), "published": published, "ours": ours}
            yield figures | {"tolerance": tolerance, "verdict": verdict, "cause": cause, "source": self.source}


def as_printed(text: str) -> tuple[float, float]:
    """A figure and half a unit of its last digit; a range's middle and half its width; 1 and 0 for `yes`."""
    if text == "yes":
        return 1.0, 0.0
    if " to " in text:
        low, high = map(float, text.split(" to "))
        return (low + high) / 2, (high - low) / 2
    return float(text), 10.0 ** int(Decimal(text).as_tuple().exponent) / 2


def judge(paper: object, claims: list[dict[str, Any]]) -> pd.DataFrame:
    """A row a claim: claim, published, ours, tolerance, verdict, cause, source."""
    return pd.DataFrame([row for entry in claims for row in Claim(**entry).judged(paper)])


def figure_data(paper: object, figures: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """A row a point. Each figure names, as `draw`, the method that yields its series."""
    return pd.concat(
        pd.DataFrame({"figure": name} | series._asdict())
        for name, figure in figures.items()
        for series in getattr(paper, figure["draw"])()
    )
