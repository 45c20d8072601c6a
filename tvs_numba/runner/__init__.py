"""The experiment runner: `python run.py` in a checkout, and `tvs-run` once installed."""

import io
import os
import sys

import hydra

from tvs_numba.extras import require_extra
from tvs_numba.runner.hydra_setup import CONFIG_FOLDER, SweepFolder, prepare_hydra
from tvs_numba.runner.job import one_line, run_job


def main() -> None:
    """Run what the command line asks for. HYDRA_FULL_ERROR=1 shows an error's traceback."""
    show_traceback = os.environ.get("HYDRA_FULL_ERROR") == "1"
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise errors, and not print them
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    prepare_hydra()
    try:
        hydra.main(str(CONFIG_FOLDER), "config", version_base="1.3")(run_job)()
    except SystemExit as ending:
        if show_traceback and ending.__cause__:
            raise ending.__cause__ from None
        raise
    except Exception as error:
        if show_traceback:
            raise
        sys.exit(f"error: {_explain(error)}")
    finally:
        if SweepFolder.path:
            from tvs_numba.runner.sweep import summarise

            print(summarise(SweepFolder.path))


def _explain(error: Exception) -> str:
    message = one_line(error)
    if isinstance(error, UnicodeDecodeError):
        return f"a config file is not UTF-8; save it in that encoding ({message})"
    for launcher in ("joblib", "submitit"):
        if f"hydra/launcher/{launcher}" in message:
            try:
                require_extra(
                    launcher, f"the {launcher} launcher", f"hydra_plugins.hydra_{launcher}_launcher"
                )
            except ImportError as missing:
                return str(missing)
    return message
