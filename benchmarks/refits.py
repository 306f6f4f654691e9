"""The refits of the loop against SAM's own: `python -m benchmarks.refits FIT FOLDER…`.

Each folder holds simulated years that continue the SAM fit of North Sea cod (`observations.csv`), and SAM's refits to
them (`sam_refits.csv`).
"""

import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from mse import Evidence, StateSpace, Surveys
from mse.observation.series import Series
from operating_models import AssessedStock


def errors(fit: str | Path, folder: str | Path, method: str) -> pd.DataFrame:
    """|ours ÷ SAM's − 1|, of the last SSB and the last Fbar with a catch. As in the loop, a year is added at a time."""
    model, estimator = AssessedStock(path=fit, recent_years=(2013, 2015), noise=0), StateSpace(method=method)
    added = pd.read_csv(Path(folder) / "observations.csv").groupby("fleet")
    sam = pd.read_csv(Path(folder) / "sam_refits.csv")
    whole = []
    for survey, (_, rows) in zip(model.assessment.timed_series(), added, strict=True):
        values = rows.set_index(["year", "age", "replicate"]).value.sort_index()
        whole.append(Series(survey, rows.year.min(), values.to_numpy().reshape(values.index.levshape)))

    def data(years: int) -> Any:
        series = [each._replace(simulated=each.simulated[:years]) for each in whole]
        return SimpleNamespace(model=model, errors=Surveys(), series=series, catch_year=years)

    found, memory = [], None
    for years in range(1, sam.added_years.max() + 1):
        estimate, failed, memory, _ = estimator(Evidence(data(years), None, None, None, memory))
        if len(own := sam[sam.added_years == years]):
            ratios = {"ssb": estimate.ssb / own.ssb, "f": estimate.last_f[0] / own.fbar_year_before}
            found.append(abs(pd.DataFrame(ratios) - 1).mask(pd.Series(failed, own.index), np.inf, axis=0))
    return pd.concat(found)


def main(fit: str, *folders: str) -> None:
    for folder in folders:
        for method in ("exact", "filter"):
            table = 100 * errors(fit, folder, method).quantile([0.5, 0.9])
            print(Path(folder).name, method, *(f"{name} {a:.2f}, {b:.2f} %" for name, (a, b) in table.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
