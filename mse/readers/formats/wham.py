"""A saved fit of WHAM, the Woods Hole Assessment Model, for one stock in one region."""

from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.observation.survey import Survey
from mse.readers.draft import TOTALS, Draft, Table, age_pair
from mse.readers.files import refusal
from mse.readers.folding import join_fleets
from mse.readers.formats.surveys import BY_WEIGHT, add_index, in_numbers
from mse.readers.r.binary import RObject


def wham(fit: RObject, path: Path, name: str) -> Draft:
    data, report = fit["input"]["data"], fit["rep"]
    if max(data["n_stocks"].array.max(initial=1), data["n_regions"].array.max(initial=1)) > 1:
        raise refusal(path, "this WHAM fit has several stocks or regions. Export one as a plain table at age.")
    draft = Draft(path, "WHAM", path.resolve().parent.name if name.startswith("fit") else name, plus_group=True)
    draft.in_table_units = TOTALS
    years, ages = fit["years"].array.astype(int), np.arange(1, int(data["n_ages"].array[0]) + 1)
    is_by_stock = report["NAA"].array.ndim > 2  # later versions put stocks, regions and fleets before the years

    def by_age(values: Array) -> Array:
        """(…, ages, years), without the years of a projection."""
        return values[..., : len(years), :].swapaxes(-1, -2)

    def one(values: Array) -> Array:
        return by_age(values.reshape(values.shape[-2:]))

    f = by_age(report["FAA"].array if is_by_stock else report["FAA"].array.swapaxes(0, 1))
    weights = by_age(data["waa"].array)
    catch_weights = weights[data["waa_pointer_fleets"].array.astype(int) - 1]
    spawning = np.broadcast_to(data["fracyr_SSB"].array.ravel()[: len(years)], f.shape[1:])
    tables = join_fleets(f, catch_weights, np.ones(1), catch_weights) | {
        "numbers": one(report["NAA"].array),
        "natural_mortality": one(report["MAA"].array),
        "maturity": one(data["mature"].array),
        "stock_weight": weights[int(data["waa_pointer_ssb"].array[0]) - 1],
        "f_before_spawning": spawning,
        "m_before_spawning": spawning,
    }
    draft.tables = {quantity: Table(ages, years, table, path) for quantity, table in tables.items()}
    if fit["opt"]["convergence"].array.any():
        draft.note(
            "WHAM says that this fit has not converged, so its estimates may be far out.",
            "not_converged",
            "assessment",
            "critical",
        )
    draft.note("WHAM numbers its ages from 1, and the stock weights are those at spawning.", "ages_from_one")
    if len(f) > 1:
        draft.note(f"The {len(f)} fleets are folded into one.", "fleets_folded")
    draft.fbar_ages = age_pair(data["Fbar_ages"].array.min(), data["Fbar_ages"].array.max())
    draft.state("ssb", years, report["SSB"].array.ravel())
    draft.state("catch", years, report["pred_catch"].array.sum(axis=1))
    _add_uncertainty(draft, fit["sdrep"], years)
    if (deviations := report["NAA_devs"].array).size:  # the years of a projection have none
        sd = deviations.reshape(deviations.shape[-2:])[: len(years) - 1].std(axis=0)
        draft.survival_sd = sd if sd[1:].max() > 1e-3 else None

    with draft.reading_surveys():
        shares = by_age(data["catch_paa"].array) * data["use_catch_paa"].array.T[:, None]
        totals = data["agg_catch"].array.T
        caught = [
            np.where(each[0] > 0, in_numbers(*each), 0) for each in zip(totals, shares, catch_weights, strict=True)
        ]
        draft.add_catch(ages, years, np.sum(caught, axis=0))
        names = fit["input"]["index_names"].strings
        for index, shares in enumerate(by_age(data["index_paa"].array)):
            own = weights[int(data["waa_pointer_indices"].array[index]) - 1]
            add_index(
                draft,
                Survey(
                    name=names[index] if names else f"index_{index + 1}",
                    ages=ages,
                    years=years,
                    values=shares * data["use_index_paa"].array[:, index],
                    start=(time := data["fracyr_indices"].array[:, index].mean()),
                    end=time,
                    plus_group=True,
                ),
                totals=data["agg_indices"].array[:, index] * data["use_indices"].array[:, index],
                total_weights=own if data["units_indices"].array[index] == BY_WEIGHT else None,
                share_weights=own if data["units_index_paa"].array[index] == BY_WEIGHT else None,
            )
    return draft


def _add_uncertainty(draft: Draft, report: RObject, years: Array) -> None:
    """From TMB's sdreport, or from the matrix of its summary."""
    names, sds = report["value"]["names"].strings, report["sd"].array
    if report.dimnames:
        names, sds = report.dimnames[0], report.array[:, 1]
    draft.state("ssb_log_sd", years, sds[np.array(names, str) == "log_SSB"])
