"""Figures, and the report that holds them."""

from pathlib import Path

from mse.base.errors import unknown
from mse.reporting.pages.assessment_page import assessment_page
from mse.reporting.pages.monitoring_page import monitoring_page
from mse.reporting.pages.page import write_page
from mse.reporting.pages.run_page import run_page
from mse.reporting.pages.stock_pages import advice_page, fit_page, inspection_page, refpoints_page
from mse.reporting.pages.study_page import study_page
from mse.reporting.pages.verdict_pages import check_page, reproduce_page
from mse.results import Result

PAGES = {
    "run": run_page,
    "multirun": run_page,
    "refpoints": refpoints_page,
    "inspection": inspection_page,
    "assessment": assessment_page,
    "advice": advice_page,
    "monitoring": monitoring_page,
    "fit": fit_page,
    "check": check_page,
    "reproduce": reproduce_page,
    "study": study_page,
}


def write_report(result: Result, folder: str | Path) -> Path:
    """Write `report.html` and `figures/` from the result alone, and return the page's path."""
    if result.kind not in PAGES:
        raise unknown("kind of result", result.kind, PAGES)
    return write_page(PAGES[result.kind](result), result, Path(folder))
