"""What Hydra needs to know before it composes a config."""

import codecs
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import DictConfig, OmegaConf

from tvs_numba.runner.config.schema import HOOKS, OWN_GROUPS, Config
from tvs_numba.runner.storage.folders import SWEEP_FILE, RunFolder

_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package in a wheel, and beside it in a checkout.
CONFIG_FOLDER = (
    _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
)
_OVERLAYS = ("experiment/", "sweep/")  # groups whose files set keys anywhere


def prepare_hydra() -> None:
    # Plain defaults, so that a `_target_` may have any arguments. `to_config` checks the types.
    defaults = asdict(Config())
    for group in ("method", "schedule", "stop"):
        del defaults[group]["target"]
    for key in ("shipped", *HOOKS, *OWN_GROUPS):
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


class SweepFolder(Callback):
    """Notes where a sweep goes. Hydra skips `on_multirun_end` when a job has failed."""

    path: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepFolder.path = Path(config.hydra.sweep.dir)
        if (SweepFolder.path / SWEEP_FILE).exists():
            RunFolder(SweepFolder.path).clear()  # the summary; each job sees to its own folder
