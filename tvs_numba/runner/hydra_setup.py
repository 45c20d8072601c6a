"""What Hydra needs to know before it composes a config."""

from pathlib import Path
from typing import Any, ClassVar

from hydra.core.config_store import ConfigStore
from hydra.experimental.callback import Callback
from hydra.plugins.config_source import ConfigSource
from omegaconf import DictConfig

from tvs_numba.runner.config import Config

_PACKAGE = Path(__file__).resolve().parents[1]
# Inside the package in a wheel, and beside it in a checkout.
CONFIG_FOLDER = (
    _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
)

_read_header = ConfigSource._get_header_dict


def prepare_hydra() -> None:
    ConfigStore.instance().store(name="schema", node=Config)
    # Hydra misses a `# @package` line behind a byte-order mark or YAML's own `---`.
    ConfigSource._get_header_dict = staticmethod(  # type: ignore[method-assign]
        lambda config_text: _read_header(config_text.removeprefix("\ufeff").removeprefix("---"))
    )


class SweepFolder(Callback):
    """Notes where a sweep goes. Hydra skips `on_multirun_end` when a job has failed."""

    path: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepFolder.path = Path(config.hydra.sweep.dir)
