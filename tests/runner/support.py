import csv
import json

from tests.support import ROOT, python
from tvs_numba.runner import notebook
from tvs_numba.runner.hydra_setup import CONFIG_FOLDER


def configure(*overrides):
    return notebook.configure(*overrides)[1]


def options_of(group):
    return sorted(path.stem for path in (CONFIG_FOLDER / group).glob("*.yaml"))


def run(folder, *arguments, **options):
    """`python run.py` from this folder, with results in its `run` or `sweep`."""
    places = ["hydra.run.dir=run", "hydra.sweep.dir=sweep"]
    return python(ROOT / "run.py", *arguments, *places, cwd=folder, **options)


def read_metrics(folder):
    return json.loads((folder / "metrics.json").read_text(encoding="utf-8"))


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
