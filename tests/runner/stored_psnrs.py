"""The PSNRs that researchers rely on. `make psnrs` runs this module to store them afresh."""

import json
from pathlib import Path

from tests.runner.support import configure
from tvs_numba.runner.scene import make_scene
from tvs_numba.runner.tuning import run_method

PATH = Path(__file__).with_suffix(".json")
WITHOUT_BASELINES = ("~compare.tgv", "~compare.tv_stokes")


def typed(method, beta1, beta2, eps):
    return f"{method}.beta1={beta1}", f"{method}.beta2={beta2}", f"{method}.eps={eps}"


BUNDLED = {
    "astronaut": [
        "experiment=lena_compare",
        "image=astronaut",
        "noise.sigma=0.06",
        "compare.alg1.eta=1",
        "compare.alg5.eps=0.02",
        *typed("method", 8, 2.5, 0.02),
        *typed("compare.alg2", 6.5, 3, 0.001),
        *typed("compare.alg3", 6.5, 3, 0.001),
        *typed("compare.alg5", 6.5, 2.5, 0.02),
        *WITHOUT_BASELINES,
    ],
    "brick": [
        "experiment=fingerprint",
        "image=brick",
        "noise.sigma=0.1",
        "method=alg4",
        *typed("method", 8, 2.5, 0.02),
        *WITHOUT_BASELINES,
        "compare.alg1.eta=1",
    ],
    "camera": [
        "method=tv_stokes",
        "image=camera",
        "noise.sigma=0.04",
        *typed("method", 8, 2.5, 0.02),
    ],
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
        "lena_deblur",
        "lena_inpaint",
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
