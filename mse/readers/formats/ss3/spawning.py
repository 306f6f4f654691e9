"""A report's spawning output, which may count eggs or pups, as maturity and a spawning biomass in tonnes."""

import numpy as np

from mse.base.arrays import Array
from mse.readers.draft import Draft
from mse.readers.files import refusal
from mse.readers.folding import ratio
from mse.readers.formats.ss3.report import Record, Report

AS_A_WEIGHT = (0.35, 1.5)  # the most output for a fish's weight: half where males count too, more if it grows first


def spawning(
    report: Report, draft: Draft, selection: list[Record], durations: Array, numbers: Array, z: Array, weight: Array
) -> dict[str, Array]:
    """Maturity, stock weight and the shares before spawning that give the report's SSB.

    `numbers`, `z` and `weight` (kg) are (ages, years, seasons, parts), at or from the start of each season.
    `durations` are the seasons' shares of the year, and `selection` the rows of AGE_SELEX.
    """
    season, stated = _season(report), _stated_output(report)
    output = _output(report, draft, selection, season)
    elapsed = _elapsed(report, durations, season, stated, numbers * output, z)
    share = (stated / (numbers * np.exp(-z * elapsed) * output).sum((0, 2, 3)))[:-1]
    share /= 1000 ** np.round(np.log10(share[0]) / 3) if share[0] > 0 else 1  # tables may count eggs in other units
    if report.sexes == 2:
        draft.note(
            "SSB counts females only, so maturity is the mature females' share of all biomass.", "female_ssb", "biology"
        )
    if report.sexes == 1 and np.ptp(share) < 0.002 and share[0] < 0.99:  # it is multiplied by a fraction female
        draft.note(
            f"SSB counts females only, {share.mean():.0%} of the stock; maturity includes that.",
            "female_ssb",
            "biology",
        )
        females = share.mean()
    else:
        females = 1.0
    if (factor := _weight_per_egg(report, draft, season, output, weight)) is None:
        draft.state("ssb", report.years, stated, "t")
    else:
        output = output * factor
        draft.state("ssb", report.years, _mature_biomass(report), "t")
    weight = np.maximum(weight, output)
    time_of_year = durations[:season].sum() + elapsed * durations[season]
    draft.note(f"Spawning is {time_of_year:.0%} into the year.", "spawning_time", "biology")
    before = np.full(report.shape, elapsed)
    return {
        "maturity": females * ratio(output, weight),
        "stock_weight": weight,
        "f_before_spawning": before,
        "m_before_spawning": before,
    }


def _stated_output(report: Report) -> Array:
    if not np.isnan(stated := report.derived("SSB")).all():
        return stated
    return report.total([row for row in report.records("TIME_SERIES", "Bio_all") if row["SpawnBio"] != "_"], "SpawnBio")


def _season(report: Report) -> int:
    """From 0. Where DEFINITIONS does not give it, it is the one for which the time series has spawners."""
    rows = report.records("TIME_SERIES", "Bio_all")
    spawned = (row.whole("Seas") for row in rows if row["Era"] == "TIME" and row.get("SpawnBio", "_") != "_")
    season = int(next(iter(report.setting("Spawn_seas")), 0) or next(spawned, 1)) - 1
    if not 0 <= season < report.shape[2]:
        raise refusal(report.path, f"it spawns in season {season + 1} of {report.shape[2]}.")
    return season


def _output(report: Report, draft: Draft, selection: list[Record], season: int) -> Array:
    """Of one fish."""
    output = report.held([row for row in selection if row["Factor"] == "Fecund"], every_season=True)
    if np.isnan(output).all():
        output = report.last_biology("Mat*Fecund")
        if np.isnan(output).all():
            raise refusal(report.path, "it has no Fecund rows in AGE_SELEX, and no biology at age, so it gives no SSB.")
        draft.note(
            "the report has no maturity by year, so that of its last year is used for all.",
            "last_maturity_used",
            "biology",
            "low",
        )
    output = np.nan_to_num(output)
    output[:, :, np.arange(report.shape[2]) != season] = 0
    output[0] = 0  # spawners are counted before the year's recruits arrive
    return output


def _elapsed(report: Report, durations: Array, season: int, stated: Array, spawn: Array, z: Array) -> float:
    """The share of the season before spawning. The first 3.30s do not say, but their SSB shows it."""
    if month := report.setting("Spawn_month"):
        return float(np.clip(((month[0] - 1) / 12 - durations[:season].sum()) / durations[season], 0, 1))

    def misfit(share: float) -> float:
        """Whatever the fraction female."""
        return float(np.std(np.log(stated / (spawn * np.exp(-z * share)).sum((0, 2, 3)))[:-1]))

    return float(min(np.arange(0, 1, 1 / 24 / durations[season]), key=misfit))


def _weight_per_egg(report: Report, draft: Draft, season: int, output: Array, weight: Array) -> Array | None:
    """None where the output is a biomass already."""
    eggs, mature = (report.last_biology(name)[:, :, [season]] for name in ("Mat*Fecund", "Mat_F_wtatage"))
    most = float(np.median(ratio(output, weight)[:, :-1].max(axis=(0, 2, 3))))
    is_known = (eggs > 0) & (mature > 0) & (report.setting("Empirical_wt_at_age(0,1)") != [1])
    if is_known.any():
        factor, how = np.where(is_known, mature / np.where(is_known, eggs, 1), 0), "the mature females' biomass"
        if np.allclose(factor[is_known], 1, rtol=0.01):
            return None
    elif most == 0 or AS_A_WEIGHT[0] < most < AS_A_WEIGHT[1]:
        return None
    else:
        factor, how = np.array(1 / most), "a biomass, with the age that gives most for its weight taken as all mature"
    last_output = _stated_output(report)[-2]
    last = f" In {report.years[-2]} the file's own is {last_output:.6g}." if last_output > 0 else ""
    draft.note(
        f"the file's spawning output is eggs or young, not a weight. SSB here is {how}.{last}",
        "spawning_output_not_weight",
        "units",
        "medium",
    )
    return factor


def _mature_biomass(report: Report) -> Array:
    rows = {row["Yr"]: row for row in report.records("SPAWN_RECRUIT", "mature_bio", within=100) if "mature_bio" in row}
    return np.array(
        [rows[year].numbers(["mature_bio"])[0] if year in rows else np.nan for year in map(str, report.years)]
    )
