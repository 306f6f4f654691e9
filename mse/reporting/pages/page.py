"""What a report is made of, and how it is written: one HTML file, beside its figures."""

import re
import shlex
import warnings
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import distribution, version
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from mse.base.notes import CHECK, Note, checks
from mse.base.processes.background_import import shared_out
from mse.base.wording import Quantity, variable
from mse.reporting.figures.style import style
from mse.results import Result, atomic

MOST_ROWS, DPI = 400, 170
UNIT = re.compile(r"\d (%|t\b)|\((t a|per) year\)")  # no line break within these
AMONG_FINDINGS = {"perfect_knowledge"}  # codes of the notes that a page does not repeat at its foot
TONES = {
    "good": ("met", "holds", "passes", "yes", "within"),
    "bad": ("not met", "differs", "fails", "no", "exceptional"),
}  # other verdicts are open


class Cell(NamedTuple):
    """One cell of a table. Its text is escaped when the page is written."""

    text: str
    order: float | None = None  # a number sorts by this
    below: str = ""  # small print, such as an interval
    shade: float = 0.0  # from 0 to 1
    kind: str = ""  # a class of the style sheet


@dataclass(frozen=True)
class Table:
    """A table of a page. Its columns are of one length."""

    columns: dict[str, list[Cell]]  # by heading
    caption: str = ""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """The cells, row by row."""
        return list(zip(*self.columns.values(), strict=True))


class Picture(NamedTuple):
    """A figure that is not drawn until the page is written."""

    name: str  # of its files
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Section:
    """A titled part of a page."""

    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    explorer: dict[str, Any] | None = None  # its numbers; the section is then the explorer alone


@dataclass(frozen=True)
class Page:
    """A report before it is written. The findings and the Checks head it, and the other notes close it."""

    title: str
    subtitle: str
    findings: list[str]
    sections: list[Section]
    notes: list[Note] = field(default_factory=list)  # beside the result's own
    definitions: dict[str, str] = field(default_factory=dict)
    tested: dict[str, list[str]] = field(default_factory=dict)  # lines by topic


def words(values: Iterable[Any], kind: str = "") -> list[Cell]:
    """Cells of text, blank where a value is missing. `kind` is a class of the style sheet."""
    return [Cell("" if pd.isna(value) else str(value), kind=kind) for value in values]


def verdicts(values: Iterable[str]) -> list[Cell]:
    """Cells coloured as good, bad or open, by `TONES`."""
    return [Cell(word, kind=next((tone for tone in TONES if word in TONES[tone]), "open")) for word in values]


def numbers(
    about: Quantity, values: Iterable[float], lower: Any = None, upper: Any = None, shades: Any = None
) -> list[Cell]:
    """The cells of a statistic or variable, in its unit.

    Args:
        about: How its values are written.
        values: One for each row.
        lower: The lower ends of their intervals. An interval that shows no width is left out.
        upper: The upper ends.
        shades: How dark each cell is, from 0 to 1.
    """
    number, cells = about.number, []
    floats = pd.Series(list(values), dtype=float).tolist()
    beside = ([0.0] * len(floats) if given is None else given for given in (lower, upper, shades))
    for value, low, high, shade in zip(floats, *beside, strict=True):
        interval = "" if number(low) == number(high) else f"{number(low)} to {number(high)}"
        cells.append(Cell(number(value), None if pd.isna(value) else value, interval, shade, "number"))
    return cells


def variables(table: pd.DataFrame, *keys: str) -> dict[str, list[Cell]]:
    """A column of numbers for each of these variables of a table, headed by its label and unit."""
    return {variable(key).title: numbers(variable(key), table[key]) for key in keys}


def write_page(page: Page, result: Result, folder: Path) -> Path:
    """Write `report.html` and `figures/` into the folder, and return the page's path. The page needs no other file."""
    folder.mkdir(parents=True, exist_ok=True)
    pictures = [each for section in page.sections for each in section.pictures]
    images = dict(shared_out(lambda each: (each.name, _save(each, folder / "figures")), pictures))
    environment = Environment(
        loader=PackageLoader("mse.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["unbroken"] = lambda text: UNIT.sub(lambda found: found[0].replace(" ", "\xa0"), text)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    notes, info = [*page.notes, *result.notes], result.info
    commands = [run.get("command") for run in info.get("runs", {}).values()] + [info.get("command")]
    html = environment.get_template("report.html").render(
        page=page,
        images=images,
        checks=checks(notes),
        check_mark=CHECK.strip(),
        notes=[note for note in notes if not note.is_check and note.code not in AMONG_FINDINGS],
        commands=[shlex.join(command) for command in commands if command],
        inputs=info.get("inputs", {}),
        version=info.get("versions", {}).get("fisheries-mse") or version("fisheries-mse"),
        most_rows=MOST_ROWS,
        plotting=_plotting,
    )
    with atomic(report := folder / "report.html") as path:
        path.write_text(html, "utf-8", errors="replace")
    return report


def _plotting() -> list[str]:
    """BokehJS, with its licence, from the installed package. To import that would take most of a second."""
    folder = Path(str(distribution("bokeh").locate_file("bokeh/server/static/js")))
    return [(folder / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]


def _save(picture: Picture, folder: Path) -> str:
    """Write the PNG and the SVG, and return the SVG as an address that holds it."""
    folder.mkdir(exist_ok=True)
    figure = picture.draw()
    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's SVG takes it from the reader's fonts
        if engine := figure.get_layout_engine():  # once, not before each file
            engine.execute(figure)
            figure.set_layout_engine(None)
        with atomic(folder / f"{picture.name}.png") as path:
            figure.savefig(path, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
        with atomic(folder / f"{picture.name}.svg") as path:
            figure.savefig(path, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
            return f"data:image/svg+xml;base64,{b64encode(path.read_bytes()).decode()}"


def stock_name(result: Result) -> str:
    """The first scenario's model; an assessment goes by its file."""
    scenario = result.info["scenarios"][0]
    model = scenario["model"]
    name = file_name(model["path"]) if model.get("path") else scenario["model_name"]
    return f"{name} ({model['stock']})" if model.get("stock") else name


def file_name(path: str) -> str:
    """A file with a name such as fit.rds goes by its folder."""
    file = PurePath(path)
    return (file.stem.lower() in ("fit", "samfit", "model", "report") and file.parent.name) or file.name
