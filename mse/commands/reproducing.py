"""`mse reproduce`: the claims and figures that conf/paper/ lists, computed by the code that it names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import pandas as pd
import yaml
from pydantic import Field

from mse.base.errors import unknown
from mse.base.notes import Note
from mse.base.parameters import Parameters, Whole
from mse.base.progress import progress_bar
from mse.commands.claims import TESTS, VERDICTS, figure_data, judge
from mse.commands.output import Output, holds_its_folder
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.plugins import find
from mse.config.request import request
from mse.results import Result

NOTES = (
    Note(
        "A figure holds if it lies in the 5–95 % band of our single runs, widened by half a unit of its last printed "
        "digit. Without noise the band is one value. A statement is 1 if true, or the share of runs in which it is.",
        "meaning_of_holds",
    ),
    Note(
        "A figure marked inferred was used to find a missing input, so it is no independent evidence.",
        "meaning_of_inferred",
    ),
    Note(
        "Reach says whether the printed equations can give a figure that differs: in any one of our runs, under "
        "either reading. It is open where the figure depends on an input that the paper omits.",
        "meaning_of_reach",
    ),
)


@dataclass(frozen=True, kw_only=True)
class _Sampling(Parameters):
    replicates: Annotated[int, Field(ge=20, le=2000)] = 200  # enough for a band; every trajectory is kept
    seed: Whole = 0


@holds_its_folder
def reproduce(*words: Any, **keys: Any) -> Result:
    """Recompute what the papers claim, and redraw their figures.

    Args:
        words: As on the command line: `paper=M` or `paper=M,N` to choose among them, `replicates` and `seed`.
        keys: The same keys as keywords, whose values may be Python objects. Files are written only with `out`.

    Returns:
        A result whose main table, `claims`, has each published figure beside ours, with a verdict.
    """
    # Hydra would read a paper's figures as numbers, and lose the digits that their precision is taken from.
    asked = request(words, keys)
    typed, given, offered = dict(asked.typed), dict(asked.given), asked.library.options("paper")
    if "model.path" in typed:  # a bare first word
        typed["paper"], _ = typed.pop("model.path"), typed.pop("model")
    chosen = given.pop(("paper",), typed.pop("paper", offered))
    config = compose(replace(asked, typed=tuple(typed.items()), given=given))
    sampling = Builder(config).settings(_Sampling, also=("paper",), stages=())
    names = list(dict.fromkeys(chosen if isinstance(chosen, list) else str(chosen).strip("[]").split(",")))
    for name in set(names) - set(offered):
        raise unknown("paper", name, offered)
    output = Output.of("reproduce", config)

    claims, points, figures, titles, findings = {}, {}, [], {}, list[str]()
    with progress_bar("Reproducing", len(names)) as progress:
        for name in names:
            listed = yaml.load(asked.library.source("paper", name), yaml.BaseLoader)
            read = partial(find(listed["code"], "paper")[0], **sampling.values())
            paper, reading = read(), listed.get("other_reading")
            claims[name] = judge(paper, listed["claims"], **({reading: read(reading=reading)} if reading else {}))
            points[name] = figure_data(paper, listed["figures"])
            findings += _counts(name, claims[name], reading)
            figures += [{"paper": name, "figure": figure} | keys for figure, keys in listed["figures"].items()]
            titles[name] = listed["title"]
            progress(1)
    tables = {
        name: pd.concat(parts, names=["paper"]).reset_index(0).reset_index(drop=True)
        for name, parts in (("claims", claims), ("figure_data", points))
    }
    info = {"papers": titles, "figures": figures, "findings": findings, "notes": list(NOTES)} | sampling.values()
    return output.finish(Result("reproduce", tables, info))


def _counts(paper: str, claims: pd.DataFrame, reading: str | None) -> Iterator[str]:
    for tests, own in claims.groupby("tests", sort=False):
        holds, differs, inferred = ((own.verdict == verdict).sum() for verdict in VERDICTS)
        sentence = f"{paper}: of {len(own)} claims that {TESTS[str(tests)]}, {holds} hold, {differs} differ"
        sentence += f" ({own.reach.str.startswith('no').sum()} out of reach) and {inferred} served to infer an input."
        if reading and tests == "model":
            sentence += f" Under the {reading} reading, {(own.other_verdict == 'holds').sum()} hold."
        yield sentence
