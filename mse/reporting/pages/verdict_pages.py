"""The reports that are lists of verdicts: `mse check` and `mse reproduce`."""

from collections.abc import Iterable

import pandas as pd

from mse.base.wording import counted
from mse.reporting.figures.paper_figures import paper_figures
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, verdicts, words
from mse.results import Result
from mse.results.findings.stocks import check_findings

KINDS = {"model": "Claims that test our models:", "appendix": "Claims that refit a paper's own tables:"}


def check_page(result: Result) -> Page:
    """The report of `mse check`: a verdict for each check."""
    checks, findings = result.checks, check_findings(result)
    columns = {"Check": words(checks.check), "Verdict": verdicts(checks.verdict)}
    details = {"Detail": words(checks.detail, "prose")} if (checks.verdict == "fails").any() else {}
    return Page("Checks of a rule and a model", "", findings, [Section("Checks", tables=[Table(columns | details)])])


def reproduce_page(result: Result) -> Page:
    """The report of `mse reproduce`: each paper's claims beside ours, and its figures redrawn."""
    pictures, sections = [Picture(*each) for each in paper_figures(result)], []
    every = result.claims if "tests" in result.claims else result.claims.assign(tests="model")
    for paper, claims in every.groupby("paper", sort=False):
        tables = [_claims(own, KINDS[str(tests)]) for tests, own in claims.groupby("tests", sort=False)]
        own = [picture for picture in pictures if picture.name.startswith(f"{paper}_")]
        sections.append(Section(str(paper), result.info["papers"][paper], tables, own))
    overall = [
        f"{KINDS[str(tests)]} {(own.verdict == 'holds').sum()} of {len(own)} hold, of those not used to infer an input."
        for tests, own in every[every.verdict != "inferred"].groupby("tests", sort=False)
    ]
    subtitle = f"{counted(len(every), 'claim')} of {counted(len(sections), 'paper')}"
    return Page("The papers, recomputed", subtitle, [" ".join(overall), *result.info["findings"]], sections)


def _claims(claims: pd.DataFrame, kind: str) -> Table:
    columns = {"Claim": words(claims.claim), "Verdict": verdicts(claims.verdict)}
    columns |= {name.capitalize(): _in_full(claims[name]) for name in ("published", "ours", "tolerance")}
    if "reach" in claims:
        if (claims.other_reading.fillna(claims.ours) != claims.ours).any():
            columns["Other reading"] = _in_full(claims.other_reading)
        columns["Within reach"] = words(claims.reach)
    return Table(columns | {"Cause": words(claims.cause, "prose"), "Source": words(claims.source)}, f"{kind[:-1]}.")


def _in_full(values: Iterable[float]) -> list[Cell]:
    """Five digits, since a verdict can turn on the last one that a paper prints."""
    return [Cell(f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}", value, kind="number") for value in values]
