"""What Hydra needs to know before it composes a config."""

import codecs
import io
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf

from tvs_numba.runner.config.schema import Config
from tvs_numba.runner.parts.tree import ROLES_BY_KEY

_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package in a wheel, and beside it in a checkout.
CONFIG_FOLDER = (
    _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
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


@dataclass(frozen=True)
class Layer:
    """A file or an override. Hydra merges them in order, and forgets which gave what."""

    name: str  # such as "method/alg4"
    prefix: str  # the key that it lies under
    content: Any
    is_shipped: bool = False
    is_empty: bool = False  # with no keys, and no files that it draws on


def layers_of(config_name: str, overrides: list[str]) -> list[Layer]:
    loader: Any = GlobalHydra.instance().config_loader()
    parsed, files = loader._parse_overrides_and_create_caching_repo(config_name, overrides)
    found = create_defaults_list(files, config_name, parsed, prepend_hydra=True, skip_missing=False)
    layers = []
    for default in found.defaults:
        if default.config_path and not str(default.package).startswith("hydra"):
            file = files.load_config(default.config_path)
            is_ours = file.is_schema_source or file.path == f"file://{CONFIG_FOLDER}"
            # A user's option that lists one of ours among its defaults has chosen those values.
            is_chosen = default.override_key or default.is_self or file.is_schema_source
            content = OmegaConf.to_container(file.config)
            is_shipped, is_empty = is_ours and bool(is_chosen), not (content or file.defaults_list)
            prefix = default.package or ""
            layers.append(Layer(default.config_path, prefix, content, is_shipped, is_empty))
    return layers + [Layer("", one.key_or_group, one.value()) for one in found.config_overrides]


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
