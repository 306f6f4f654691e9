"""The jobs of a multirun."""

import os
import re
from dataclasses import replace
from itertools import islice, product
from math import prod

from hydra.core.override_parser.types import Glob, Transformer

from mse.base.errors import InputError
from mse.config.compose import PATH, compose
from mse.config.library import GROUPS, Library
from mse.config.plugins import file_of
from mse.config.request import Request, parse
from mse.config.yaml_files import is_yaml

MAX_JOBS = 10_000
LISTED = re.compile(r"""('.*?'|".*?"|[^,]+)(?:,|$)""")  # names between commas; quotes keep a comma in a name


def sweep(request: Request) -> tuple[list[Request], list[str]]:
    """A request for each job, and the keys that are swept."""
    jobs, swept = _jobs(request)
    if in_file := compose(jobs[0]).hydra["sweeper"].get("params"):
        return _jobs(replace(request, typed=(*in_file.items(), *request.typed)))
    return jobs, swept


def _jobs(request: Request) -> tuple[list[Request], list[str]]:
    values = {key: _values(key, text, request.library) for key, text in request.typed}
    count = prod(map(len, values.values()))
    if not 0 < count <= MAX_JOBS:
        raise InputError(f"This sweep has {f'over {MAX_JOBS:,}' if count else 'no'} jobs. For many values, use grid.")
    jobs = [
        replace(request, typed=tuple(zip(values, chosen, strict=True)), job=number)
        for number, chosen in enumerate(product(*values.values()))
    ]
    texts = dict(request.typed)
    return jobs, [key for key, each in values.items() if each != [texts[key]]]


def _values(key: str, text: str, library: Library) -> list[str]:
    name = key.lstrip("+")
    if name == PATH or (name in GROUPS and any(file_of(each) or is_yaml(each) for each in _files(text, bare=True))):
        return _files(text)
    if not (override := parse(key, text)).is_sweep_override():
        return [text]
    if name.startswith("hydra"):
        raise InputError(f"{key}={text}: Hydra's own keys cannot be swept.")
    if isinstance(glob := override.value(), Glob):
        if not (options := glob.filter(library.options(name))):
            raise InputError(f"{key}={text} matches no option. glob chooses among a group's, which mse list shows.")
        return options
    if not override.is_discrete_sweep():
        raise InputError(f"{key}={text} is not a list of values. To search a range, use mse optimise.")
    return [str(value) for value in islice(override.sweep_iterator(Transformer.encode), MAX_JOBS + 1)]


def _files(text: str, bare: bool = False) -> list[str]:
    """One name if such a file is there, whatever commas it holds."""
    whole = os.path.exists(file_of(text) or os.path.expanduser(text))  # noqa: PTH110, PTH111 - Path's can raise
    return [text] if whole else [name.strip("'\"") if bare else name for name in LISTED.findall(text)]
