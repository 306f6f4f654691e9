"""The reports that are lists of verdicts: `mse check` and `mse reproduce`."""

from collections.abc import Iterable

from mse.base.wording import counted
from mse.reporting.figures.paper_figures import paper_figures
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, verdicts, words
from mse.results import Result


def check_findings(result: Result) -> list[str]:
    checks = result.checks
    counts = checks.verdict.value_counts()
    findings = [f"Checks passed: {counts.get('passes', 0)} of {len(checks)}."]
    findings += [f"Fails: {row.check}. {row.detail}" for row in checks[checks.verdict == "fails"].itertuples()]
    if "skipped" in counts:
        findings.append(f"{counted(counts['skipped'], 'check')} could not be tried until that is mended.")
    return findings


def check_page(result: Result) -> Page:
    checks, findings = result.checks, check_findings(result)
    columns = {"Check": words(checks.check), "Verdict": verdicts(checks.verdict)}
    details = {"Detail": words(checks.detail, "prose")} if (checks.verdict == "fails").any() else {}
    return Page("Checks of a rule and a model", "", findings, [Section("Checks", tables=[Table(columns | details)])])


def reproduce_page(result: Result) -> Page:
    pictures, sections = [Picture(*each) for each in paper_figures(result)], []
    for paper, claims in result.claims.groupby("paper", sort=False):
        columns = {"Claim": words(claims.claim), "Verdict": verdicts(claims.verdict)}
        columns |= {name.capitalize(): _in_full(claims[name]) for name in ("published", "ours", "tolerance")}
        columns |= {"Cause": words(claims.cause, "prose"), "Source": words(claims.source)}
        own = [picture for picture in pictures if picture.name.startswith(f"{paper}_")]
        sections.append(Section(str(paper), result.info["papers"][paper], [Table(columns)], own))
    tested = result.claims.verdict[result.claims.verdict != "inferred"]
    overall = f"Of the {len(tested)} claims that were not used to infer an input, {(tested == 'holds').sum()} hold."
    subtitle = f"{counted(len(result.claims), 'claim')} of {counted(len(sections), 'paper')}"
    return Page("The papers, recomputed", subtitle, [overall, *result.info["findings"]], sections)


def _in_full(values: Iterable[float]) -> list[Cell]:
    """Five digits, since a verdict can turn on the last one that a paper prints."""
    return [Cell(f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}", value, kind="number") for value in values]
