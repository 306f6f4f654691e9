"""The three strategies of Lett and Doubleday 1975, for any model."""

from dataclasses import dataclass
from typing import Any

from mse import FROM_MODEL, Advice, InputError, NonNegative, Perceived, ReferencePoints, Rule, Share


def _require_two_seasons(seasons: tuple[str, ...], what: str) -> None:
    if set(seasons) != {"summer", "winter"}:
        raise InputError(f"{what} needs a model with a summer and a winter fishery, such as gulf_cod.")


@dataclass(frozen=True, kw_only=True)
class ConstantF(Rule):
    """The same F every year."""

    in_words = "Fish at F {f} every year."

    f: NonNegative = FROM_MODEL  # the model's target F
    summer_share: Share | None = None  # of F; the seasons share it equally by default

    def __call__(self, stock: Perceived) -> Advice:
        if self.summer_share is None:
            return Advice(f=self.f)
        return Advice(f={"summer": self.f * self.summer_share, "winter": self.f * (1 - self.summer_share)})

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"f": points.f_target}

    def check_seasons(self, seasons: tuple[str, ...]) -> None:
        if self.summer_share is not None:
            _require_two_seasons(seasons, "rule.summer_share")


@dataclass(frozen=True, kw_only=True)
class SeasonalF(Rule):
    """A constant F, given as its summer and its winter part."""

    in_words = "Fish at F {summer_f} in summer and {winter_f} in winter."

    summer_f: NonNegative = FROM_MODEL  # half the model's target F
    winter_f: NonNegative = FROM_MODEL  # likewise

    def __call__(self, stock: Perceived) -> Advice:
        return Advice(f={"summer": self.summer_f, "winter": self.winter_f})

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return dict.fromkeys(("summer_f", "winter_f"), points.f_target / 2)

    def check_seasons(self, seasons: tuple[str, ...]) -> None:
        _require_two_seasons(seasons, "Rule seasonal_f")


@dataclass(frozen=True, kw_only=True)
class _InOneSeason(Rule):
    other_f: NonNegative | None = None  # in each of the other seasons; they are closed by default

    def elsewhere(self, season: str, stock: Perceived) -> dict[str, float]:
        """The F of each season but this one, by name. It is empty where those seasons are closed."""
        return {} if self.other_f is None else {other: self.other_f for other in stock.seasons if other != season}

    def check_seasons(self, seasons: tuple[str, ...]) -> None:
        if self.other_f and len(seasons) == 1:
            raise InputError("rule.other_f needs a model with more than one season, such as gulf_cod.")


@dataclass(frozen=True, kw_only=True)
class ConstantCatch(_InOneSeason):
    """The same quota every year, taken in one season."""

    in_words = "Catch {catch} every year."

    catch: NonNegative = FROM_MODEL  # t; half the catch at the model's target F
    season: str | None = None  # the spawning season

    def __call__(self, stock: Perceived) -> Advice:
        season = self.season or stock.spawning_season
        return Advice(catch={season: self.catch}, f=self.elsewhere(season, stock))

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"catch": points.catch_at_target / 2}

    def check_seasons(self, seasons: tuple[str, ...]) -> None:
        super().check_seasons(seasons)
        self.check_choice("season", seasons)


@dataclass(frozen=True, kw_only=True)
class BiomassTarget(_InOneSeason):
    """Fish down to a spawning biomass, and not at all if the stock is below it."""

    in_words = "Fish down to a spawning biomass of {target} t, and not below it."

    target: NonNegative = FROM_MODEL  # t; the SSB at the model's target F

    def __call__(self, stock: Perceived) -> Advice:
        season = stock.spawning_season
        return Advice(leave={season: self.target}, f=self.elsewhere(season, stock))

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"target": points.ssb_at_target}
