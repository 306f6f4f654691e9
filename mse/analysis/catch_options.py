"""Next year's advice and its alternatives, from the same loop that tests the rule, with the noise off."""

from dataclasses import replace

import pandas as pd

from mse.analysis.points import prepare
from mse.core.advice import Advice
from mse.core.engine import run_chunk
from mse.core.estimation import Perfect
from mse.core.implementation import Implementation
from mse.core.lanes import Candidate, Chunk
from mse.core.limits import Limits
from mse.core.observation import Observation
from mse.core.rule import Perceived, as_rule
from mse.core.scenario import Scenario
from mse.core.shocks import Shocks


def catch_options(scenario: Scenario) -> pd.DataFrame:
    """The first row is the rule's advice, for the first year that has no agreed TAC.

    The model's starting state is taken as the assessment, so the scenario's errors and lags play no part.
    """
    cycle = scenario.advice.but(data_lag=0, advice_lag=0)
    exact = {"observation": Observation(), "estimator": Perfect(), "implementation": Implementation()}
    scenario, points = prepare(replace(scenario, advice=cycle, shocks=Shocks(), **exact))  # type: ignore[arg-type]
    year, past = len(cycle.agreed) + 1, scenario.model.past[-1]
    last = cycle.agreed[-1] if cycle.agreed else cycle.last_tac
    last = past.value(cycle.basis).item() if last is None else last
    alternatives = {
        "F = 0": Advice(f=0.0),
        "F = F_msy": Advice(f=points.f_msy),
        "F as in the last assessed year": Advice(f=past.value("f").item()),
        "Last TAC or catch": Advice(catch=last),
        "Next SSB = B_trigger": Advice(leave=points.btrigger),
        "Next SSB = B_lim": Advice(leave=points.blim),
    }
    options = {scenario.rule_name: scenario}
    for name, advice in alternatives.items():

        def fixed(stock: Perceived, advice: Advice = advice) -> Advice:
            return advice

        options[name] = replace(scenario, rule=as_rule(fixed), limits=Limits(), advice=cycle.but(tac=False, interval=1))
    rows, used = [], set()
    for name, option in options.items():
        run = run_chunk(Chunk([Candidate(option, points)], [0], range(1), year + 1, seed=None))
        used |= run.used
        now = {variable: values[year - 1, 0] for variable, values in run.variables.items()}
        acted = [event.partition(": ")[2] for event, happened in run.events.items() if happened[year - 1, 0]]
        tac = now.get("tac", now[cycle.basis]) if name == scenario.rule_name else now[cycle.basis]
        rows.append(
            {"option": name, "year": scenario.model.first_year() + year - 1, "tac": tac}
            | {"tac_change": tac / last - 1 if last else float("nan")}
            | {variable: now[variable] for variable in ("f", "catch", "landings", "ssb")}
            | {"next_ssb": run.ssb[year, 0], "acted": ", ".join(acted)}
        )
    table = pd.DataFrame(rows)
    table.attrs["read_survey"] = "observation" in used
    return table
