"""A user's own stock, from the file of its assessment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Assessment,
    Conditions,
    Count,
    InputError,
    Lanes,
    Note,
    Pasts,
    PointSource,
    Positive,
    ReadOptions,
    read_assessment,
)
from operating_models import regime_shifts
from operating_models.age_structured import AgeStructured
from operating_models.fitted_curve import FittedCurve
from operating_models.recent import Recent

READ_KEYS = tuple(key.name for key in fields(ReadOptions))
RECENT_YEARS = 3
STEEPEST_SELECTION, DRAWN_PASTS = 10, 250
FEW_ITERATIONS, LEAST_SSB_SD, FAR_APART = 100, 0.02, 3


@dataclass(frozen=True, kw_only=True)
class AssessedStock(FittedCurve, ReadOptions):
    """Your own stock, projected from the last year of its assessment."""

    long_term: ClassVar[Mapping[str, Any]] = {
        "recent_years": 10,
        "resample": True,
        "curve": "mixture",
        "recruit_clip": 3,
        "numbers_sd": 0.2,  # EqSim takes the best estimate's history alone
    }
    noise_keys: ClassVar[tuple[str, ...]] = (*AgeStructured.noise_keys, "residuals", "ensemble", "weights")

    path: str | Path | None = None
    official_points: bool = True  # use the reference points that the file carries
    blim_method: Literal["lowest_good", "break"] = "lowest_good"  # without an official one; break is a hockey stick's
    target_method: Literal["stochastic", "equilibrium"] = "stochastic"  # of the default F, without an official F_msy
    recent_years: Count | tuple[int, int] | None = None  # of biology and selection: 3, so many, or [first,last]
    resample: bool | None = None  # draw one of those years each year, rather than take their mean
    ensemble: tuple[
        str | Path, ...
    ] = ()  # further assessments of this stock, from which replicates take their pasts too
    weights: tuple[Positive, ...] = ()  # of `path`, and then of each of those; equal by default
    linf: Positive | None = None  # cm; with `growth_k` it gives the stock lengths, by von Bertalanffy
    growth_k: Positive | None = None
    growth_t0: Annotated[float, Field(lt=0.5)] = 0.0

    def validate(self) -> None:
        super().validate()
        if isinstance(self.recent_years, tuple):
            self.check_span("recent_years")
        if self.path is None:
            raise InputError("model=assessment needs model.path, the assessment's file or folder.")
        if len(self.weights) not in (0, 1 + len(self.ensemble)) or (self.weights and not self.ensemble):
            raise InputError("model.weights needs one for model.path, and one for each file of model.ensemble.")
        if self.ensemble and self.numbers_sd is not None:
            raise InputError(
                "model.numbers_sd sets aside all uncertainty in the past, and so model.ensemble. Give one."
            )
        if (self.linf is None) != (self.growth_k is None) or (self.growth_t0 and not self.linf):
            raise InputError("A growth curve needs both model.linf and model.growth_k.")

    def idle_keys(self) -> dict[str, str]:
        idle, given = super().idle_keys(), self.given_points()
        if self.recruit_sd == 0:
            idle["model.recruit_clip"] = "without model.recruit_sd"
        if len(self._years) == 1:
            idle["model.resample"] = "with one recent year"
        if not self.assessment.official:
            idle["model.official_points"] = "as the file has none"
        if given.keys() & {"blim", "bpa"}:
            idle["model.blim_method"] = "beside an official B_lim"
        return idle

    def but(self, **changes: Any) -> Self:
        other = super().but(**changes)
        if "assessment" in vars(self) and not changes.keys() & {"path", *READ_KEYS}:
            vars(other)["assessment"] = self.assessment  # so that the file is read once
        return other

    def for_long_term(self, break_at: float | None = None) -> Self:
        if break_at:
            return self.but(curve="hockey_stick", curve_a=None, curve_b=break_at, resample=False)
        own = self.but(curve_a=None, curve_b=None) if self._is_as_fitted else self
        own = own.but(ensemble=(), weights=()) if own.ensemble else own
        usual = dict(self.long_term, recent_years=min(self.long_term["recent_years"], len(self.assessment.years)))
        if own.curve_b:
            del usual["curve"]
        return own.but(**{key: value for key, value in usual.items() if getattr(own, key) is None})

    def read(self) -> Assessment:
        return read_assessment(str(self.path), **{key: getattr(self, key) for key in READ_KEYS})

    @cached_property
    def assessment(self) -> Assessment:
        return self.read()

    def first_year(self) -> int:
        return int(self.assessment.years[-1]) + 1

    def files(self) -> tuple[Path, ...]:
        given = (Path(self.survey_file).expanduser(),) if self.survey_file else ()
        return (*(file for each in self._members for file in each.assessment.files), *given)

    @cached_property
    def _members(self) -> list[Self]:
        alone = self.but(ensemble=(), weights=()) if self.ensemble else self
        return [alone, *(alone.but(path=path) for path in self.ensemble)]

    def given_points(self) -> dict[str, tuple[float, str]]:
        in_file = self.assessment.official if self.official_points else {}
        source = PointSource("official, from the file", "official")
        return {name: (value, source) for name, value in in_file.items()} | super().given_points()

    def default_blim(self) -> float:
        given = self.given_points()
        if given.keys() & {"blim", "bpa"}:
            return given["blim"][0] if "blim" in given else given["bpa"][0] / 1.4
        return self._lowest_good if self.blim_method == "lowest_good" else self._pairs.hockey_break

    def variants(self) -> dict[str, dict[str, Any]]:
        variants = self._other_recruitment()
        if not self.given_points().keys() & {"blim", "bpa"}:
            others = {round(blim) for blim in self.blim_candidates().values()} - {round(self.default_blim())}
            variants |= {f"B_lim is {blim:,} t": {"blim": blim} for blim in sorted(others) if blim}
        return variants

    def tables(self, now: Conditions) -> dict[str, Lanes]:
        own = self.own(now.noise)
        recent = self._recent if own is None else self._own_recent
        tables = recent.mean(own) | self._lengths
        if self.resample and self.noise and not now.noise.quiet:
            biology, fishery = (
                now.noise.by_replicate.choice(stream, len(self._years)) for stream in ("biology", "fishery")
            )
            tables |= recent.drawn(biology, fishery, own)
        return tables

    def selection_draws(self) -> Array | None:
        return np.asarray(self._own_recent.mean(np.arange(self.pasts.count))["selection"]) if self.pasts else None

    @cached_property
    def pasts(self) -> Pasts | None:
        if not self.noise or self.numbers_sd is not None:
            return None
        if not self.ensemble:
            return Pasts.of(self.assessment, self.noise)
        pools = [each.pasts or Pasts.assumed(each.assessment, self.noise * each.start_sd) for each in self._members]
        return Pasts.mixed(pools, self.weights or [1] * len(pools))

    @cached_property
    def start_sd(self) -> float:
        """Where the file states the SD of its last SSB, that which gives year 1's SSB the same."""
        past = self.assessment
        if self.numbers_sd is not None or not past.ssb_sd or not past.ssb[-1]:
            return super().start_sd
        spawners = np.nan_to_num(past.survivors) * (past.maturity * past.stock_weight)[:, -1]
        return float(past.ssb_sd / np.sqrt((1 + np.sum((spawners / spawners.sum()) ** 2)) / 2))

    def fit_configuration(self) -> Any:
        seen = self.assessment.observations
        return seen.configuration if seen.is_fitted else None

    def fleets(self) -> Sequence[Any]:
        return (self.pasts or self._best_past).fleets

    @cached_property
    def _best_past(self) -> Pasts:
        return Pasts.assumed(self.assessment, 0.0, count=1)

    def data_range(self) -> tuple[float, float]:
        ssb = np.concatenate([each.assessment.ssb for each in self._members])
        return float(ssb.min()), float(ssb.max())

    def recorded(self) -> dict[str, Array]:
        pasts = [self.history()]
        if self.pasts:
            some = np.linspace(0, self.pasts.count - 1, DRAWN_PASTS).astype(int)
            pasts.append(self._fished(self.pasts.tables, range(len(self.assessment.years)), some))
        return {
            name: np.hstack([[year.value(name) for year in years] for years in pasts]).T
            for name in ("ssb", "catch", "f", "recruits")
        }

    def in_words(self) -> tuple[str, str]:
        past = self.assessment
        ages = f"ages {past.ages[0]}–{past.ages[-1]}{'+' * past.plus_group}"
        stock = f"The assessment of {past.years[0]}–{past.years[-1]} in the file ({past.format}), with {ages}."
        if not self.noise:
            return stock, super().in_words()[1]
        if self.pasts:
            start = f"past is {self.pasts.source}"
        elif past.ssb_sd and self.numbers_sd is None:
            start = f"starting stock has the file's log SD of {past.ssb_sd:.2g}"
        else:
            start = f"starting numbers have an assumed log SD of {self.start_sd:.2g}"
        return stock, f"Each replicate's {start}. Recruitment then varies from year to year."

    def _uncertainty(self) -> Iterator[str]:
        if not self.noise:
            return
        if self.numbers_sd is not None:
            if self.assessment.iterations or self.assessment.observations.is_fitted:
                yield Note(
                    "The starting numbers have model.numbers_sd, and the file's own uncertainty is set aside whole.",
                    "uncertainty_set_aside",
                    "uncertainty",
                )
            return
        if self.pasts:
            has_error = self.pasts.survival_sd.any() and self.survival_sd is None
            survival = " Survival has its process error." if has_error else ""
            yield Note(f"Each replicate's past is {self.pasts.source}.{survival}", "drawn_history", "uncertainty")
        for each in self._members:
            yield from each._of_own_file(each.assessment.name if self.ensemble else "the file")
        if (last := np.array([each.assessment.ssb[-1] for each in self._members])).max() > FAR_APART * last.min():
            yield (
                f"Check: the last SSB of the ensemble's files runs from {last.min():,.0f} to {last.max():,.0f} t. Are "
                "they of one stock, and in the same units? The reference points are those of the first."
            )

    def _of_own_file(self, file: str) -> Iterator[str]:
        past = self.assessment
        if past.iterations and (count := next(iter(past.iterations.values())).shape[-1]) < FEW_ITERATIONS:
            yield Note(
                f"{file} has only {count} iterations, which say little of the tails that decide a 5 % risk.",
                "few_iterations",
                "uncertainty",
                "medium",
            )
        if self.pasts:
            return
        if not past.ssb_sd:
            yield Note(
                f"{file} gives no uncertainty that can be used, so the starting numbers have an assumed log "
                f"SD of {self.start_sd:g} at each age, and the risks may be too low. Give your own as model.numbers_sd.",
                "uncertainty_assumed",
                "uncertainty",
                "high",
            )
        elif past.ssb_sd < LEAST_SSB_SD:
            yield Note(
                f"{file} gives its last SSB a log SD of only {past.ssb_sd:.1g}. A column ssb_sd is in tonnes, "
                "and is no CV. Or give model.numbers_sd.",
                "ssb_sd_small",
                "uncertainty",
                "medium",
            )
        else:
            yield Note(
                f"The starting numbers have the log SD that {file} states for its last SSB, {past.ssb_sd:.2f}.",
                "ssb_sd_stated",
                "uncertainty",
            )

    def _breaks(self) -> Iterator[str]:
        if self._shift:
            yield self._shift.check()
        yield from regime_shifts.trends(self.assessment)
        now, last = self.quiet(), self.past[-1][0]
        first = self.expose(self.start(now), 0, now)
        as_last = replace(last.exposed, numbers=first.numbers)
        yield from regime_shifts.jump(self.assessment, first.ssb(last.f).item(), as_last.ssb(last.f).item())

    def notes(self) -> tuple[str, ...]:
        first, last = self.assessment.years[0] + self._years[[0, -1]]
        how = "are resampled from" if self.resample and self.noise else "are the means of"
        biology = f"Year 1 is {self.first_year()}. Biology and selection {how} {first}–{last}."
        notes = [Note(biology, "recent_biology", "biology"), *self._curve_notes()]
        notes += [*self._uncertainty(), *self._breaks()]
        if not self.given_points().keys() & {"blim", "bpa"}:
            basis = "the mean of the three lowest SSBs that gave above-median recruitment"
            notes.append(
                f"Check: B_lim is a guess: {self.default_blim():.7g} t, "
                f"{'the break of a hockey stick' if self.blim_method == 'break' else basis}. "
                "Give the official one as model.blim; mse refpoints shows other candidates."
            )
        if (selection := np.ravel(self._recent.mean()["selection"])).max() > STEEPEST_SELECTION:
            notes.append(
                f"Check: in {first}–{last}, F at age {self.assessment.ages[selection.argmax()]} was "
                f"{selection.max():,.0f} times Fbar, so a usual Fbar would wipe out that age. "
                "Choose years with a fishery, as model.recent_years, or other model.fbar_ages."
            )
        return (*self.assessment.notes, *notes)

    @cached_property
    def _years(self) -> Array:
        """Where the recent years are in the tables."""
        years, recent = self.assessment.years, self.recent_years or min(RECENT_YEARS, len(self.assessment.years))
        first, last = recent if isinstance(recent, tuple) else (years[-1] + 1 - recent, years[-1])
        if first < years[0] or last > years[-1] + bool(self.assessment.observations.next_biology):
            shown = list(recent) if isinstance(recent, tuple) else recent
            raise InputError(f"model.recent_years={shown} is more than the {years[0]}–{years[-1]} in the file.")
        return np.arange(first, last + 1) - years[0]

    @cached_property
    def _recent(self) -> Recent:
        return Recent(self.assessment, self._years)

    @cached_property
    def _own_recent(self) -> Recent:
        return Recent(self.pasts.tables, self._years) if self.pasts else self._recent

    @cached_property
    def _lengths(self) -> dict[str, Lanes]:
        """In the middle of the year, when fish are caught."""
        if not (self.linf and self.growth_k):
            return {}
        ages = self.assessment.ages[:, None] + 0.5
        return {"length": self.linf * -np.expm1(-self.growth_k * (ages - self.growth_t0))}
