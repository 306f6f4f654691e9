"""Next year's advice and its alternatives, from the same loop that tests the rule, with the noise off."""

from dataclasses import replace

import pandas as pd

from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.engine.scenario import Scenario
from mse.engine.trajectories import Trajectories
from mse.estimators.estimator import Perfect
from mse.management.advice import Advice
from mse.management.implementation import Implementation
from mse.management.limits import Limits
from mse.management.observation import Observation
from mse.management.rule import as_rule
from mse.population.shocks import Shocks
from mse.reference.defaults import prepare


def catch_options(scenario: Scenario) -> pd.DataFrame:
    """The first row is the rule's advice, for the first year that has no agreed TAC.

    The model's starting state is taken as the assessment, so the scenario's errors and lags play no part.
    Where fishing precedes spawning, `next_ssb` is at the same F again; on a model with seasons, under the same option.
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

    def project(advice: Advice | None) -> Trajectories:
        """Under one option for ever; None is the rule."""
        keys = {"rule": as_rule(lambda stock: advice), "limits": Limits(), "advice": cycle.but(tac=False, interval=1)}
        option = scenario if advice is None else replace(scenario, **keys)  # type: ignore[arg-type]
        return run_quietly(Candidate(option, points), year + 1)

    rows, runs = [], {name: project(advice) for name, advice in {scenario.rule_name: None, **alternatives}.items()}
    for name, run in runs.items():
        now = {variable: values[year - 1, 0] for variable, values in run.variables.items()}
        acted = [event.partition(": ")[2] for event, happened in run.events.items() if happened[year - 1, 0]]
        acted += ["out of reach"] * bool(name.startswith("Next SSB") and now["f"] == 0)
        tac = now.get("tac", now[cycle.basis]) if name == scenario.rule_name else now[cycle.basis]
        ahead = project(Advice(f=now["f"])) if len(scenario.model.seasons) == 1 else run
        rows.append(
            {"option": name, "year": scenario.model.first_year() + year - 1, "tac": tac}
            | {"tac_change": round(tac / last - 1, 9) + 0.0 if last else float("nan")}
            | {variable: now[variable] for variable in ("f", "catch", "landings", "ssb")}
            | {"next_ssb": ahead.ssb[year, 0], "acted": ", ".join(acted)}
        )
    table = pd.DataFrame(rows)
    table.attrs["read_survey"] = "index" in runs[scenario.rule_name].used
    return table
