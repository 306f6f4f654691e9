"""Finds the source files that a kernel can reach, by reading their import statements. Nothing is imported."""

import ast
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

from mse.base.own_code import is_own

# Its options shape the machine code, but what it imports only manages the cache.
COMPILING = Path(__file__).with_name("compiling.py")


@cache
def checksum(file: Path) -> str:
    """Twelve hexadecimal digits that change when this file, or any that it can reach, changes."""
    digests = sorted(sha256(source.read_bytes()).digest() for source in reachable(file))
    return sha256(b"".join(digests)).hexdigest()[:12]


def reachable(file: Path) -> set[Path]:
    """This file and all that it imports, directly or not, from `mse` or a user's own code. Libraries are left out."""
    reached, waiting = set[Path](), [file]
    while waiting:
        source = waiting.pop()
        if source not in reached:
            reached.add(source)
            waiting += [] if source == COMPILING else _imported_files(source)
    return reached


@cache
def _imported_files(file: Path) -> list[Path]:
    stems = [stem for statement in _imports(ast.parse(file.read_bytes())) for stem in _stems(statement, file)]
    candidates = [path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py")]
    return [path for path in candidates if path.is_file()]


def _imports(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """At any depth, as within an `if` or a function."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child
        elif not isinstance(child, ast.expr):  # which holds no statement, and is most of a file
            yield from _imports(child)


def _stems(statement: ast.Import | ast.ImportFrom, file: Path) -> Iterator[Path]:
    """The paths, without an ending, of whatever in this statement might be a module or a package."""
    if isinstance(statement, ast.Import):
        for alias in statement.names:
            parts = alias.name.split(".")
            if root := _root(parts[0]):
                # `import a.b` gives the use of `a` too.
                yield from (root.joinpath(*parts[: depth + 1]) for depth in range(len(parts)))
        return
    parts = statement.module.split(".") if statement.module else []
    root = file.parents[statement.level - 1] if statement.level else _root(parts[0])
    if root:
        yield root.joinpath(*parts)
        yield from (root.joinpath(*parts, alias.name) for alias in statement.names)


@cache
def _root(name: str) -> Path | None:
    """The folder that holds this top-level module or package. None for a library, or if there is no such module."""
    try:
        spec = find_spec(name)
    except ValueError:  # a module that was made in memory
        return None
    if spec is None:
        return None
    places = list(spec.submodule_search_locations or ())
    if not places and not spec.has_location:  # built into Python
        return None
    place = Path(places[0] if places else str(spec.origin))
    return place.parent if name == "mse" or is_own(str(place.parent)) else None
