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
        """See `Conditioning.blim_candidates`."""
        return self._pass_on("blim_candidates")

    def data_range(self) -> tuple[float, float] | None:
        """See `Conditioning.data_range`."""
        return self._pass_on("data_range")

    def default_blim(self) -> float | None:
        """See `Conditioning.default_blim`."""
        return self._pass_on("default_blim")

    def fbar_rows(self) -> slice:
        """See `Conditioning.fbar_rows`."""
        return self._pass_on("fbar_rows")

    def files(self) -> tuple[Path, ...]:
        """See `Conditioning.files`."""
        return self._pass_on("files")

    def first_age(self) -> int:
        """See `Conditioning.first_age`."""
        return self._pass_on("first_age")

    def first_year(self) -> int:
        """See `Conditioning.first_year`."""
        return self._pass_on("first_year")

    def fit_configuration(self) -> Any:
        """See `Conditioning.fit_configuration`."""
        return self._pass_on("fit_configuration")

    def fleets(self) -> Sequence[Any]:
        """See `Conditioning.series`."""
        return self._pass_on("fleets")

    def for_long_term(self, break_at: float | None = None) -> Self:
        """See `Conditioning.for_eqsim`."""
        return self._pass_on("for_long_term", break_at)

    def given_points(self) -> dict[str, tuple[float, str]]:
        """See `Conditioning.given_points`."""
        return self._pass_on("given_points")

    def knows_first_recruits(self) -> bool:
        """See `Conditioning.knows_first_recruits`."""
        return self._pass_on("knows_first_recruits")

    def mean_survival_error(self) -> Array | None:
        """See `Conditioning.mean_survival_error`."""
        return self._pass_on("mean_survival_error")

    def past_of(self, now: "Conditions") -> list[Year]:
        """See `Conditioning.history_by_replicate`."""
        return self._pass_on("past_of", now)

    def poorer_period(self) -> tuple[int, int] | None:
        """See `Conditioning.poorer_period`."""
        return self._pass_on("poorer_period")

    def recorded(self) -> dict[str, Array]:
        """See `Conditioning.past_estimates`."""
        return self._pass_on("recorded")

    def recruit_age(self) -> int | None:
        """See `Conditioning.recruit_age`."""
        return self._pass_on("recruit_age")

    def selection_draws(self) -> Array | None:
        """See `Conditioning.selection_draws`."""
        return self._pass_on("selection_draws")

    def start_errors(self, now: "Conditions") -> tuple[Array, Lanes]:
        """See `Conditioning.start_errors`."""
        return self._pass_on("start_errors", now)

    def stock_recruit_draws(self) -> Curve | None:
        """See `Conditioning.stock_recruit_draws`."""
        return self._pass_on("stock_recruit_draws")

    def survival_error(self, noise: Noise) -> Lanes:
        """See `Conditioning.survival_error`."""
        return self._pass_on("survival_error", noise)

    def variants(self) -> dict[str, dict[str, Any]]:
        """See `Conditioning.variants`."""
        return self._pass_on("variants")

    def year_classes(self) -> dict[str, Array]:
        """See `Conditioning.year_classes`."""
        return self._pass_on("year_classes")


HOOKS = tuple(name for name in vars(FormerHooks) if not name.startswith("_"))
