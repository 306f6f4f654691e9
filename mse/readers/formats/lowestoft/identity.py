"""Which file of a Lowestoft suite holds which quantity.

No one sign is safe. Type codes are copied from file to file, and an index file may lack a line or have one too many.
So the index is lined up with what the files say of themselves, and is never read by position alone.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path, PureWindowsPath

import numpy as np

from mse.readers.draft import BEFORE_SPAWNING, WEIGHTS, Draft
from mse.readers.files import PEEK, plain, refusal
from mse.readers.formats.lowestoft.tables import BY_YEAR, Header, read_table
from mse.readers.names import QUANTITIES, meaning

# The order of an index file, and of the type codes 1 to 8
INDEXED = ("catch", "catch_numbers", "catch_weight", "stock_weight", "natural_mortality", "maturity", *BEFORE_SPAWNING)
CODES = dict(enumerate(INDEXED, 1)) | dict.fromkeys((11, 27), "fishing_mortality")
CODES |= dict.fromkeys((12, 13, 28), "numbers")
OTHER = "other"  # a table that is known, and is none of our quantities
NAMES = QUANTITIES | {"catch": "caton la", "discards_weight": "dw wedi", OTHER: "survey fleet tun"}
ENDINGS = ("cn", "cw", "sw", "nm", "mo", "pf", "pm", "lf", "lw", "dw")  # as in hadivcn.dat
TITLES = {"fishing mortalit": "fishing_mortality", "stock number": "numbers", "discard": OTHER}
INDEXED_TITLES = {  # the first pattern that matches decides
    "f_before_spawning": r"\b(f|fishing)\b.*spawn",
    "m_before_spawning": r"\b(m|natural)\b.*spawn",
    "maturity": r"matur",
    "natural_mortality": r"natural mort",
    "stock_weight": r"weights?\b.{0,20}\bstock|stock weight",
    "catch_weight": r"weights?\b.{0,20}\bcatch|catch weight",
    "catch_numbers": r"catch.{0,10}number|numbers?\b.{0,20}\bcatch",
}
FEWEST_LISTED, MOST_LISTED = 3, 20  # files in an index
# What speaks for a listed file's being the table of one place in the index, and what it costs to skip a line or a place
NAME, TITLE, CODE, WRONG_SHAPE, SKIP = 4, 2, 2, -10, -1


def listed_in(text: str) -> list[str]:
    """The lines of an index file: file names, and stars for a table that is absent. Empty if the text is no index."""
    lines = [line.strip(' \t,;"') for line in text[:PEEK].split("\n")[1:]]
    lines = [line for line in lines if line]
    has_code = bool(lines) and lines[0].isdigit()
    entries = []
    for line in lines[has_code:][:MOST_LISTED]:
        if not re.fullmatch(r"[^,;\t]*", line) or not re.search(r"[^\d.\s]", line):
            break
        entries.append(PureWindowsPath(line).name)
    with_suffix = [entry for entry in entries if re.fullmatch(r".*\w\.[A-Za-z]\w{0,3}", entry)]
    if has_code:
        return entries if len(entries) >= len(INDEXED) or len(with_suffix) >= FEWEST_LISTED else []
    tables = [entry for entry in with_suffix if " " not in entry and _by_name(Path(entry).stem, set())]
    return entries if len(tables) >= FEWEST_LISTED else []


class Suite:
    """The tables of a folder.

    Args:
        draft: Takes the notes.
        files: All of the folder's files.
        headers: Of those that start as a table does.
    """

    def __init__(self, draft: Draft, files: list[Path], headers: dict[Path, Header]) -> None:
        self.draft, self.files, self.headers = draft, files, headers
        counts = Counter(word for file in headers for word in set(_words(file.stem)))
        self.stock_words = {word for word, count in counts.items() if count > max(2, len(headers) / 2)}

    def identified(self, index: Path | None, entries: list[str]) -> dict[str, Path]:
        """The file of each quantity: by the index and its `entries`, then by names, titles and type codes."""
        chosen = self._from_index(index, entries) if index else {}
        unclaimed = [file for file in self.headers if file not in chosen.values()]
        signs: tuple[Callable[[Path], str | None], ...] = (self.by_name, self.by_title, self.by_code)
        for sign in signs:
            claims = {file: sign(file) for file in unclaimed}
            for quantity in dict.fromkeys(claims.values()):
                if quantity and quantity != OTHER and quantity not in chosen:
                    chosen[quantity] = self._one_of([file for file in claims if claims[file] == quantity], quantity)
            unclaimed = [file for file in unclaimed if not claims[file]]
        for file in self.files:  # one with a table's name and a broken header is then refused, and not passed over
            quantity = meaning(file.stem, QUANTITIES)
            if quantity and file.suffix.lower() in (".dat", ".txt") and file not in chosen.values():
                chosen.setdefault(quantity, file)
        return chosen

    def by_name(self, file: Path) -> str | None:
        """Words that most of the files share name the stock, as `west` may."""
        return _by_name(file.stem, self.stock_words)

    def by_title(self, file: Path) -> str | None:
        """Titles are trusted only for the tables that an index does not list."""
        title = self.headers[file].title.lower()
        return next((name for words, name in TITLES.items() if words in title and "spawn" not in title), None)

    def by_code(self, file: Path) -> str | None:
        """The quantity of its type code, if the table has that shape."""
        code = self.headers[file].code
        if code == 12 and any(header.code == 13 for header in self.headers.values()):
            return "fishing_mortality"
        quantity = CODES.get(code or 0)
        return quantity if quantity and _has_shape_of(self.headers[file], quantity) else None

    def _one_of(self, rivals: list[Path], quantity: str) -> Path:
        """`cn.dat` comes before `cn_old.dat`."""

        def is_plainly_named(file: Path) -> bool:
            own_words = [word for word in _words(file.stem) if word not in self.stock_words]
            return meaning("".join(own_words), NAMES) == quantity

        best = [file for file in rivals if is_plainly_named(file)] or rivals
        if len(best) > 1:
            names = " and ".join(file.name for file in best)
            raise refusal(best[0].parent, f"{names} all seem to hold {quantity}. Keep one.")
        return best[0]

    def _from_index(self, index: Path, entries: list[str]) -> dict[str, Path]:
        by_name = {file.name.lower(): file for file in self.files}
        listed = [by_name.get(entry.lower(), index.parent / entry) if entry.strip("*") else None for entry in entries]
        places = self._lined_up(listed)
        chosen = {}
        for quantity, line in places.items():
            file = listed[line]
            if file is None:
                continue
            if file not in self.files:
                if quantity != "catch":  # which is only compared
                    raise refusal(index, f"it lists {file.name}, which is not in the folder.")
                text = f"{index.name} lists {file.name}, which is not in the folder, so no total catch is compared."
                self.draft.note(text, "listed_file_missing", severity="minor")
            elif rival := self._better_named(file, quantity, listed):
                if not _same_values(file, rival):
                    self.draft.note(
                        f"{index.name} lists {file.name} for {quantity}, but {rival.name} is used, as its name says. "
                        f"To use {file.name}, take {rival.name} out of the folder.",
                        "index_overruled",
                        severity="medium",
                    )
            else:
                chosen[quantity] = file
        if any(INDEXED[line : line + 1] != (quantity,) for quantity, line in places.items() if listed[line]):
            self.draft.note(
                f"{index.name} does not list the eight tables in their usual places, so each is known by its own name, "
                "title and type code.",
                "index_out_of_order",
            )
        return chosen

    def _better_named(self, file: Path, quantity: str, listed: list[Path | None]) -> Path | None:
        """A file that bears this quantity's name, if the listed one bears another's. One listed twice is meant."""
        if self.by_name(file) in (None, quantity) or listed.count(file) > 1:
            return None
        return next((other for other in self.headers if self.by_name(other) == quantity), None)

    def _lined_up(self, listed: list[Path | None]) -> dict[str, int]:
        """The line of each quantity, in the alignment that keeps the order and has the most evidence for it."""

        @cache
        def best(line: int, place: int) -> tuple[int, tuple[tuple[str, int], ...]]:
            if line == len(listed) or place == len(INDEXED):
                return 0, ()
            score, pairs = best(line + 1, place + 1)
            options = [(score + self._evidence(listed[line], INDEXED[place]), ((INDEXED[place], line), *pairs))]
            for score, pairs in (best(line + 1, place), best(line, place + 1)):
                options.append((score + SKIP, pairs))
            return max(options, key=lambda option: option[0])

        return dict(best(0, 0)[1])

    def _evidence(self, file: Path | None, quantity: str) -> int:
        if file is None:
            return 0
        score, named = 0, self.by_name(file)
        if named == quantity:
            score += NAME
        elif named and not (named in WEIGHTS and quantity in WEIGHTS):  # one table of weights may serve for another
            score -= NAME
        if header := self.headers.get(file):
            titled = (name for name, pattern in INDEXED_TITLES.items() if re.search(pattern, header.title.lower()))
            score += TITLE * (next(titled, None) == quantity)
            score += CODE * (CODES.get(header.code or 0) == quantity)
            score += 0 if _has_shape_of(header, quantity) else WRONG_SHAPE
        return score


def _has_shape_of(header: Header, quantity: str) -> bool:
    """The total catch has one value a year, and the catch at age has more."""
    is_yearly = header.layout == BY_YEAR or len(header.ages) == 1
    return {"catch": is_yearly or header.width == 1, "catch_numbers": not is_yearly}.get(quantity, True)


def _same_values(one: Path, other: Path) -> bool:
    first, second = (read_table(file, "", [])[1].values for file in (one, other))
    return np.array_equal(first, second, equal_nan=True)


def _words(stem: str) -> list[str]:
    return [word for word in re.split(r"[\W_]+", stem.lower()) if word]


def _by_name(stem: str, stock_words: set[str]) -> str | None:
    *first, last = [word for word in _words(stem) if word not in stock_words] or [stem]
    words = [word for word in first if len(word) > 1] + [last]  # a lone letter names a table only at the end
    endings = [ending for ending in ENDINGS if plain(stem).endswith(ending)]
    return next(filter(None, (meaning(name, NAMES) for name in [stem, *words, *endings])), None)
