"""The options of each config group, as Hydra finds them: ours, and those in the user's folders."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.base.errors import InputError, unknown
from mse.config.plugins import file_of
from mse.config.upgrades import upgraded
from mse.config.yaml_files import check_interpolations, is_yaml, read_yaml
from mse.engine.scenario import STAGES

RECIPES = ("experiment", "study")  # groups that set keys of every other group
GROUPS = (*STAGES, *RECIPES)

logging.getLogger("hydra.utils").setLevel(logging.CRITICAL)  # its failures come back as exceptions


class _UsersFolder(FileConfigSource):
    """Hydra's own source would read a file without our limits, and as UTF-8 only."""

    @staticmethod
    def scheme() -> str:
        return "mse-folder"

    def load_config(self, config_path: str) -> ConfigResult:
        content, text = read_yaml(Path(self.path, self._normalize_file_name(config_path)))
        header = self._get_header_dict(text[:512])
        return ConfigResult(provider=self.provider, path=self.full_path(), config=content, header=header)


@dataclass(frozen=True)
class Library:
    """Our options, and those of these folders. Ours win a clash of names."""

    folders: tuple[Path, ...] = ()

    @classmethod
    def here(cls, config_dirs: Sequence[str] = ()) -> "Library":
        """With the folders of `--config-dir`, and the `conf` of the working folder."""
        folders = [Path(folder).expanduser() for folder in config_dirs]
        for folder in folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder}: there is no such folder.")
        return cls(tuple(folder.resolve() for folder in (*folders, Path("conf")) if folder.is_dir()))

    def options(self, group: str) -> list[str]:
        """The names that a user may choose in a group."""
        return [name for name in self._all_options(group) if not name.startswith("_")]

    def _all_options(self, group: str) -> list[str]:
        return self._loader.repository.get_group_options(group)  # the loader's own method first copies every config

    def option(self, group: str, choice: str) -> str | None:
        """Hydra's name for a choice; None for a Python file."""
        if group in STAGES and file_of(choice):
            return None
        if is_yaml(choice):
            return _stored(group, Path(choice).expanduser())
        if choice not in self._all_options(group):
            if group in STAGES and Path(f"{choice}.py").is_file():
                raise InputError(f"Unknown {group} '{choice}'. Did you mean {group}={choice}.py?")
            raise unknown(group, choice, self.options(group))
        return choice

    def node(self, group: str, choice: str) -> dict[str, Any]:
        """The config of one option of a group, or of a user's file."""
        if not (option := self.option(group, choice)):
            return {"_target_": choice}
        with refusing():
            file: Any = self._loader.repository.load_config(f"{group}/{option}")
            # Composing takes a hundred times as long as reading, and is needed only where one option extends another.
            return resolved(self.load(f"{group}/{option}")[group] if file.defaults_list else file.config)

    def load(self, name: str, overrides: Sequence[str] = ()) -> DictConfig:
        """Hydra's composition of a config, open to new keys."""
        with refusing():
            config = self._loader.load_configuration(name, list(overrides), RunMode.RUN, from_shell=False)
        OmegaConf.set_struct(config, False)
        return config

    def source(self, group: str, option: str) -> str:
        """The text of an option's YAML file."""
        if (ours := files("mse_conf") / group / f"{option}.yaml").is_file():
            return ours.read_text("utf-8")
        paths = (folder / group / f"{option}.yaml" for folder in self.folders)
        return read_yaml(next(path for path in paths if path.is_file()))[1]

    def search_path(self) -> ConfigSearchPath:
        """Where Hydra looks for options: ours first, and then the folders."""
        SourcesRegistry.instance().register(_UsersFolder)
        path = create_config_search_path("pkg://mse_conf")
        for folder in reversed(self.folders):
            path.append("user", f"{_UsersFolder.scheme()}://{folder}", anchor=SearchPathQuery(provider="main"))
        return path

    @property
    def _loader(self) -> ConfigLoaderImpl:
        return _loader(self, ConfigStore.instance())


def resolved(config: Any) -> dict[str, Any]:
    """Plain values, with every interpolation written out."""
    check_interpolations(OmegaConf.to_container(config))
    values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return values


@contextmanager
def refusing() -> Iterator[None]:
    """Turn what Hydra and YAML raise into an `InputError` of one line."""
    try:
        yield
    except RecursionError:
        raise InputError("The config cannot be composed: it includes itself, or is nested too deeply.") from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, TypeError, AssertionError) as error:
        if isinstance(error, InputError):
            raise
        words = f"{error}\n{error.__cause__ or ''}".split("Config search path")[0].split()
        raise InputError(f"The config cannot be composed: {' '.join(words)[:300]}") from None


@cache
def _loader(library: Library, store: ConfigStore) -> ConfigLoaderImpl:
    """A loader keeps the store that it was made with, which a launcher may since have replaced."""
    # Not `hydra.compose`: that needs Hydra's global state, which belongs to the user's own program.
    if not OmegaConf.has_resolver("hydra"):
        setup_globals()  # ${now:…} and ${hydra:…}
    return ConfigLoaderImpl(library.search_path())


def _stored(group: str, path: Path) -> str:
    """Make a user's YAML file an option of a group."""
    content, text = read_yaml(path)
    name = f"_{sha256(text.encode()).hexdigest()[:12]}"
    ConfigStore.instance().store(
        name, _in_hydras_form(upgraded(content, text), group), group, package="_global_" if group in RECIPES else group
    )
    return name


def _in_hydras_form(content: DictConfig, group: str) -> DictConfig:
    """A recipe may choose options and set keys as the command line does: `rule: ices_msy`, or `rule.f: 0.2`."""
    if group not in RECIPES or not isinstance(content.get("defaults", ListConfig([])), ListConfig):
        return content
    given: Any = OmegaConf.to_container(content)
    tree: dict[str, Any] = {}
    defaults = [
        {
            f"override /{stage.lstrip('/')}" if stage.lstrip("/") in STAGES else stage: option
            for stage, option in entry.items()
        }
        if isinstance(entry, dict)
        else entry
        for entry in given.pop("defaults", [])
    ]
    for key, value in given.items():
        if key in STAGES and isinstance(value, str) and "${" not in value:
            value = {"use": value}
        if key in STAGES and isinstance(value, dict) and "use" in value:
            option = str(value.pop("use"))
            value |= {"_target_": option} if file_of(option) else {}
            defaults.append({f"override /{key}": None if file_of(option) else option})
        for step in reversed(key.split(".")):
            value = {step: value}
        tree = OmegaConf.to_container(OmegaConf.merge(tree, value)) if value.keys() & tree.keys() else tree | value  # type: ignore[assignment]
    return OmegaConf.create(tree | ({"defaults": defaults} if defaults else {}))
