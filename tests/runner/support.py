import csv
import io
import json
import logging
import os
import sys
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

from tests.support import ROOT, python
from tvs_numba.runner import notebook
from tvs_numba.runner.command import run_command
from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER


def configure(*overrides):
    return notebook.configure(*overrides)[1]


def options_of(group):
    return sorted(path.stem for path in (CONFIG_FOLDER / group).glob("*.yaml"))


PLACES = ["hydra.run.dir=run", "hydra.sweep.dir=sweep"]


def run(folder, *arguments, status=0, places=PLACES, **environment):
    """What `python run.py` prints from this folder, with results in its `run` or `sweep`.

    It runs in this process, which has the libraries and the kernels loaded already.
    """
    out, err, code = io.StringIO(), io.StringIO(), 0
    with as_a_new_process(folder, environment), redirect_stdout(out), redirect_stderr(err):
        sys.argv = ["run.py", *arguments, *places]
        try:
            run_command()
        except SystemExit as ending:
            code = ending.code
    message = f"{code}\n" if isinstance(code, str) else ""
    assert (1 if message else code or 0) == status, out.getvalue() + err.getvalue() + message
    return out.getvalue(), err.getvalue() + message


def run_apart(folder, *arguments, **options):
    """The same in a process of its own, for launchers and for code that changes on disk."""
    return python(ROOT / "run.py", *arguments, *PLACES, cwd=folder, **options)


@contextmanager
def as_a_new_process(folder, environment):
    root = logging.getLogger()
    with ExitStack() as undo:
        undo.enter_context(chdir(folder))
        undo.enter_context(patch.dict(os.environ, environment))
        undo.enter_context(patch.object(sys, "argv"))
        undo.enter_context(patch.object(root, "handlers", []))
        undo.enter_context(patch("signal.signal"))
        undo.callback(lambda: [handler.close() for handler in root.handlers])
        yield


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def read_metrics(folder):
    return json.loads((folder / "metrics.json").read_text(encoding="utf-8"))


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
