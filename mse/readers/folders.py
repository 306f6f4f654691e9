"""The data files of a folder. A file is taken for data unless it is known to be something else."""

import os
from collections.abc import Callable
from pathlib import Path

from mse.readers.contents import Kind
from mse.readers.draft import Draft

DEPTH = 2  # of the folders within a folder
MOST_FILES = 2000
RECORD = "run.json"  # which marks a folder of our own results
NOT_DATA = {
    *(".r", ".rmd", ".qmd", ".rproj", ".py", ".pyc", ".ipynb", ".sh", ".bat", ".cpp", ".tpl", ".exe", ".dll", ".so"),
    *(".md", ".pdf", ".doc", ".docx", ".pptx", ".html", ".tex", ".bib", ".log", ".yaml", ".yml"),
    *(".png", ".jpg", ".jpeg", ".svg", ".gif", ".tif", ".tiff", ".eps"),
}
NOT_DATA_NAMES = {"readme", "license", "licence", "makefile", "thumbs", "desktop"}
OUTPUT_FOLDERS = {"output", "report", "res", "run", "baserun", "model"}  # of TAF and of stockassessment.org


def files_in(folder: Path) -> list[Path]:
    """The data files in the folder itself, by name. Hidden files, scripts, documents and figures are none."""
    return [path for path in sorted(folder.iterdir()) if path.is_file() and _is_data(path)]


def subfolder(folder: Path, name: str) -> Path | None:
    """The folder of this lower-case name within it, however its letters are cased."""
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name and path.is_dir()), None)


def files_under(folder: Path) -> list[Path]:
    """The data files in a folder and in the folders within it, the nearest first. Our own results are left out."""
    found: list[Path] = []
    level = [folder]
    for _ in range(DEPTH + 1):
        found += [path for inner in level for path in files_in(inner)]
        if len(found) > MOST_FILES:
            break
        level = [path for inner in level for path in sorted(inner.iterdir()) if _may_hold_data(path)][:MOST_FILES]
    return found


def enter_files(draft: Draft, kind_of: Callable[[Path], Kind]) -> None:
    """Enter in the draft's ledger every data file of its folder that was not read, as the kind that `kind_of` gives."""
    if not draft.folder:
        return
    read = {path.resolve() for path in (draft.path, *draft.files, *draft.survey_files, *draft.explained)}
    for path in files_under(draft.folder):
        relative = path.relative_to(draft.folder)
        if path.resolve() not in read:
            kind = "output" if _is_of_the_run(draft, relative) else kind_of(path)
            draft.contents.holds(kind, [relative.as_posix()])


def _is_of_the_run(draft: Draft, relative: Path) -> bool:
    """Whether the assessment's program wrote the file, or read it and repeats it in its report."""
    is_namesake = draft.path.is_file() and relative.stem.lower() == draft.path.stem.lower()
    return is_namesake or draft.format == "Stock Synthesis" or relative.parts[0].lower() in OUTPUT_FOLDERS


def _is_data(path: Path) -> bool:
    is_hidden = path.name.startswith((".", "~$")) and path.name.lower() != ".rdata"
    is_backup = path.name.endswith("~")
    return not (is_hidden or is_backup or path.suffix.lower() in NOT_DATA or path.stem.lower() in NOT_DATA_NAMES)


def _may_hold_data(path: Path) -> bool:
    if path.name.startswith((".", "__")) or not path.is_dir() or not os.access(path, os.R_OK | os.X_OK):
        return False
    return not (path / RECORD).exists()
