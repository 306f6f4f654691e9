"""A saved fit of WHAM, the Woods Hole Assessment Model, for one stock in one region.

Its arrays end in (years, ages), and may run on into a projection. Version 2 puts stocks, regions and fleets before
the years, and may cut the year into seasons.
"""

from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.readers.draft import TOTALS, Draft, Table, Tables, age_pair
from mse.readers.files import refusal
from mse.readers.folding import fold, join_fleets
from mse.readers.formats.indices import BY_WEIGHT, Index, add_index, name_unused_precision
from mse.readers.formats.surveys import in_numbers
from mse.readers.r.binary import RObject

LEAST_SURVIVAL_SD = 1e-3  # below this, only the recruits have deviations


def wham(fit: RObject, path: Path, name: str) -> Draft:
    """The draft of a fitted model that was saved at `path`, for the stock of this name."""
    data, report = fit["input"]["data"], fit["rep"]
    if max(data["n_stocks"].array.max(initial=1), data["n_regions"].array.max(initial=1)) > 1:
        raise refusal(path, "this WHAM fit has several stocks or regions. Export one as a plain table at age.")
    name = path.resolve().parent.name if name.startswith("fit") else name
    draft = Draft(path, "WHAM", name, plus_group=True, in_table_units=TOTALS)
    years = fit["years"].array.astype(int)
    ages = np.arange(1, int(data["n_ages"].array[0]) + 1)
    if fit["opt"]["convergence"].array.any():
        text = "WHAM says that this fit has not converged, so its estimates may be far out."
        draft.note(text, "not_converged", "assessment", "critical")
    draft.note("WHAM numbers its ages from 1, and the stock weights are those at spawning.", "ages_from_one")
    tables = _tables(draft, fit, len(years))
    draft.tables = {quantity: Table(ages, years, table, path) for quantity, table in tables.items()}
    draft.fbar_ages = age_pair(data["Fbar_ages"].array.min(), data["Fbar_ages"].array.max())
    draft.state("ssb", years, report["SSB"].array.ravel())
    draft.state("catch", years, report["pred_catch"].array.sum(axis=1))
    _add_uncertainty(draft, fit["sdrep"], years)
    _add_survival_error(draft, fit, len(years))
    draft.contents.holds("setting", _processes_left_out(fit))

    with draft.reading_surveys():
        draft.add_catch(ages, years, _catch(data, len(years)))
        name_unused_precision(draft)
        for number in range(len(data["index_paa"].array)):
            add_index(draft, _index(fit, number, len(years)), ages, years, tables)
    return draft


def _by_age(array: RObject, years: int) -> Array:
    """(…, ages, years), without the years of a projection."""
    return array.array[..., :years, :].swapaxes(-1, -2)


def _one_table(array: RObject, years: int) -> Array:
    """(ages, years), of the one stock and region."""
    table = _by_age(array, years)
    return table.reshape(table.shape[-2:])


def _weights(data: RObject, of: str, years: int) -> Array:
    """kg, (tables, ages, years): those of the `fleets`, the `indices` or the `ssb`."""
    return _by_age(data["waa"], years)[data[f"waa_pointer_{of}"].array.astype(int) - 1]


def _season_lengths(data: RObject) -> Array:
    """As shares of the year."""
    lengths = data["fracyr_seasons"].array
    return lengths if lengths.size else np.ones(1)


def _season_start(data: RObject, seasons: str, number: int = 0) -> float:
    """The share of the year before the season of the spawning, or of an index. Version 2 counts their times from it."""
    season = int(data[seasons].array[number]) if data[seasons].array.size else 1
    return float(_season_lengths(data)[: season - 1].sum())


def _tables(draft: Draft, fit: RObject, years: int) -> Tables:
    """Each (ages, years)."""
    data, report = fit["input"]["data"], fit["rep"]
    is_version_2 = report["NAA"].array.ndim > 2
    f = report["FAA"].array if is_version_2 else report["FAA"].array.swapaxes(0, 1)
    f = f[:, :years].swapaxes(1, 2)  # (fleets, ages, years)
    if len(f) > 1:
        draft.note(f"The {len(f)} fleets are folded into one.", "fleets_folded")
    catch_weights = _weights(data, "fleets", years)
    spawning_time = _season_start(data, "spawn_seasons") + data["fracyr_SSB"].array.ravel()[:years]
    stock = {
        "numbers": _one_table(report["NAA"], years),
        "natural_mortality": _one_table(report["MAA"], years),
        "maturity": _one_table(data["mature"], years),
        "stock_weight": _weights(data, "ssb", years)[0],
        "f_before_spawning": np.broadcast_to(spawning_time, f.shape[1:]),
        "m_before_spawning": np.broadcast_to(spawning_time, f.shape[1:]),
    }
    if data["fleet_seasons"].array.all():
        return join_fleets(f, catch_weights, np.ones(1), catch_weights) | stock
    draft.note(
        "A fleet fishes in some seasons only. The year is folded into one step with the same survivors, SSB and "
        "catch, so F here is that of the whole year, and less than WHAM's rate in the open seasons.",
        "seasons_folded",
    )
    return fold(_by_season(data, stock, f, catch_weights))


def _by_season(data: RObject, stock: Tables, f: Array, catch_weights: Array) -> Tables:
    """The tables as (ages, years, seasons, 1). A fleet's F is a yearly rate, which acts in its open seasons alone."""
    lengths = _season_lengths(data)
    is_open = data["fleet_seasons"].array.reshape(len(f), 1, 1, len(lengths))
    catch_weights = catch_weights[..., None]
    tables = join_fleets(f[..., None] * is_open * lengths, catch_weights, np.ones(1), catch_weights)
    tables["natural_mortality"] = stock["natural_mortality"][..., None] * lengths
    z = tables["fishing_mortality"] + tables["natural_mortality"]
    tables["numbers"] = stock["numbers"][..., None] * np.exp(z - z.cumsum(axis=-1))

    spawning_season = int(data["spawn_seasons"].array[0]) - 1
    into_season = stock["m_before_spawning"][..., None] - _season_start(data, "spawn_seasons")
    tables["f_before_spawning"] = tables["m_before_spawning"] = into_season / lengths[spawning_season]
    tables["maturity"] = stock["maturity"][..., None] * (np.arange(len(lengths)) == spawning_season)
    tables["stock_weight"] = stock["stock_weight"][..., None]
    return {quantity: table[..., None] for quantity, table in tables.items()}


def _add_uncertainty(draft: Draft, report: RObject, years: Array) -> None:
    """From TMB's sdreport, or from the matrix of its summary."""
    names, sds = report["value"]["names"].strings, report["sd"].array
    if report.dimnames:
        names, sds = report.dimnames[0], report.array[:, 1]
    draft.state("ssb_log_sd", years, sds[np.array(names, str) == "log_SSB"])


def _add_survival_error(draft: Draft, fit: RObject, years: int) -> None:
    """The SD at each age of the deviations in log numbers. With bias correction their mean is −σ²/2, and not 0."""
    deviations = fit["rep"]["NAA_devs"].array
    if not deviations.size:
        return
    first = 1 if deviations.ndim > 2 else 0  # version 2 has a row of zeros for the first year
    sd = deviations.reshape(deviations.shape[-2:])[first : first + years - 1].std(axis=0)
    if sd[1:].max() < LEAST_SURVIVAL_SD:
        return
    draft.survival_sd = sd
    draft.is_bias_corrected = bool(fit["input"]["data"]["bias_correct_pe"].array.any())
    centre = "mean of 1, as it has bias correction" if draft.is_bias_corrected else "median of 1"
    draft.note(f"The fit's errors in survival have a {centre}.", "survival_error_centre", "uncertainty")


def _processes_left_out(fit: RObject) -> list[str]:
    """Those that the fit has switched on and that no projection of ours continues, by the names of their settings."""
    data, parameters = fit["input"]["data"], fit["parList"]
    is_on = {
        "recruit_model (its own stock–recruit curve)": (data["recruit_model"].array > 2).any(),
        "trans_NAA_rho (correlation in the deviations of numbers)": parameters["trans_NAA_rho"].array.any(),
        "M_re (random effects on M)": parameters["M_re"].array.any(),
        "q_re (random effects on catchability)": parameters["q_re"].array.any(),
        "selblock_models_re (random effects on selectivity)": (data["selblock_models_re"].array > 1).any(),
        "L_model (extra mortality)": data["L_model"].array.any(),
    }
    for name, setting in data.elements.items():
        if name.startswith("Ecov_how"):
            is_on[f"{name} (an effect of the environment)"] = setting.array.any()
    return [name for name in is_on if is_on[name]]


def _catch(data: RObject, years: int) -> Array:
    """Thousands, (ages, years): each fleet's tonnes, shared out by its observed ages. NaN where one was not aged."""
    shares = _by_age(data["catch_paa"], years) * data["use_catch_paa"].array.T[:, None]
    fleets = zip(data["agg_catch"].array.T, shares, _weights(data, "fleets", years), strict=True)
    caught = [np.where(tonnes > 0, in_numbers(tonnes, at_age, weights), 0) for tonnes, at_age, weights in fleets]
    return np.sum(caught, axis=0)


def _index(fit: RObject, number: int, years: int) -> Index:
    """`number` counts from 0."""
    data, names = fit["input"]["data"], fit["input"]["index_names"].strings
    is_used = data["use_indices"].array[:, number] > 0
    times = data["fracyr_indices"].array[:, number]
    time = _season_start(data, "index_seasons", number) + (times[is_used] if is_used.any() else times).mean()
    weights = _weights(data, "indices", years)[number]
    fitted = fit["rep"]["pred_indices"].array
    return Index(
        name=names[number] if names else f"index_{number + 1}",
        start=time,
        end=time,
        totals=data["agg_indices"].array[:, number] * is_used,
        fitted=fitted[:years, number] if fitted.size else None,
        shares=_by_age(data["index_paa"], years)[number] * data["use_index_paa"].array[:, number],
        total_weights=weights if data["units_indices"].array[number] == BY_WEIGHT else None,
        share_weights=weights if data["units_index_paa"].array[number] == BY_WEIGHT else None,
    )
