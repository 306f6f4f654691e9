"""What a result shows, in sentences made from its numbers. They head a report, and a result in a notebook."""

from collections.abc import Callable, Iterable

from mse.results.comparison import Comparison
from mse.results.contents import Contents
from mse.results.findings import runs, stocks


def _run_findings(result: Contents) -> list[str]:
    return runs.findings(Comparison.of(result))


BY_KIND: dict[str, Callable[[Contents], Iterable[str]]] = {
    "run": _run_findings,
    "multirun": _run_findings,
    "refpoints": stocks.refpoints_findings,
    "inspection": stocks.inspection_findings,
    "assessment": stocks.assessment_findings,
    "advice": stocks.advice_findings,
    "fit": stocks.fit_findings,
    "check": stocks.check_findings,
}


def findings(result: Contents) -> list[str]:
    """The sentences of any kind of result. Studies, monitoring and the papers' claims have theirs stored."""
    if result.kind in BY_KIND:
        return list(BY_KIND[result.kind](result))
    return result.info.get("findings", [])
