"""The PSNRs that researchers rely on. `make psnrs` runs this module to store them afresh."""

import json
from pathlib import Path

from tests.runner.support import configure
from tvs_numba.runner.methods import run_method
from tvs_numba.runner.scene import make_scene

PATH = Path(__file__).with_suffix(".json")
BUNDLED = {
    "astronaut": [
        "experiment=lena_compare",
        "image=astronaut",
        "noise.sigma=0.06",
        "compare.alg1.eta=1",
        "compare.alg5.eps=0.02",
    ],
    "brick": [
        "experiment=fingerprint",
        "image=brick",
        "noise.sigma=0.1",
        "method=alg4",
        "compare.alg1.eta=1",
    ],
    "camera": ["method=tv_stokes", "image=camera", "noise.sigma=0.04"],
}
PAPERS = {
    name: [f"experiment={name}"]
    for name in (
        "lena_compare",
        "lena_heavy",
        "fingerprint",
        "barbara",
        "lena_alg1",
        "lena_alg2_printed",
        "lena_alg4_fitted",
    )
}


def measure(overrides):
    """Each method's PSNR, or None if a stand-in would take the picture's place."""
    config = configure(*overrides, "stop.patience=2")  # looking further only draws longer curves
    scene = make_scene(config)
    if scene.source.stands_in_for:
        return None
    return {
        name: round(scene.psnr(run_method(method, config, scene).image), 3)
        for name, method in config.methods().items()
    }


def read():
    return json.loads(PATH.read_text(encoding="utf-8"))


if __name__ == "__main__":
    fresh = {name: measure(case) or read()[name] for name, case in (BUNDLED | PAPERS).items()}
    PATH.write_text(json.dumps(fresh, indent=2) + "\n", encoding="utf-8")
