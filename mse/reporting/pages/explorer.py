"""The numbers behind the report's explorer. templates/explorer.js only chooses among them, and draws."""

from typing import Any

import numpy as np
import pandas as pd

from mse.base.wording import PERIODS, STATISTICS, capital, stated, statistic
from mse.reporting.figures.style import COLOURS
from mse.results import Result
from mse.results.comparison import RISK_LIMIT, Comparison

MOST_RULES, MOST_MODELS, MOST_YEARS = 130, 30, 100_000  # the last over all rules and models
INTERVAL = ["value", "lower", "upper"]
SERIES = {"ssb": ["q50", "q05", "q95"], "catch": ["q50", "q05", "q95"], "below_blim": ["mean"]}


def explorer(result: Result, runs: Comparison) -> dict[str, Any] | None:
    """Rules and models are given by their positions, so that no name is a key."""
    study = result.info.get("study") if result.kind == "study" else None
    if len(runs.points) == 1 and not study:
        return None
    rules, summary, by_year, shapes = _of_study(result, runs) if study else _of_run(runs)
    if study and len(searched := result.by_model.query("set == 'search'").model.unique()) > 1:
        summary = pd.concat([_over_models(result, summary[summary.model.isin(searched)]), summary])
    if study:  # its own values stand, and are all that the first release kept of the front
        summary = pd.concat([_confirmed(result, rules).assign(model=summary.model.iloc[0]), summary])
    names, models = list(rules.rule[:MOST_RULES]), list(summary.model.unique()[:MOST_MODELS])
    summary = summary[summary.rule.isin(names) & summary.model.isin(models)]
    summary = summary.drop_duplicates(["model", "rule", "statistic"])
    by_year = by_year[by_year.rule.isin(names) & by_year.model.isin(models) & by_year.variable.isin(list(SERIES))]
    if len(by_year) > MOST_YEARS * len(SERIES):
        by_year = by_year[by_year.model == runs.models[0]]

    own = _own_settings(study) if study else _usual_settings(runs)
    chosen = [own["objective"], own["across"], *(limit["statistic"] for limit in own["limits"])]
    stems = runs.applicable([name for name in result.info["definitions"] if (summary.statistic == name).any()])
    shown = list(dict.fromkeys([*stems, *chosen]))
    windows = {"": runs.window()} | {f"_{period}": runs.window(f"risk3_{period}") for period in runs.periods}
    windows = {end: span for end, span in windows.items() if end in ("", own["suffix"]) or span != windows[""]}
    summary = summary[summary.statistic.isin([name + suffix for name in shown for suffix in windows])]
    return {
        "isStudy": bool(study),
        "own": own,
        "colours": COLOURS,
        "statistics": [_statistic(name) for name in shown],
        "windows": [
            {"suffix": end, "label": f"{end[1:] or 'main'}{' term' * bool(end)}: {span}"}
            for end, span in windows.items()
        ],
        "models": [_model(runs, name) for name in models],
        "rules": [_rule(own, shapes) for _, own in rules[:MOST_RULES].iterrows()],
        "runs": _runs(summary, by_year, runs.tested if not study else None, names, models),
    }


def _of_run(runs: Comparison) -> tuple[pd.DataFrame, ...]:
    rules = runs.tested if len(runs.tested) else runs.points
    shapes = runs.rule_shape[runs.rule_shape.model == runs.models[0]]
    return rules.drop_duplicates("rule"), runs.summary, runs.by_year, shapes


def _of_study(result: Result, runs: Comparison) -> tuple[pd.DataFrame, ...]:
    _, summary, by_year, shapes = _of_run(runs)
    summary = pd.concat([summary, result.tables.get("front_summary")])
    by_year = pd.concat([by_year, result.tables.get("front_by_year")])
    if "front_rules" in result.tables:
        return result.front_rules, summary, by_year, result.front_shapes
    keys = result.pareto[result.info["study"]["parameters"]].to_dict("records")
    words = [f"{capital('; '.join(stated(*pair) for pair in each.items()))}." for each in keys]
    front = pd.DataFrame({"rule": front_names(result), "role": "front", "in_words": words})
    return pd.concat([front, result.baselines[["rule"]].assign(role="baseline")]), summary, by_year, shapes


def front_names(result: Result) -> list[str]:
    """A name for each row of a study's front. The first has the name under which it was simulated."""
    return [result.points.rule[0], *(f"Rule {number}" for number in range(2, len(result.pareto) + 1))]


def _confirmed(result: Result, rules: pd.DataFrame) -> pd.DataFrame:
    study, screened = result.info["study"], result.tables.get("screened", result.pareto[:0])
    screened = screened.assign(rule=list(rules.rule[rules.role == "screened"]) or None, approximate=True)
    table = pd.concat([result.pareto.assign(rule=front_names(result)), result.baselines, screened])
    parts = (
        table.rename(columns=dict(zip((name, f"{name}_lower", f"{name}_upper"), INTERVAL, strict=True))).assign(
            statistic=name
        )
        for name in study["objectives"] | study["constraints"]
    )
    return pd.concat(part[["rule", "statistic", *INTERVAL, "approximate"]] for part in parts)


def _over_models(result: Result, summary: pd.DataFrame) -> pd.DataFrame:
    """As the study judges a rule. A statistic with no better direction has no worst, and takes the mean."""
    keys, count = result.info["study"]["keys"], summary.model.nunique()
    weights = {name: (entry or {}).get("weight", 1) for name, entry in keys["models"].items()}
    weight = summary.model.map(weights).fillna(1)
    by = [summary.rule, summary.statistic]
    combined = summary[INTERVAL].mul(weight, axis=0).groupby(by).sum().div(weight.groupby(by).sum(), axis=0)
    groups, how = summary.groupby(["rule", "statistic"]), "mean" if keys["aggregate"] == "mean" else "worst"
    if how == "worst":
        better = combined.index.get_level_values(1).map(lambda name: statistic(name).better).to_numpy()
        combined[better > 0], combined[better < 0] = (
            groups[INTERVAL].min()[better > 0],
            groups[INTERVAL].max()[better < 0],
        )
    return combined.reset_index().assign(model=f"the {how} of {count} models")


def _own_settings(study: dict[str, Any]) -> dict[str, Any]:
    names = list(study["objectives"] | study["constraints"])
    objective = next((name for name in names if name.endswith(str(study["keys"]["recommend"]))), names[0])
    limits = [
        {"statistic": name, "sign": 1 if side == "max" else -1, "limit": limit}
        for name, sides in study["constraints"].items()
        for side, limit in sides.items()
        if limit is not None
    ]
    across = next((name for name in names if name != objective), "catch_aav")
    sign = 1 if study["objectives"][objective] == "minimise" else -1
    return {"objective": objective, "sign": sign, "across": across, "limits": limits, "suffix": ""}


def _usual_settings(runs: Comparison) -> dict[str, Any]:
    limits = [{"statistic": "risk3", "sign": 1, "limit": RISK_LIMIT}]
    suffix = runs.risk.removeprefix("risk3")
    return {"objective": "mean_catch", "sign": -1, "across": "catch_aav", "limits": limits, "suffix": suffix}


def _statistic(name: str) -> dict[str, Any]:
    about = statistic(name)
    is_fixed = name.rpartition("_")[2] in PERIODS and name.rpartition("_")[0] in STATISTICS
    keys = {"name": name, "title": about.title, "better": about.better, "isFixed": is_fixed}
    return keys | {"scale": 100 if about.unit == "%" else 1}


def _model(runs: Comparison, name: str) -> dict[str, Any]:
    """One that stands for several, or that only the front was tried on, is drawn as the first."""
    own = runs.on(name if name in runs.models else runs.models[0])
    past = {
        variable: [_numbers(rows[column]) for column in ("calendar_year", *INTERVAL)]
        for variable, rows in own.past.groupby("variable")
        if variable in SERIES
    }
    label = "as evaluated" if name == "assessment" else name
    return {"name": label, "start": own.start, "past": past, "blim": own.point("blim") if name in runs.models else None}


def _rule(row: pd.Series, shapes: pd.DataFrame) -> dict[str, Any]:
    shape = shapes[shapes.rule == row.rule]
    return {"name": row.rule, "role": row.get("role", ""), "shape": [_numbers(shape.ssb), _numbers(shape.f)]} | _about(
        row
    )


def _about(row: pd.Series) -> dict[str, Any]:
    about = {name: row[name] for name in ("in_words", "yaml") if isinstance(row.get(name), str) and row[name]}
    if pd.notna(row.get("tac", np.nan)):
        about["advice"] = f"Advice for {row.advice_year:.0f}: a TAC of {row.tac:,.0f} t, at F {row.f:.3g}."
    return about


def _runs(
    summary: pd.DataFrame, by_year: pd.DataFrame, tested: pd.DataFrame | None, rules: list[str], models: list[str]
) -> list[list[dict[str, Any]]]:
    """By model, and then by rule."""
    runs: dict[Any, dict[str, Any]] = {(model, rule): {"values": {}} for model in models for rule in rules}
    rough = summary.get("approximate", pd.Series(False, summary.index)).eq(True)
    for row, is_rough in zip(summary.itertuples(), rough, strict=True):
        runs[row.model, row.rule]["values"][row.statistic] = _numbers([row.value, row.lower, row.upper], 6)
        if is_rough:
            runs[row.model, row.rule]["isApproximate"] = True
    columns = {name: by_year[name].to_numpy() for name in ("mean", "q05", "q50", "q95")}
    for (model, rule, variable), rows in by_year.groupby(["model", "rule", "variable"]).indices.items():
        runs[model, rule][variable] = [_numbers(columns[name][rows]) for name in SERIES[variable]]
    for _, row in () if tested is None or len(models) == 1 else tested.iterrows():
        runs.get((row.model, row.rule), {}).update(_about(row))
    return [[runs[model, rule] for rule in rules] for model in models]


def _numbers(values: Any, digits: int = 4) -> list[float | None]:
    """Short, and with null for what JSON cannot hold."""
    return [
        None if not np.isfinite(value) else round(value) if abs(value) >= 1e4 else float(f"{value:.{digits}g}")
        for value in np.asarray(values, float).tolist()
    ]
