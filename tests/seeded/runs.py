"""Seeded commands whose numbers must not move unless a change means them to.

After such a change, `python -m tests.seeded.runs NAME…` records those runs again. The commit then says why they moved.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mse

RECORDED = Path(__file__).with_name("recorded.csv")
EXAMPLES = Path(__file__).parents[2] / "examples"
AT_AGE = f"{EXAMPLES / 'at_age.csv'}"
ASSESSED = f"{Path(__file__).parents[1] / 'stored' / '79be5c1' / 'assessed'}"
SMALL = "years=8 replicates=6 seed=3"
SURVEYED = "observation=survey advice=ices"
RUNS = {
    "seasons": f"run model=gulf_cod compare=[constant_f,biomass_target] implementation=noisy {SMALL}",
    "limits": f"run model=arctic_cod rule=arctic_cod_plan estimator=shortcut estimator.retro=0.2 advice=ices {SMALL}",
    "cohort": f"run model=life_history rule=ices_msy estimator=cohort limits=stable {SURVEYED} {SMALL}",
    "production": f"run model=coastal_cod rule=ices_msy estimator=production {SURVEYED} {SMALL}",
    "index rules": f"run model=life_history compare=[rfb,chr,index_slope] observation.creep=0.02 {SURVEYED} {SMALL}",
    "shocks": f"run model=mackerel rule=ices_msy shocks=failures shocks.m_step=0.2 advice=ices {SMALL}",
    "forecast": f"run AT_AGE model.f_msy=0.3 rule=ices_msy advice=ices forecast.weight_years=3 "
    f"forecast.selection_years=3 forecast.replace_recruits=1 forecast.recruit_years=35 {SMALL}",
    "curve": f"run AT_AGE model.f_msy=0.3 rule=ices_msy advice=ices forecast.recruits=curve {SMALL}",
    "draws": f"run ASSESSED model.f_msy=0.3 rule=ices_msy advice=ices estimator=shortcut forecast.draws=8 {SMALL}",
    "real surveys": f"run ASSESSED model.f_msy=0.3 compare=[two_over_three,chr] observation=assessment "
    f"observation.catch_bias=-0.1 advice=ices {SMALL}",
    "refits": f"run ASSESSED model.f_msy=0.3 rule=ices_msy observation=assessment estimator=state_space "
    f"advice=ices advice.agreed=[27000] {SMALL}",
    "assumed survey": f"run AT_AGE model.f_msy=0.3 rule=ices_msy estimator=state_space {SURVEYED} {SMALL}",
    "advice": "advise ASSESSED model.f_msy=0.3 rule=ices_msy advice=ices advice.agreed=[27000] "
    "forecast.recruits=median",
    "points": "refpoints AT_AGE",
    "study": "optimise model=life_history study=kobe_tuning window=null years=6 replicates=8 trials=6 "
    "study.confirm_replicates=16",
}


def fingerprint(name):
    """Two sums of each numeric column of each table. The second weighs the rows, so that their order counts too."""
    paths = {"AT_AGE": AT_AGE, "ASSESSED": ASSESSED}
    command, *words = (paths.get(word, word) for word in RUNS[name].split())
    result = getattr(mse, command)(*words)
    rows = []
    for table_name, table in result.tables.items():
        for column, values in table.select_dtypes("number").items():
            sizes = np.nan_to_num(abs(values.to_numpy(float)))
            if sizes.any():
                rows.append((name, table_name, column, sizes.sum(), sizes @ np.linspace(1, 2, len(sizes))))
    return pd.DataFrame(rows, columns=["run", "table", "column", "sum", "weighted_sum"])


if __name__ == "__main__":
    names = sys.argv[1:]
    others = [pd.read_csv(RECORDED).query("run not in @names")] if RECORDED.exists() else []
    recorded = pd.concat([*others, *map(fingerprint, names)]).sort_values("run", kind="stable")
    recorded.to_csv(RECORDED, index=False, float_format="%.12g")
