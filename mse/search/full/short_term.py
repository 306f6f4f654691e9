"""What a manager asks of the recommended rule besides its long term: the next years, recovery, and the next TAC."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mse.base.notes import Note, checks
from mse.base.wording import listed, percent, rounded, short, years
from mse.evaluation.advising.catch_options import AdviceSettings, advised
from mse.results import Result
from mse.results.findings.adjustments import adjustments
from mse.search.problem import Problem

RISK_LIMIT = 0.05
NEAR = 0.05  # the advice, to the first TAC that was simulated
SETTLED = 0.15  # the most that SSB may change over the window


class ShortTerm(NamedTuple):
    """What a full study adds to its result."""

    tables: dict[str, pd.DataFrame]
    findings: list[str]
    checks: list[Note]

    def before(self, notes: list[Note]) -> list[Note]:
        """These Checks and then the study's other notes. The advice says more than a run of an implausible F."""
        replaced = {"implausible_f"} & {check.code for check in self.checks}
        return [*self.checks, *(note for note in notes if note.code not in replaced)]


def short_term(problem: Problem, best: pd.Series, beside: Result, robustness: pd.DataFrame | None) -> ShortTerm:
    """The next years under the chosen rule, and next year's advice if that rule is recommended.

    Args:
        problem: The study.
        best: The chosen rule's row of the confirmed front.
        beside: The run of that rule beside the baselines.
        robustness: The summary of its runs on the test models, if there were any.
    """
    tables = {"recovery": recovery(beside)}
    warnings = list(unsettled(beside))
    if best.recommended:
        advice = advised(replace(problem.scenarios(best)[0], rule_name="recommended"), AdviceSettings())
        tables |= {"catch_options": advice.options, "assumptions": advice.assumptions}
        warnings += unlike_the_tested(beside, advice.options)
        warnings += checks(advice.notes)
    findings = [] if robustness is None else list(earlier_risks(beside, robustness))
    findings += next_years(beside, tables["recovery"], tables.get("catch_options"))
    return ShortTerm(tables, findings, warnings)


def recovery(beside: Result) -> pd.DataFrame:
    """The calendar year from which each rule keeps the chance of being below B_lim within 5 %; blank for none."""
    rows = []
    for rule, chances in _below_blim(beside).iterrows():
        last_unsafe = max(chances.index[chances > RISK_LIMIT], default=0)
        year = _first_year(beside) + last_unsafe if last_unsafe < len(chances) else float("nan")
        rows.append({"rule": rule, "below_blim_at_start": chances[1], "year": float(year)})
    return pd.DataFrame(rows)


def next_years(beside: Result, recovered: pd.DataFrame, advice: pd.DataFrame | None) -> Iterator[str]:
    """Sentences on the catch in the short term, on recovery, and on next year's TAC."""
    start = _first_year(beside)
    soon = _of_first_model(beside.summary).query("statistic == 'mean_catch_short' and value > 0")
    if len(soon):
        first, last = soon.first_year.iloc[0], soon.last_year.iloc[0]
        chance = _below_blim(beside)[last]
        yield (
            f"In the short term, {years(first, last, start)}, the mean catch is "
            f"{listed(f'{short(each.value)} t under {each.rule}' for each in soon.itertuples())}. The chance of "
            f"being below B_lim in the last of them is {listed(f'{percent(chance[rule])} %' for rule in soon.rule)}."
        )
    if (at_start := recovered.below_blim_at_start[0]) > RISK_LIMIT:
        dates = (
            f"{'never' if pd.isna(year) else f'from {year:.0f}'} under {rule}"
            for rule, year in zip(recovered.rule, recovered.year, strict=True)
        )
        yield (
            f"In {start} the stock is below B_lim ({short(beside.points.blim[0])} t) with a chance of "
            f"{percent(at_start)} %. That chance stays within 5 % {listed(dates)}."
        )
    if advice is not None:
        own = advice.iloc[0]
        sentences = [
            f"Advice: for {own.year}, the recommended rule gives a TAC of {rounded(own.tac)} t, at F {rounded(own.f)}.",
            *adjustments(own.acted),
            f"Spawning biomass then goes from {rounded(own.ssb)} t to {rounded(own.next_ssb)} t.",
        ]
        yield " ".join(sentences)


def unsettled(beside: Result) -> Iterator[Note]:
    """A yield that is drawn from a falling stock, or spared from a rising one, will not last."""
    (first, last), rule = beside.summary[["first_year", "last_year"]].iloc[0], beside.points.rule[0]
    rows = _of_first_model(beside.by_year)
    ssb = rows[(rows.variable == "ssb") & (rows.rule == rule)].set_index("year").q50
    span = years(first, last, _first_year(beside))
    change = ssb[last] / ssb[first] - 1
    if abs(change) > SETTLED:
        text = (
            f"under the {rule} rule, median SSB still moves by {change:+.0%} over {span}, so "
            f'those are not yet its long term. Try years={last + 20} "window=[{first + 20},{last + 20}]".'
        )
        yield Note(text, "not_settled", "simulation", "medium")


def unlike_the_tested(beside: Result, advice: pd.DataFrame) -> Iterator[Note]:
    """The advice takes the file's estimates, where the tested procedure may have had to simulate its own."""
    rows, own = _of_first_model(beside.by_year), advice.iloc[0]
    first = rows[(rows.variable == "tac") & (rows.year == own.year + 1 - _first_year(beside))]
    if first.empty:
        return
    simulated = first.q50.iloc[0]
    if abs(own.tac - simulated) > NEAR * max(simulated, own.tac):
        text = (
            f"the advice of {rounded(own.tac)} t is from the file's last estimates and biology. The simulated "
            f"assessments first set a median of {rounded(simulated)} t."
        )
        yield Note(text, "advice_unlike_tested", "forecast", "low")


def earlier_risks(beside: Result, robustness: pd.DataFrame) -> Iterator[str]:
    """A case may do its harm, and be over, before the years by which a rule is judged."""
    own = _of_first_model(beside.summary).query("statistic == 'risk3_medium'")
    risks = robustness.pivot_table("value", "model", "statistic", sort=False)
    if own.empty:
        return
    passed = risks[(risks.risk3 <= RISK_LIMIT) & (risks.risk3_medium > own.upper.iloc[0] + RISK_LIMIT)]
    if len(passed):
        first, last = own[["first_year", "last_year"]].iloc[0]
        span = years(first, last, _first_year(beside))
        each = (f"{percent(risk)} % if {case}" for case, risk in passed.risk3_medium.items())
        yield f"It passes other cases only in the long term: in {span} the risk is {listed(each)}."


def _of_first_model(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.model == table.model.iloc[0]]


def _below_blim(beside: Result) -> pd.DataFrame:
    """Rules by years."""
    rows = _of_first_model(beside.by_year).query("variable == 'below_blim'")
    return rows.pivot_table("mean", "rule", "year", sort=False)


def _first_year(beside: Result) -> int:
    return int(beside.info["stocks"][beside.points.model[0]]["first_year"])
