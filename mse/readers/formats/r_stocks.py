"""Finds the assessments among an R file's objects."""

from collections.abc import Callable, Iterator
from pathlib import Path

from mse.base.errors import InputError
from mse.readers.draft import Draft
from mse.readers.files import refusal
from mse.readers.formats.asap import asap
from mse.readers.formats.at_age import choose
from mse.readers.formats.flstock import add_flindices, flstock
from mse.readers.formats.sam import sam
from mse.readers.formats.wham import wham
from mse.readers.r.binary import RObject

Reader = Callable[[RObject, Path, str], Draft]


def read_r_stock(root: RObject, path: Path, stock: str | None) -> Draft:
    found: dict[str, tuple[RObject, Reader]] = {}
    try:
        for name, item, reader in assessments_in(root, path.stem):
            found[f"{name}_{len(found) + 1}" if name in found else name] = item, reader
        if not found:
            raise refusal(path, "the R file holds no FLStock, SAM or WHAM fit, or ASAP report.")
        name = choose(list(found), stock, path)
        item, reader = found[name]
        draft = reader(item, path, name)
        if reader is flstock:
            with draft.reading_surveys():
                add_flindices(draft, root, name, alone=len(found) == 1)
        return draft
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError):
        raise refusal(path, "a part of the assessment is missing or has the wrong shape.") from None


def assessments_in(item: RObject, name: str) -> Iterator[tuple[str, RObject, Reader]]:
    parts = item.elements.keys() | item.attributes.keys()
    if {"stock.n", "harvest", "range", "catch.n"} <= parts:
        yield name, item, flstock
    elif {"pl", "conf", "data"} <= parts:
        yield name, item, sam
    elif {"N.age", "F.age"} <= parts:
        yield name, item, asap
    elif {"rep", "input", "years"} <= parts and "NAA" in item["rep"].elements:
        yield name, item, wham
    else:
        names = item.attribute("names").strings
        for index, child in enumerate(item.children):
            yield from assessments_in(child, (names[index] if names else "") or str(index + 1))
