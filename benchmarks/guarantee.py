"""How often a recommended rule truly keeps its risk limit, and what the margin for that costs."""

import numpy as np
from joblib import Parallel, delayed

import mse
from harvest_rules import ConstantF
from operating_models import LifeHistory

LIMIT, YEARS, SEARCHES = 0.05, 20, 200
STUDY = {
    "parameters": {"rule": {"f": {"low": 0.05, "high": 0.5}}},
    "objectives": {"mean_catch": "maximise"},
    "constraints": {"risk3": {"max": LIMIT}},
    "population": 20,
}


def winners(seed: int) -> tuple[float, float]:
    """The F that is recommended, and the search's own best."""
    size = {"years": YEARS, "replicates": 200, "trials": 100, "seed": seed, "workers": 1}
    found = mse.optimise(model="life_history", study=STUDY, **size)
    own = found.trials.query("feasible").nlargest(1, "mean_catch")
    return found.pareto.query("recommended")["rule.f"].item(), own["rule.f"].item()


def main() -> None:
    chosen = np.transpose(Parallel(-1)(delayed(winners)(seed) for seed in range(SEARCHES)))
    grid, model = np.linspace(chosen.min(), chosen.max(), 40), LifeHistory()
    scenarios = [mse.Scenario(model, ConstantF(f=f), model_name=str(f)) for f in grid]
    truth = mse.simulate(scenarios, years=YEARS, replicates=200_000, seed=12345, keep=1).summary
    risks, catches = (truth.value[truth.statistic == name].to_numpy() for name in ("risk3", "mean_catch"))
    best = max(catches[risks <= LIMIT].max(), np.interp(LIMIT, risks, catches))
    print("\n| | Within the limit | Mean risk | Highest risk | Catch lost against the best safe F |")
    print("|---|---|---|---|---|")
    for title, f in zip(("The recommended rule", "The search's own winner"), chosen, strict=True):
        risk, loss = np.interp(f, grid, risks), 1 - np.interp(f, grid, catches) / best
        within = f"{(risk <= LIMIT).sum()} of {SEARCHES}"
        print(f"| {title} | {within} | {risk.mean():.1%} | {risk.max():.1%} | {loss.mean():.1%} |")
