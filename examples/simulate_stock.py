"""Makes up the stock in examples/simulated, and its truth: python examples/simulate_stock.py"""

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 929  # of the shipped stock, in which F rose and then fell
YEARS, AGES = np.arange(1986, 2026), np.arange(1, 9)
M = np.array([0.5, 0.35, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2])
MATURITY = np.array([0, 0.15, 0.55, 0.9, 1, 1, 1, 1])
WEIGHT = np.array([0.15, 0.5, 1.1, 1.9, 2.8, 3.7, 4.5, 5.6])
FIRST_F = np.array([0.03, 0.14, 0.28, 0.34, 0.35, 0.34, 0.33])  # the two oldest ages share the last
SURVEYS = {  # start and end, first and last year, catchability at age, and the SD of the log error
    "spring": ((0.1, 0.2), (1992, 2025), [0.004, 0.009, 0.012, 0.013, 0.012, 0.012], 0.3),
    "autumn": ((0.7, 0.8), (2000, 2024), [0.008, 0.01, 0.009, 0.007, 0.007], 0.35),
}


def simulate(seed):
    """The inputs at age, the surveys and the truth. The last year has a spring survey, and no catch yet."""
    random, states = np.random.default_rng(seed), np.arange(len(FIRST_F))
    steps = random.multivariate_normal(0 * FIRST_F, 0.1**2 * 0.85 ** abs(states[:, None] - states), len(YEARS))
    f = (FIRST_F * np.exp(steps.cumsum(axis=0)))[:, np.minimum(AGES - 1, states[-1])]
    z, n = f + M, np.zeros_like(f)
    n[0] = 50_000 * np.exp(z[0] - z[0].cumsum())
    for year in range(1, len(YEARS)):
        ssb, survivors = n[year - 1] @ (MATURITY * WEIGHT), n[year - 1] * np.exp(-z[year - 1])
        recruits = 65_000 * ssb / (25_000 + ssb) * random.lognormal(0, 0.45)
        n[year] = [
            recruits,
            *np.array([*survivors[:-2], survivors[-2:].sum()]) * random.lognormal(0, 0.1, len(AGES) - 1),
        ]
    caught = n * f / z * (1 - np.exp(-z)) * random.lognormal(0, 0.15, n.shape)
    caught[-1] = np.nan
    at_age = pd.DataFrame({"year": YEARS.repeat(len(AGES)), "age": [*AGES[:-1], f"{AGES[-1]}+"] * len(YEARS)})
    at_age["catch_numbers (thousands)"] = caught.ravel().round(1)
    for name, values in {
        "natural_mortality": M,
        "maturity": MATURITY,
        "stock_weight (kg)": WEIGHT,
        "catch_weight (kg)": WEIGHT,
    }.items():
        at_age[name] = np.tile(values, len(YEARS))
    rows = []
    for name, (time, (first, last), catchability, sd) in SURVEYS.items():
        for year in range(first, last + 1):
            alive = (n * np.exp(-np.mean(time) * z))[year - YEARS[0], : len(catchability)]
            seen = alive * catchability * random.lognormal(0, sd, len(alive))
            rows += [(name, *time, year, age, round(index, 3)) for age, index in zip(AGES, seen, strict=False)]
    surveys = pd.DataFrame(rows, columns=["survey", "start", "end", "year", "age", "index"])
    truth = {"year": YEARS, "ssb": n @ (MATURITY * WEIGHT), "recruits": n[:, 0], "f": f[:, 2:6].mean(axis=1)}
    return at_age, surveys, pd.DataFrame(truth).round({"ssb": 0, "recruits": 0, "f": 4})


def write(folder, seed):
    at_age, surveys, truth = simulate(seed)
    folder.mkdir(exist_ok=True)
    at_age.to_csv(folder / "inputs.csv", index=False)
    surveys.to_csv(folder / "surveys.csv", index=False)
    return truth


if __name__ == "__main__":
    here = Path(__file__).parent
    write(here / "simulated", SEED).to_csv(here / "simulated_truth.csv", index=False)
