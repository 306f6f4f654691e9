"""The conditioning of the general age-structured stock: its ages, its drawn histories and its error in survival."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mse import Array, Conditioning, Conditions, InputError, Lanes, Year
from operating_models.yearly_tables import fished_years, of_draws

if TYPE_CHECKING:
    from operating_models.age_structured import AgeStructured


class AgeConditioning(Conditioning):
    """What the tables of `model.assessment`, and the draws about them, say of the stock."""

    model: "AgeStructured"

    def recruit_age(self) -> int:
        return self._youngest

    def fbar_rows(self) -> slice:
        first, last = self.model.assessment.fbar_ages
        return slice(first - self._youngest, last - self._youngest + 1)

    def knows_first_recruits(self) -> bool:
        """Recruits of age 0 are never known, as they come from the spawning of year 1 itself."""
        numbers = self.model.assessment.next_numbers
        return numbers is not None and not np.isnan(numbers[0]) and self._youngest > 0

    def history_by_replicate(self, now: Conditions) -> list[Year]:
        model = self.model
        draws = model.draw_indices(now.noise)
        if draws is None or not model.history_draws:
            return model.past
        return fished_years(model, model.history_draws.tables, range(-len(model.past), 0), draws)

    def start_errors(self, now: Conditions) -> tuple[Array, Lanes]:
        numbers, f = super().start_errors(now)
        if self.model.history_draws:
            f = self.model.history_draws.last_f[:, self.model.draw_indices(now.noise)]
        return numbers, f

    def survival_error(self, noise: Any) -> Lanes:
        """exp(σ·ε), with a standard normal ε for each age. Its median is 1, as in SAM.

        For a fit with bias correction, as WHAM may have, it is exp(σ·ε − σ²/2), whose mean is 1.
        """
        if noise.quiet or self._survival_sd is None:
            return 1.0
        sd = of_draws(self._survival_sd, self.model.draw_indices(noise))
        normal = noise.by_replicate.normal("survival", ages=len(sd))
        bias_correction = sd**2 / 2 if self._is_bias_corrected else 0.0
        return noise.to_lanes(np.exp(sd * normal - bias_correction))

    def mean_survival_error(self) -> Array | None:
        """exp(σ²/2), averaged over the draws."""
        if self._survival_sd is None or self._is_bias_corrected:
            return None
        return np.exp(self._survival_sd**2 / 2).mean(axis=1)

    @cached_property
    def _is_bias_corrected(self) -> bool:
        """The draws of a state-space fit bring their own σ, which is not."""
        sd_is_drawn = self.model.survival_sd is None and self.model.history_draws is not None
        return self.model.assessment.is_bias_corrected and not sd_is_drawn

    @cached_property
    def _youngest(self) -> int:
        return int(self.model.assessment.ages[0])

    @cached_property
    def _survival_sd(self) -> Array | None:
        """σ of log survival, (ages, draws) or (ages, 1). None if it is 0 at every age."""
        model, past = self.model, self.model.assessment
        rows = np.arange(len(past.ages))
        if model.survival_sd is not None:
            # The key starts at the second age, and its last value holds for all older ones.
            sd = model.noise * np.take(model.survival_sd, rows - 1, mode="clip")[:, None]
            outweighs_mortality = sd[-1, 0] ** 2 / 2 >= past.natural_mortality[-1, -1]
            if past.plus_group and outweighs_mortality and not self._is_bias_corrected:
                raise InputError("model.survival_sd is so large that the plus group would grow without end.")
        elif model.history_draws:
            sd = model.history_draws.survival_sd
        elif model.numbers_sd is None and past.survival_sd is not None:
            sd = model.noise * past.survival_sd[:, None]
        else:
            return None
        is_survivor = rows[:, None] > 0  # the recruits have an error of their own
        return sd * is_survivor if sd.any() else None
