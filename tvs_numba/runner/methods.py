"""From a method's config to its result."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any

from scipy.optimize import minimize_scalar
from tqdm import tqdm

from tvs_numba import schedules, stops
from tvs_numba.algorithms import paper
from tvs_numba.algorithms.history import Record
from tvs_numba.algorithms.tv_stokes import tv_stokes
from tvs_numba.arrays import Array
from tvs_numba.denoising.api import denoise
from tvs_numba.runner.config import Config, MethodConfig, ScheduleConfig, StopConfig
from tvs_numba.runner.scene import Scene
from tvs_numba.solvers.operators import gradient
from tvs_numba.solvers.rof import rof

_SNAPSHOTS = (1, 3, 13)  # the iterates that the paper shows
_RICHARDSON: dict[str, Any] = {
    "alg2": paper.richardson_step1,
    "alg3": paper.bregman_step1,
    "alg4": paper.richardson_step2,
    "alg5": paper.richardson_both,
}


@dataclass(frozen=True)
class Outcome:
    label: str
    image: Array
    iteration: int = 1
    history: tuple[Record, ...] = ()
    snapshots: dict[int, Array] = field(default_factory=dict)
    details: dict[str, float] = field(default_factory=dict)  # further entries for metrics.json
    caveat: str = ""  # what a reader must know to judge it
    seconds: float = 0.0


def run_method(method: MethodConfig, config: Config, scene: Scene) -> Outcome:
    f = scene.noisy.astype(config.solver.precision)
    solver = config.solver
    inner: dict[str, Any] = {"tol": solver.tol, "max_iter": solver.max_iter, "solver": solver.name}
    started = time.perf_counter()
    if method.name == "steered":
        image = denoise(f, method="steered", strength=method.strength or 1, spacing=(1, 1))
        caveat = "Steered is this project's extension, and never sees the clean image."
        outcome = Outcome("Steered (extension)", image, caveat=caveat)
    elif method.name == "rof":
        outcome = _rof(method.eta, f, scene, inner)
    else:
        outcome = _tv_stokes_or_iterated(method, config, f, scene, inner)
    return replace(outcome, seconds=time.perf_counter() - started)


def _rof(eta: float | None, f: Array, scene: Scene, inner: dict[str, Any]) -> Outcome:
    if eta is not None:
        return Outcome("ROF", rof(f, eta, **inner).image, details={"eta": eta})
    search = minimize_scalar(
        lambda log_eta: -scene.psnr(rof(f, math.exp(log_eta), **inner).image),
        bounds=(math.log(0.3 / scene.sigma), math.log(30 / scene.sigma)),
        options={"xatol": 0.01},
    )
    best = _rof(math.exp(search.x), f, scene, inner)
    return replace(best, label="ROF, best η", caveat="The clean image chose ROF's η.")


def _tv_stokes_or_iterated(
    method: MethodConfig, config: Config, f: Array, scene: Scene, inner: dict[str, Any]
) -> Outcome:
    if method.name == "alg1":
        return _iterate(
            paper.osher_iteration, method, config.stop, f, scene, eta=method.eta, **inner
        )
    assert method.beta1 is not None
    assert method.beta2 is not None
    normal = gradient(f)
    first = _schedule(config.schedule, method.beta1, normal)
    second = _schedule(config.schedule, method.beta2, f[None])
    options = {"alpha": method.alpha, "eps": method.eps, **inner}
    if method.name == "tv_stokes":
        result = tv_stokes(f, eta1=first(normal, None), eta2=second(f[None], None), **options)
        return Outcome("TV-Stokes", result.image)
    if method.name == "alg5" and config.stop.patience:
        # Each turn of the first loop runs a whole second loop, and no figure draws its curve.
        options["stop1"] = _stop(replace(config.stop, patience=min(3, config.stop.patience)), scene)
    algorithm = _RICHARDSON[method.name]
    return _iterate(
        algorithm, method, config.stop, f, scene, schedule1=first, schedule2=second, **options
    )


def _iterate(
    algorithm: Any, method: MethodConfig, rule: StopConfig, f: Array, scene: Scene, **options: Any
) -> Outcome:
    label, snapshots = f"Algorithm {method.name[-1]}", {}
    with tqdm(desc=label, unit=" iterations", leave=False, disable=None) as bar:

        def watch(record: Record, image: Array) -> None:
            bar.set_postfix_str(f"{scene.psnr(image):.2f} dB", refresh=False)
            bar.update()
            if record.iteration in _SNAPSHOTS:
                snapshots[record.iteration] = image

        result = algorithm(f, stop=_stop(rule, scene), clean=scene.clean, callback=watch, **options)
    return Outcome(
        label,
        result.image,
        result.iteration,
        result.history,
        {k: image for k, image in snapshots.items() if k <= result.history[-1].iteration},
        {"step1_iteration": result.step1_iteration} if result.step1_iteration else {},
        "The clean image chose each algorithm's stop." if rule.name == "oracle" else "",
    )


def _schedule(config: ScheduleConfig, beta: float, data: Array) -> schedules.Schedule:
    """The constant and geometric schedules start at the remark's first η, so β sets all four."""
    if config.name == "lemma":
        return schedules.Lemma(beta)
    remark = schedules.Remark(beta)
    if config.name == "remark":
        return remark
    eta = remark(data, None)
    return schedules.Geometric(eta, config.growth) if config.growth else schedules.Constant(eta)


def _stop(config: StopConfig, scene: Scene) -> stops.Stop:
    options = {key: value for key, value in vars(config).items() if key != "name" and value}
    if config.name == "oracle":
        return stops.Oracle(scene.clean, **options)
    if config.name == "fixed":
        return stops.Fixed(**options)
    return (stops.Sure if config.name == "sure" else stops.Discrepancy)(scene.sigma, **options)
