import csv
import json

from hydra import compose, initialize_config_dir

from tests.support import ROOT, python
from tvs_numba.runner.hydra_setup import CONFIG_FOLDER, prepare_hydra
from tvs_numba.runner.job import to_config


def configure(*overrides):
    prepare_hydra()
    with initialize_config_dir(str(CONFIG_FOLDER), version_base="1.3"):
        composed = compose("config", list(overrides))
    return to_config(composed, {override.partition("=")[0] for override in overrides})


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
