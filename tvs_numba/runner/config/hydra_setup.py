"""What Hydra needs to know before it composes a config."""

import codecs
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf

from tvs_numba.runner.config.schema import Config
from tvs_numba.runner.parts.own_code import PACKAGE
from tvs_numba.runner.parts.tree import ROLES_BY_KEY

# Inside the package in a wheel, and beside it in a checkout.
CONFIG_FOLDER = (
    PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"
)
_OVERLAYS = ("experiment/", "sweep/")  # groups whose files set keys anywhere


def prepare_hydra() -> None:
    # Plain defaults, so that a `_target_` may have any arguments. `to_experiment` checks them.
    defaults = asdict(Config())
    for key in ROLES_BY_KEY:
        del defaults["method"][key]
    ConfigStore.instance().store(name="schema", node=defaults)
    Plugins.instance()  # which loads its own copy of the class that reads files
    reader: Any = SourcesRegistry.instance().resolve("file")
    reader.load_config = _load_config


def read_yaml(path: Path) -> tuple[Any, str]:
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
        config = OmegaConf.load(io.StringIO(text))
    except (UnicodeDecodeError, yaml.reader.ReaderError):
        raise ValueError(f"{path} is not UTF-8; save it in that encoding") from None
    except (yaml.YAMLError, OSError) as error:
        raise ValueError(f"{path} is not valid YAML: {error}") from None
    return config, text


def _load_config(source: ConfigSource, config_path: str) -> ConfigResult:
    """Hydra's own reader, but for files as editors save them, and naming a file that it refuses."""
    path = Path(source.path, source._normalize_file_name(config_path))
    if not path.is_file():
        raise ConfigLoadError(f"Config not found : {path}")
    config, text = read_yaml(path)
    header = source._get_header_dict(text.removeprefix("---"))
    if header["package"] is None and config_path.startswith(_OVERLAYS):
        header["package"] = "_global_"
    return ConfigResult(source.provider, f"{source.scheme()}://{source.path}", config, header)
