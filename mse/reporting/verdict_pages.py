"""The reports that are lists of verdicts: `mse check` and `mse reproduce`."""

from mse.reporting.page import Page, Picture, Section, Table, verdicts, words
from mse.reporting.wording import counted, listed
from mse.results import Result, rounded


def check_page(result: Result) -> Page:
    checks = result.checks
    counts = checks.verdict.value_counts()
    findings = [f"Checks passed: {counts.get('passes', 0)} of {len(checks)}."]
    findings += [f"Fails: {row.check}. {row.detail}" for row in checks[checks.verdict == "fails"].itertuples()]
    if "skipped" in counts:
        findings.append(f"{counted(counts['skipped'], 'check')} could not be tried until that is mended.")
    columns = {"Check": words(checks.check), "Verdict": verdicts(checks.verdict)}
    details = {"Detail": words(checks.detail, "prose")} if "fails" in counts else {}
    return Page("Checks of a rule and a model", "", findings, [Section("Checks", tables=[Table(columns | details)])])
