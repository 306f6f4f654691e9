"""Finds the assessments among an R file's objects."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from mse.base.errors import InputError
from mse.readers.draft import Draft
from mse.readers.files import EXPORT, NoAssessmentError, refusal
from mse.readers.formats.asap import asap
from mse.readers.formats.at_age import choose
from mse.readers.formats.flstock import add_flindices, belongs, flstock, has_results, with_fit
from mse.readers.formats.sam.fit import sam
from mse.readers.formats.wham import wham
from mse.readers.r.binary import RObject

Reader = Callable[[RObject, Path, str], Draft]
OTHER_MODELS = {  # by parts that only their output has
    "BAM, the Beaufort Assessment Model": ({"t.series", "N.age"}, {"a.series", "N.age"}),
    "an ADAPT VPA": ({"genparms", "runopt"},),
    "iSCAM": ({"sbt", "N"}, {"sbo", "N"}, {"mpd", "dat", "ctl"}),
}


class Found(NamedTuple):
    """An assessment in an R file, and the function that reads it."""

    item: RObject
    reader: Reader
    beside: str | None = None  # the FLStock, if this is that with a fit's numbers and F


def read_r_stock(root: RObject, path: Path, stock: str | None) -> Draft:
    """The assessment in an R file's content: the one that `stock` names, or the only one."""
    try:
        items = list(_named(root, path.stem))
        found = dict(_assessments(items))
        if not found:
            raise NoAssessmentError(f"{path}: {_why_none([item for _, item in items])}")
        name = stock if stock in found else choose(_offered(found), stock, path)
        item, reader, _ = found[name]
        draft = reader(item, path, name)
        for other in (own for own, each in found.items() if each.beside == name):
            draft.note(
                f"these are the FLStock's own numbers and F. For its fit's, give model.stock={other}.",
                "fit_beside_stock",
                severity="low",
            )
        if reader is flstock:
            with draft.reading_surveys():
                add_flindices(
                    draft,
                    root,
                    found[name].beside or name,
                    alone=sum(_reader(each) is flstock for _, each in items) == 1,
                )
        if not _reader(root):
            draft.contents.holds("object", [label for label, other in root.elements.items() if _is_foreign(other)])
        return draft
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError):
        raise refusal(path, f"a part of the assessment is missing or has the wrong shape. {EXPORT}") from None


def _is_foreign(item: RObject) -> bool:
    """Whether an object of a workspace is none that is read, and no stock that `model.stock` could choose."""
    is_index = any({"index", "range"} <= each.attributes.keys() for each in (item, *item.children[:1]))
    is_control = {"states", "catchabilities"} <= item.attributes.keys()
    return not (is_index or is_control or any(_reader(part) or _is_fit(part) for _, part in _named(item, "")))


def _parts(item: RObject) -> set[str]:
    return item.elements.keys() | item.attributes.keys()


def _other_model(item: RObject) -> str | None:
    if "ccam" in item.attribute("class").strings:
        return "CCAM"
    return next((name for name, marks in OTHER_MODELS.items() if any(each <= _parts(item) for each in marks)), None)


def _reader(item: RObject) -> Reader | None:
    parts = set() if _other_model(item) else _parts(item)
    if {"stock.n", "harvest", "range", "catch.n", "mat"} <= parts:
        return flstock
    if {"pl", "conf", "data"} <= parts:
        return sam
    if {"N.age", "F.age"} <= parts:
        return asap
    return wham if {"rep", "input", "years"} <= parts and "NAA" in item["rep"].elements else None


def _is_fit(item: RObject) -> bool:
    """Of FLSAM or a4a: numbers and F, without the stock's biology."""
    return {"stock.n", "harvest"} <= item.attributes.keys() and not _reader(item)


def _named(item: RObject, name: str) -> Iterator[tuple[str, RObject]]:
    """Every assessment or part of one, in lists or in the slots of an FLom or FLmse."""
    if _reader(item) or _is_fit(item) or _other_model(item):
        yield name, item
        return
    names = item.attribute("names").strings
    for index, child in enumerate(item.children):
        yield from _named(child, (names[index] if names else "") or str(index + 1))
    for slot in item.attributes.keys() & {"om", "stock"}:
        inner = item.attributes[slot]
        yield from _named(RObject(inner.value, {"refpts": item.attribute("refpts")} | inner.attributes), name)


def _assessments(items: list[tuple[str, RObject]]) -> Iterator[tuple[str, Found]]:
    seen: set[str] = set()
    for name, item in items:
        if not (reader := _reader(item)):
            continue
        yield (name := f"{name}_{len(seen) + 1}" if name in seen else name), Found(item, reader)
        seen.add(name)
        is_alone = sum(_reader(each) is flstock for _, each in items) == 1
        for own, fit in items if reader is flstock else ():
            if _is_fit(fit) and belongs(fit, item) and (is_alone or own.startswith(name)):
                yield own, Found(with_fit(item, fit, own), reader, name)


def _offered(found: dict[str, Found]) -> list[str]:
    """Those with numbers and F. A fit stands in only for a stock that has none; inputs alone serve `mse assess`."""
    whole = [name for name, each in found.items() if each.reader is not flstock or has_results(each.item)]
    return [name for name in whole if found[name].beside not in whole] or list(found)


def _why_none(items: list[RObject]) -> str:
    if other := next(filter(None, map(_other_model, items)), None):
        return f"this is the output of {other}, which is not read. {EXPORT}"
    if items:
        return "it holds a fit of FLSAM or a4a, without its biology. Save the FLStock in the same file."
    return f"the R file holds no FLStock, SAM or WHAM fit, or ASAP report. {EXPORT}"
