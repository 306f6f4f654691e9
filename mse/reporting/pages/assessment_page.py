"""The report of `mse assess`."""

from collections.abc import Iterator

import numpy as np

from mse.base.wording import Quantity, variable
from mse.reporting.figures import assessment_figures as draw
from mse.reporting.figures.drawing import to_draw
from mse.reporting.pages.page import Page, Picture, Section, Table, numbers, words
from mse.results import Result
from mse.results.findings.stocks import SERIES, assessment_findings


def assessment_page(result: Result) -> Page:
    """The report of `mse assess`: the estimates, and the diagnostics of the fit."""
    past, values, is_good = result.history, result.parameters, result.info["converged"]
    pictures = [Picture(name, f"{variable(name).label}.", to_draw(draw.estimate, result, name)) for name in SERIES]
    pictures += [
        Picture("f_at_age", "F at each age.", to_draw(draw.f_at_age, result)),
        Picture("year_classes", "Recruits against the spawners that gave them.", to_draw(draw.year_classes, result)),
    ]
    sections = [Section("The stock", pictures=pictures), *_retrospective(result), *(_fits(result) if is_good else ())]
    estimates = numbers(Quantity("Estimate"), values.value, values.lower, values.upper)
    sections.append(
        Section("Parameters", tables=[Table({"Parameter": words(values.parameter), "Estimate": estimates})])
    )
    columns = {
        variable(name).title: numbers(variable(name), past[name], past[f"{name}_lower"], past[f"{name}_upper"])
        for name in SERIES
    }
    sections.append(Section("By year", tables=[Table({"Year": words(past.year)} | columns, "With 95 % intervals.")]))
    subtitle = (
        f"State-space model: {len(values)} parameters, {result.observations.fitted.count():,} observations, "
        f"log likelihood {result.info['log_likelihood']:.2f}"
    )
    title = f"Assessment of {result.info['assessment']['name']}"
    return Page(title, subtitle if is_good else "Not converged", list(assessment_findings(result)), sections)


def _retrospective(result: Result) -> Iterator[Section]:
    if result.mohn.peels.any():
        rho = result.mohn.set_index("series").rho
        pictures = [
            Picture(
                f"retro_{name}",
                f"{variable(name).label}. Mohn's rho is {rho[name]:.2f}.",
                to_draw(draw.retrospective, result, name),
            )
            for name in rho.index
        ]
        text = (
            "The fit repeated without the last years. Mohn's rho is the mean relative error of each one's last value."
        )
        yield Section("Retrospective analysis", text, pictures=pictures)


def _fits(result: Result) -> Iterator[Section]:
    pictures = []
    for number, (survey, rows) in enumerate(result.observations.groupby("survey", sort=False), start=1):
        spread = f"Their mean is {rows.residual.mean():.2f} and their SD {np.nanstd(rows.residual):.2f}."
        pictures += [
            Picture(f"fit_{number}", f"{survey}: observed (dots) and fitted.", to_draw(draw.fitted, result, survey)),
            Picture(f"residuals_{number}", f"{survey}: residuals. {spread}", to_draw(draw.residuals, result, survey)),
        ]
    text = (
        "Residuals are one step ahead: each observation against what those before it predict. If the model is right, "
        "they have a mean of 0 and an SD of 1, and no runs of one colour."
    )
    yield Section("The fit to the data", text, pictures=pictures)
