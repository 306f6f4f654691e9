"""Finds the code that a config names: an installed object, or one in a user's file."""

import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np
from hydra.utils import get_object

from mse.base.errors import InputError, explain, unknown
from mse.engine.scenario import STAGES

PYTHON_FILE = re.compile(r"(?P<file>.*\.py)(:(?P<name>.*))?", re.IGNORECASE)


def file_of(target: str) -> Path | None:
    """The file in `my_rule.py` or `my_rule.py:name`."""
    found = PYTHON_FILE.fullmatch(target)
    return Path(found["file"]).expanduser() if found else None


def absolute(key: str, value: Any) -> Any:
    """A config value with any path in it made absolute, so that it holds from another folder."""
    if isinstance(value, list):
        return [absolute(key, each) for each in value]
    is_path = isinstance(value, str) and (
        key in ("path", "survey_file", "ensemble") or (key in ("_target_", "statistics") and file_of(value))
    )
    return str(Path(value).expanduser().absolute()) if is_path else value


def target_of(code: Any) -> Any:
    """The name under which a package offers a class or function; the thing itself if it is the user's own."""
    package, _, module = code.__module__.partition(".")
    offered = module and getattr(sys.modules.get(package), code.__name__, None) is code
    return f"{package}.{code.__name__}" if offered else code


def spelt(value: Any) -> Any:
    """A config with a name in place of each class and function."""
    if isinstance(value, dict):
        return {key: spelt(item) for key, item in value.items()}
    if isinstance(value, list):
        return [spelt(item) for item in value]
    return f"{value.__module__}.{value.__name__}" if inspect.isclass(value) or inspect.isfunction(value) else value


def fingerprint(code: Any) -> str:
    """Changes with a function or a class's methods, or the numbers that they use. Code in a notebook has no file."""
    parts = []
    for function in filter(inspect.isfunction, [code, *vars(code).values()]):
        outer = inspect.getclosurevars(function)
        values = [
            *function.__code__.co_consts,
            *(function.__defaults__ or ()),
            *(function.__kwdefaults__ or {}).values(),
        ]
        values += [value for _, value in sorted({**outer.globals, **outer.nonlocals}.items())]
        plain = [np.asarray(value).tolist() for value in values if isinstance(value, int | float | str | np.ndarray)]
        parts.append((function.__code__.co_code, function.__code__.co_names, plain))
    return sha256(repr(parts).encode()).hexdigest()[:12]


def find(target: Any, stage: str) -> list[Any]:
    """What a target names. A file without `:name` stands for all that it defines for this stage."""
    if callable(target):
        return [target]
    target = str(target)
    path = file_of(target)
    if path is None:
        return [_installed(target, stage)]
    if not path.is_file():
        raise InputError(f"{stage}={target}: there is no file {path}.")
    module = _load(path.resolve(), path.read_bytes())
    own = {
        name: value
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and _fits(stage)(value)
    }
    if name := PYTHON_FILE.sub(r"\g<name>", target):
        if name not in own:
            raise unknown(f"{stage} in {path}:", name, own)
        return [own[name]]
    if public := [value for name, value in own.items() if not name.startswith("_")]:
        return public
    raise InputError(f"{path} defines no {stage}. The manual's page on your own rule or model shows how.")


def _fits(stage: str) -> Callable[[Any], bool]:
    if stage == "statistics":
        return inspect.isfunction
    if stage == "rule":
        return lambda value: inspect.isfunction(value) or (is_dataclass(value) and "__call__" in dir(value))
    return lambda value: isinstance(value, type) and issubclass(value, STAGES[stage])


def _installed(target: str, stage: str) -> Any:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return get_object(target)
    except (ImportError, ValueError) as error:
        if target.startswith("__main__."):
            raise InputError(f"{target} was defined in Python. Give it again, as {stage}=…, or in a file.") from None
        raise InputError(f"{stage}: '{target}' cannot be imported. {explain(error.__cause__ or error)}") from None


@cache
def _load(path: Path, source: bytes) -> ModuleType:
    """Run a user's file, once for each version of its text. Workers are sent its code, not its path."""
    module = ModuleType(f"mse_plugin_{sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno}: {error.msg}.") from None
    except Exception as error:
        raise InputError(explain(error)) from error
    cloudpickle.register_pickle_by_value(module)
    return module
