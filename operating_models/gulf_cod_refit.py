"""Equations 1, 3 and 4 of Lett and Doubleday (1975, ICNAF Res. Doc. 75/IX/140), refitted to Appendix IV.

Eq. 1 comes back within 9 % in every coefficient, but not exactly: the table is not quite what was regressed
(biomass and temperature correlate by 0.53 in it, and by 0.36 in Appendix I).

Eqs. 3 and 4 do not come back: R² is 0.60 and 0.37, against 0.76 and 0.87. The paper "forced" both through
zero, it seems by adding points that it does not list. Its t-ratios and partial correlations imply 16 and 12
observations, where the tables have 10 and 9. `refit(anchored=True)` adds that many at no eggs and no larvae.
"""

from typing import TYPE_CHECKING

import numpy as np

from mse import Array, Regression, regress

if TYPE_CHECKING:
    import pandas as pd

# Appendix IV(A), by year: eggs per 1000 m³, spawning biomass (t), temperature on 20 May (°C)
EGGS = {
    1965: (8.77, 122631, 4.4),
    1966: (4.49, 122070, 4.0),
    1967: (3.31, 124886, 3.9),
    1968: (1.84, 162331, 7.2),
    1969: (2.08, 157379, 5.2),
    1970: (0.88, 171281, 5.9),
    1971: (0.15, 189997, 5.8),
    1972: (0.20, 167996, 4.2),
    1973: (0.67, 63085, 4.5),
}
# Appendix IV(B): year, larvae per 100 000 m³, days since 1 May, warmest month (°C). The paper drops 1971.
LARVAE = (
    (1965, 18.05, 138, 13.0),
    (1966, 9.23, 54, 13.1),
    (1967, 37.02, 83, 16.5),
    (1967, 14.14, 151, 16.5),
    (1968, 0.95, 89, 14.6),
    (1968, 1.34, 115, 14.6),
    (1969, 27.92, 44, 13.6),
    (1969, 17.02, 115, 13.6),
    (1970, 0.23, 81, 16.0),
    (1972, 0.07, 118, 13.9),
)
PEAK_TEMPERATURE = {row[0]: row[-1] for row in LARVAE} | {1971: 14.4}
# Appendix IV(C), by year: predicted larvae, biomass two years later (t), year class at age 2 (thousands)
YEAR_CLASSES = {
    1963: (8.02, 192356, 75157),
    1964: (20.84, 173024, 129814),
    1965: (2421.03, 167674, 118862),
    1966: (1250.26, 188293, 68760),
    1967: (1581.25, 243904, 64969),
    1968: (606.74, 222498, 108690),
    1969: (818.46, 240953, 37496),
    1970: (322.11, 225252, 47437),
    1971: (7.98, 151843, 91855),
}
LARGEST_YEAR_CLASS = 130_000
BIOMASS_UNIT = 1e5

PRINTED = {
    1: {"B": 3.8786, "B²": -1.7033, "T": 0.7444, "T²": -0.0595, "intercept": -3.4005, "R²": 0.930},
    3: {"log T · log(Eg+1)": 3.1527, "log days · log(Eg+1)": -0.9709, "intercept": 0.0221, "R²": 0.76},
    4: {"log L": -6.1121, "(log L)²": 1.1675, "B · log L": 0.7131, "intercept": 2.9320, "R²": 0.87},
}
UNLISTED_POINTS = {3: 6, 4: 3}


def refit(anchored: bool = False) -> "pd.DataFrame":
    """A row a term: equation, term, printed, refitted, se.

    `anchored` adds the unlisted points. They are inferred, and eq. 4's lie at its printed intercept,
    so that refit explains the printed figures and is no independent evidence for them.
    """
    import pandas as pd

    fits = {
        1: _eggs(),
        3: _larvae(UNLISTED_POINTS[3] * anchored),
        4: _year_classes(UNLISTED_POINTS[4] * anchored),
    }
    rows = []
    for equation, fit in fits.items():
        refitted = fit.coefficients | {"R²": fit.r_squared}
        for term, printed in PRINTED[equation].items():
            rows.append((equation, term, printed, refitted[term], fit.standard_errors.get(term, np.nan)))
    return pd.DataFrame(rows, columns=["equation", "term", "printed", "refitted", "se"])


def _eggs() -> Regression:
    eggs, tonnes, temperature = np.transpose(list(EGGS.values()))
    biomass = tonnes / BIOMASS_UNIT
    terms = {"B": biomass, "B²": biomass**2, "T": temperature, "T²": temperature**2}
    return regress(np.sqrt(np.log10(eggs + 1)), terms)


def _larvae(anchors: int) -> Regression:
    years, larvae, days, temperature = np.transpose(LARVAE)
    log_eggs = np.log10([EGGS[year][0] + 1 for year in years])
    terms = {
        "log T · log(Eg+1)": np.log10(temperature) * log_eggs,
        "log days · log(Eg+1)": np.log10(days) * log_eggs,
    }
    return _regress_anchored(np.log10(larvae + 1), terms, anchors, level=0)


def _year_classes(anchors: int) -> Regression:
    larvae, tonnes, year_class = np.transpose(list(YEAR_CLASSES.values()))
    log_larvae = np.log10(larvae)
    terms = {"log L": log_larvae, "(log L)²": log_larvae**2, "B · log L": tonnes / BIOMASS_UNIT * log_larvae}
    shortfall = np.log10(LARGEST_YEAR_CLASS / year_class - 1)
    return _regress_anchored(shortfall, terms, anchors, level=PRINTED[4]["intercept"])


def _regress_anchored(response: Array, terms: dict[str, Array], anchors: int, level: float) -> Regression:
    """Regress with `anchors` more points, at which every term is 0 and the response is `level`."""
    padded = {name: np.pad(values, (0, anchors)) for name, values in terms.items()}
    return regress(np.pad(response, (0, anchors), constant_values=level), padded)
