"""How the search went: whether it had settled, and which parameters mattered."""

import warnings

import moocore
import numpy as np
import optuna
import pandas as pd

from mse.search.confirmation import losses, nondominated
from mse.search.study import Study

IMPORTANCE_TRIALS = 2000  # the first so many: later ones crowd round the front and add little


def hypervolume(trials: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The share of the box of feasible objective values that the front dominates, after each generation."""
    feasible, rows = trials[trials.feasible], []
    points = losses(feasible, study)
    if len(points):
        spread = np.ptp(points, axis=0)
        points = (points - points.min(axis=0)) / np.where(spread > 0, spread, 1)
    front = points[:0]
    for generation, last in trials.groupby("generation").trial.max().items():
        front, volume = np.vstack([front, points[feasible.generation == generation]]), 0.0
        if len(front):
            front = front[nondominated(front)]
            volume = 1 - front.min() if front.shape[1] == 1 else moocore.hypervolume(front, ref=np.ones(front.shape[1]))
        rows.append((generation, last + 1, volume))
    return pd.DataFrame(rows, columns=["generation", "trials", "hypervolume"])


def importance(searched: optuna.Study, study: Study) -> pd.DataFrame:
    """Optuna's PED-ANOVA: how much each parameter matters for being among the best tenth in an objective."""
    trials, rows = searched.get_trials(deepcopy=False)[:IMPORTANCE_TRIALS], list[tuple[str, str, float]]()
    for position, aim in enumerate(study.aims):
        if len(trials) < 20 or len({trial.values[position] for trial in trials}) == 1:
            continue
        single = optuna.create_study()
        single.add_trials(
            optuna.create_trial(
                params=each.params, distributions=each.distributions, value=aim.sign * each.values[position]
            )
            for each in trials
        )
        with warnings.catch_warnings(action="ignore"):
            shares = optuna.importance.get_param_importances(
                single, evaluator=optuna.importance.PedAnovaImportanceEvaluator()
            )
        rows += [(aim.name, parameter, float(share)) for parameter, share in shares.items()]
    return pd.DataFrame(rows, columns=["objective", "parameter", "importance"])
