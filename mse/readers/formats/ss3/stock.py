"""Stock Synthesis's Report.sso, of versions 3.24 and 3.30.

Z comes from the numbers at the start and the middle of each season, and F from the dead catch. Unlike the
report's tables of M and F, these have one layout in every version and leave out fish released alive.
Most tables may be switched off, and have a stand-in.
"""

import re
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.population.baranov import caught_share, mean_survival
from mse.readers.draft import Draft, Table
from mse.readers.files import refusal
from mse.readers.folding import ratio
from mse.readers.formats.ss3.report import Record, Report
from mse.readers.formats.ss3.spawning import spawning


def read_ss3(path: Path) -> Draft:
    """Tables by season, sex and area, in thousands and kg."""
    report = Report(path)
    draft = Draft(path, "Stock Synthesis", path.resolve().parent.name, plus_group=True, in_table_units=("recruits",))
    durations = np.array(report.setting("Season_Durations") or [1.0])
    if len(durations) < report.shape[2]:
        raise refusal(path, "it has several seasons, and no DEFINITIONS table to give their lengths.")
    if abs(durations.sum() - 1) > 0.01 or len(durations) != report.shape[2]:
        raise refusal(path, "its seasons do not make up a year, as where quarters are run as years.")
    selection = list(report.records("AGE_SELEX", "Factor Fleet"))
    numbers, mid_numbers = report.start_and_middle(report.stock)
    weight, mid_weight = weights(report, draft, numbers, mid_numbers)
    z = -2 * np.log(ratio(mid_numbers, numbers, 1.0))
    dead = dead_by_fleet(report, numbers * mean_survival(np.where(z > 0, z, 0.0)) * durations[:, None])
    caught = np.sum(list(dead.values()), axis=0)
    if leads_on(numbers, z):
        f = ratio(caught, numbers * caught_share(z, 0 * z)) * z
    else:  # Pope's approximation: the catch is all taken just after mid-season
        f = -np.log1p(-ratio(caught, mid_numbers))
        z = z + f
        if not leads_on(numbers, z):
            raise refusal(path, "its mid-season numbers do not lead to the next year's.")
    f[:, -1] = np.nan  # a forecast
    tables = {"numbers": numbers, "fishing_mortality": f, "natural_mortality": np.maximum(z - f, 0)}
    tables |= catches(report, draft, dead, selection, mid_weight)
    tables |= spawning(report, draft, selection, durations, numbers, z, weight)
    draft.tables = {name: Table(np.array(report.ages, float), report.years, x, path) for name, x in tables.items()}
    add_stated(report, draft)
    indices = report.records("INDEX_2", "Vuln_bio")
    draft.contents.holds("survey", [row.get("Fleet_name") or row.get("Name", "") for row in indices if "Use" in row])
    last = max(row.whole("Yr") for row in report.stock)
    if last > report.years[-1]:
        draft.note(
            f"the report's years {report.years[-1]}–{last} are forecasts, and are left out.",
            "forecast_years",
            severity="minor",
        )
    return draft


def weights(report: Report, draft: Draft, numbers: Array, mid_numbers: Array) -> list[Array]:
    """At the start and the middle of each season."""
    if rows := list(report.records("BIOMASS_AT_AGE", "Beg/Mid")):
        return list(map(ratio, report.start_and_middle(rows), (numbers, mid_numbers)))
    start = report.held(list(report.records("MEAN_BODY_WT", "Morph Yr")))
    last = report.last_biology("Wt_Beg")
    if np.isnan(start).all():
        if np.isnan(last).all():
            report.required("BIOMASS_AT_AGE", "Beg/Mid")  # which refuses, naming the table to switch on
        start = last
        draft.note(
            "the report has no weights by year, so those of its last year are used for all.",
            "last_weights_used",
            "biology",
            "low",
        )
    return [start, start * ratio(report.last_biology("Wt_Mid"), last, 1.0)]


def leads_on(numbers: Array, z: Array) -> bool:
    """Whether each year's survivors under this total mortality are the next year's numbers, within 1 %."""
    survivors = (numbers * np.exp(-z))[1:-2, :-2, -1].sum(-1)
    return not (abs(ratio(numbers[2:-1, 1:-1, 0].sum(-1), survivors, 1.0) - 1) > 0.01).any()


def dead_by_fleet(report: Report, fish_years: Array) -> dict[str, Array]:
    """Numbers caught dead. `fish_years` turns a yearly F into them."""
    rates, rows = (list(report.records(heading, "Area Fleet")) for heading in ("F_AT_AGE", "CATCH_AT_AGE"))
    fleets = sorted({row["Fleet"] for row in rates or report.required("CATCH_AT_AGE", "Area Fleet")})  # no predators
    tables = {fleet: report.array([row for row in rows or rates if row["Fleet"] == fleet]) for fleet in fleets}
    return {fleet: np.nan_to_num(table if rows else table * fish_years) for fleet, table in tables.items()}


def catches(
    report: Report, draft: Draft, dead: dict[str, Array], selection: list[Record], mid_weight: Array
) -> dict[str, Array]:
    """The weights and the landed fraction of all fleets together, from the numbers `dead` by fleet."""
    series = list(report.records("TIME_SERIES", "Bio_all"))
    retained = [row for row in report.records("DISCARD_AT_AGE", "Area Fleet") if row["Type"] == "ret"]
    body_weights = [row for row in selection if row["Factor"] == "bodywt"]
    caught, landed, catch, landings = np.zeros((4, *report.shape))
    for fleet, fish in dead.items():
        kept = np.fmin(report.array([row for row in retained if row["Fleet"] == fleet]), fish)
        weight = report.held([row for row in body_weights if row["Fleet"] == fleet])
        weight = np.where(np.isnan(weight), mid_weight, weight)
        caught += fish
        landed += kept
        catch += fish * weight
        landings += kept * weight
    if len(dead) > 1:
        draft.note(f"The {len(dead)} fleets are folded into one.", "fleets_folded")
    stated_catch, stated_landings = report.total(series, "dead(B)"), report.total(series, "retain(B)")
    draft.state("catch", report.years, stated_catch, "t")
    if (stated_landings < 0.9999 * stated_catch).any() or (series and not body_weights):
        catch *= ratio(stated_catch, catch.sum((0, 2, 3)), 1.0)[:, None, None]
        scale = ratio(stated_landings, landings.sum((0, 2, 3)), 1.0)[:, None, None]
        share_kept = ratio(stated_landings, stated_catch, 1.0)[:, None, None]
        landings = landings * scale
        if not retained:
            landed = landed * np.minimum(scale if body_weights else share_kept, 1)
        draft.note(
            "Weights of the catch and the landings are scaled to each year's stated totals.", "catch_weights_scaled"
        )
    return {
        "catch_weight": ratio(catch, caught, mid_weight),
        "landed_fraction": ratio(landed, caught, 1.0),
        "landings_weight": ratio(landings, landed, mid_weight),
    }


def add_stated(report: Report, draft: Draft) -> None:
    """The report's own F, recruits and error of SSB."""
    basis = re.search(r"F_(?:std_)?report_basis:(.*)", report.text)
    basis_text = basis[1].strip() if basis else ""
    if ages := re.search(r"for_ages_\D*(\d{1,3})_(\d{1,3})", basis_text):
        draft.fbar_ages = int(ages[1]), int(ages[2])
    if "abs_F" in basis_text and "unweighted" in basis_text:
        draft.state("f", report.years, report.derived("F"))
    else:
        draft.note(
            f"The file's yearly F is not a plain mean F at age, and is not compared. {basis_text}".strip(),
            "f_not_compared",
        )
    draft.state("recruits", report.years, report.derived("Recr"))
    cv = ratio(report.derived("SSB", "StdDev"), report.derived("SSB"), np.nan)
    draft.state("ssb_log_sd", report.years, np.sqrt(np.log1p(cv**2)))
