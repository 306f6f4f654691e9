"""A model of your own: mse run model=examples/my_model.py model.m=0.5 rule=ices_msy"""

from dataclasses import dataclass

import numpy as np

from mse import Exposed, SpunUpModel, State

WEIGHT = np.array([0.1, 0.3, 0.5, 0.7, 0.8])  # kg at ages 1 to 5+, of a made-up fish
MATURITY = np.array([0.0, 0.5, 1.0, 1.0, 1.0])
SELECTION = np.array([0.2, 0.7, 1.0, 1.0, 1.0])


@dataclass(frozen=True, kw_only=True)
class Whiting(SpunUpModel):
    """Five ages and a Beverton–Holt curve."""

    m: float = 0.4
    most_recruits: float = 100_000.0  # thousands
    half_ssb: float = 15_000.0  # t, that gives half of them
    recruit_sd: float = 0.4

    def origin(self):
        return State(numbers=np.full((len(WEIGHT), 1), 20_000.0))

    def expose(self, state, season, now):
        return Exposed(
            numbers=state.numbers,
            m=self.m,
            selection=SELECTION,
            weight=WEIGHT,
            spawner_weight=MATURITY * WEIGHT,
            plus_group=True,
        )

    def advance(self, state, season, fished, now):
        error = now.noise.lognormal("recruitment", self.noise * self.recruit_sd)
        return State(fished.aged(self.most_recruits * fished.ssb / (self.half_ssb + fished.ssb) * error))
