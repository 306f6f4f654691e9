"""The methods that models had in earlier releases, and that `Conditioning` now holds.

A user's program may still call them, and a user's model may still override them. Nothing else needs this module.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mse.base.arrays import Array, Lanes
from mse.base.noise import Noise
from mse.population.conditioning import Conditioning
from mse.population.fishing import Year
from mse.population.recruitment import Curve

if TYPE_CHECKING:
    from mse.population.model import Conditions

RENAMED = {  # the others have the same name in `Conditioning`
    "fleets": "series",
    "for_long_term": "for_eqsim",
    "past_of": "history_by_replicate",
    "recorded": "past_estimates",
}


def with_overrides(conditioning: Conditioning, model: "FormerHooks") -> Conditioning:
    """`conditioning`, in which each former hook that the model's class overrides has replaced its successor.

    The replacement is set on the instance, so the conditioning's own methods see it too.
    """
    for hook in HOOKS:
        method = getattr(type(model), hook)
        # A model that is older than a hook may have a key of the same name, which is no override.
        if callable(method) and method is not getattr(FormerHooks, hook):
            setattr(conditioning, RENAMED.get(hook, hook), getattr(model, hook))
    return conditioning


class FormerHooks:
    """Each method here passes its call on to `model.conditioning`, which documents it."""

    if TYPE_CHECKING:

        @property
        def conditioning(self) -> Conditioning: ...

    def _pass_on(self, hook: str, *arguments: Any) -> Any:
        """Calls the method of the conditioning's class. The instance's may be the override that called `super()`."""
        method = getattr(type(self.conditioning), RENAMED.get(hook, hook))
        return method(self.conditioning, *arguments)

    def blim_candidates(self) -> dict[str, float]:
        return self._pass_on("blim_candidates")

    def data_range(self) -> tuple[float, float] | None:
        return self._pass_on("data_range")

    def default_blim(self) -> float | None:
        return self._pass_on("default_blim")

    def fbar_rows(self) -> slice:
        return self._pass_on("fbar_rows")

    def files(self) -> tuple[Path, ...]:
        return self._pass_on("files")

    def first_age(self) -> int:
        return self._pass_on("first_age")

    def first_year(self) -> int:
        return self._pass_on("first_year")

    def fit_configuration(self) -> Any:
        return self._pass_on("fit_configuration")

    def fleets(self) -> Sequence[Any]:
        return self._pass_on("fleets")

    def for_long_term(self, break_at: float | None = None) -> Self:
        return self._pass_on("for_long_term", break_at)

    def given_points(self) -> dict[str, tuple[float, str]]:
        return self._pass_on("given_points")

    def knows_first_recruits(self) -> bool:
        return self._pass_on("knows_first_recruits")

    def mean_survival_error(self) -> Array | None:
        return self._pass_on("mean_survival_error")

    def past_of(self, now: "Conditions") -> list[Year]:
        return self._pass_on("past_of", now)

    def poorer_period(self) -> tuple[int, int] | None:
        return self._pass_on("poorer_period")

    def recorded(self) -> dict[str, Array]:
        return self._pass_on("recorded")

    def recruit_age(self) -> int | None:
        return self._pass_on("recruit_age")

    def selection_draws(self) -> Array | None:
        return self._pass_on("selection_draws")

    def start_errors(self, now: "Conditions") -> tuple[Array, Lanes]:
        return self._pass_on("start_errors", now)

    def stock_recruit_draws(self) -> Curve | None:
        return self._pass_on("stock_recruit_draws")

    def survival_error(self, noise: Noise) -> Lanes:
        return self._pass_on("survival_error", noise)

    def variants(self) -> dict[str, dict[str, Any]]:
        return self._pass_on("variants")

    def year_classes(self) -> dict[str, Array]:
        return self._pass_on("year_classes")


HOOKS = tuple(name for name in vars(FormerHooks) if not name.startswith("_"))
