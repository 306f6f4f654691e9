"""The fields of a SAM configuration, with a record of those that have been read."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches

import numpy as np

from mse.base.arrays import Array
from mse.readers.r.binary import RObject

# SAM keeps these as factors, and writes them as words.
LEVELS = {"obsCorStruct": ("ID", "AR", "US"), "obsLikelihoodFlag": ("LN", "ALN")}


class Fields:
    """Named values from a user's file. Whatever is never read is `unread`, so an unknown field cannot go unnoticed.

    Args:
        values: By SAM's names for them.
        spellings: The file's own name for each that it calls otherwise.
    """

    def __init__(self, values: Mapping[str, RObject], spellings: Mapping[str, str] | None = None) -> None:
        self._values, self._spellings = dict(values), spellings or {}
        self._read: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def item(self, name: str) -> RObject:
        """As the file holds it; NULL if it is absent."""
        self._read.add(name)
        return self._values.get(name, RObject())

    def __getitem__(self, name: str) -> Array:
        """As numbers; empty if it is absent. A word becomes its place among the `LEVELS`, from 1, or else 0."""
        item = self.item(name)
        if name in LEVELS and isinstance(item.value, list):
            return np.array([LEVELS[name].index(word) + 1 if word in LEVELS[name] else 0 for word in item.strings])
        return item.array

    def first(self, name: str, otherwise: float = np.nan) -> float:
        """The first value of a field."""
        return float(next(iter(self[name].ravel()), otherwise))

    def skip(self, *names: str) -> None:
        """Mark fields that cannot bear on the fit, or that only repeat others."""
        self._read.update(names)

    def spelt(self, name: str) -> str:
        """As the user's file names it."""
        return self._spellings.get(name, name)

    def unread(self) -> Iterator[str]:
        """Those that hold something, as the file names them."""
        for name, item in self._values.items():
            if name not in self._read and item.value is not None and len(item.value):
                yield self.spelt(name)

    def meant_by(self, name: str) -> str | None:
        """The field that was looked for in vain, and of which this name may be a misspelling."""
        absent = {self.spelt(field).lower(): self.spelt(field) for field in self._read if field not in self}
        matches = get_close_matches(name.lower(), absent, n=1, cutoff=0.85)
        return absent[matches[0]] if matches else None
