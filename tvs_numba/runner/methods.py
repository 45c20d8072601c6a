"""One run of a method whose parameters are all numbers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from tvs_numba import schedules, stops
from tvs_numba.algorithms import paper
from tvs_numba.algorithms.history import Record
from tvs_numba.algorithms.tv_stokes import tv_stokes
from tvs_numba.arrays import Array
from tvs_numba.denoising.api import denoise_and_report
from tvs_numba.denoising.settings import Settings
from tvs_numba.inverse.deblurring import deblur_and_report
from tvs_numba.inverse.inpainting import inpaint_array
from tvs_numba.runner import own
from tvs_numba.runner.config import (
    EXTENSIONS,
    PRIORS,
    Config,
    MethodConfig,
    ScheduleConfig,
    StopConfig,
)
from tvs_numba.runner.scene import Scene
from tvs_numba.solvers.operators import gradient
from tvs_numba.solvers.rof import rof
from tvs_numba.solvers.tgv import tgv

_KEPT_PIXELS = 50_000_000  # of iterates, until it is known which of them to show
_TGV_TOLERANCE = 10  # times the others', since its gap falls far more slowly than its error
_RICHARDSON: dict[str, Any] = {
    "alg2": paper.richardson_step1,
    "alg3": paper.bregman_step1,
    "alg4": paper.richardson_step2,
    "alg5": paper.richardson_both,
}


@dataclass(frozen=True)
class Outcome:
    image: Array
    iteration: int = 1
    history: tuple[Record, ...] = ()
    snapshots: dict[int, Array] = field(default_factory=dict)
    details: dict[str, float] = field(default_factory=dict)  # further entries for metrics.json
    tuned: dict[str, float] = field(default_factory=dict)  # what the clean image chose
    notes: tuple[str, ...] = ()  # what a reader must know to judge it
    seconds: float = 0.0


def run_once(method: MethodConfig, config: Config, scene: Scene, is_final: bool = True) -> Outcome:
    """Only a final run shows its progress and keeps its iterates."""
    f, solver = scene.noisy.astype(config.solver.precision), config.solver
    channel_axis = -1 if f.ndim == 3 else None
    if method.target:
        offered = {"channel_axis": channel_axis, "psf": scene.psf, "mask": scene.missing}
        known = {key: value for key, value in offered.items() if value is not None}
        function = own.bind_method(method.target, scene.sigma, **known)
        return Outcome(_checked(function(f), f, method.target.path))
    if scene.is_inverse or method.name in EXTENSIONS:
        return _blind(method, config, f, scene, channel_axis)
    inner: dict[str, Any] = {"tol": solver.tol, "max_iter": solver.max_iter, "solver": solver.name}
    if method.name == "rof":
        return Outcome(rof(f, method.eta, **inner).image, details={"eta": method.eta})
    if method.name == "tgv":
        tol = _TGV_TOLERANCE * solver.tol
        return Outcome(tgv(f, method.alpha1, method.alpha0, tol, solver.max_iter).image)
    return _tv_stokes_or_iterated(method, config, f, scene, inner | {"is_final": is_final})


def _blind(
    method: MethodConfig, config: Config, f: Array, scene: Scene, channel_axis: int | None
) -> Outcome:
    """What `denoise`, `deblur` and `inpaint` give, which measure the noise themselves."""
    noise = "white" if config.noise.name == "white" else "auto"
    settings = Settings(None, noise, PRIORS[method.name], method.strength or 1, method.weights)
    if scene.psf is not None:
        image = deblur_and_report(f, scene.psf, settings, channel_axis, (1, 1))[0]
    elif scene.missing is not None:
        image = inpaint_array(f, scene.missing, settings, channel_axis, (1, 1))
    else:
        image = denoise_and_report(f, settings, channel_axis, (1, 1))[0]
    if scene.task:
        return Outcome(image, notes=(f"The loop for {scene.task} is this project's extension.",))
    return Outcome(image, notes=(f"{method.name.title()} is this project's extension.",))


def _checked(result: Any, f: Array, name: str) -> Array:
    image = np.asarray(getattr(result, "image", result))  # our own solvers return more than that
    if image.shape != f.shape or image.dtype.kind not in "fiu" or not np.isfinite(image).all():
        raise ValueError(f"{name} must return finite numbers of shape {f.shape}")
    return image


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
        del options["is_final"]
        result = tv_stokes(f, eta1=first(normal, None), eta2=second(f[None], None), **options)
        return Outcome(result.image)
    if method.name == "alg5" and config.stop.patience:
        # Each turn of the first loop runs a whole second loop, and no figure draws its curve.
        options["stop1"] = _stop(replace(config.stop, patience=min(3, config.stop.patience)), scene)
    if method.cold_iterations:
        options["cold_iterations"] = method.cold_iterations
    algorithm = _RICHARDSON[method.name]
    return _iterate(
        algorithm, method, config.stop, f, scene, schedule1=first, schedule2=second, **options
    )


def _iterate(
    algorithm: Any,
    method: MethodConfig,
    rule: StopConfig,
    f: Array,
    scene: Scene,
    is_final: bool,
    **options: Any,
) -> Outcome:
    label, snapshots = f"Algorithm {method.name[-1]}", {}
    with tqdm(
        desc=label, unit=" iterations", leave=False, disable=None if is_final else True
    ) as bar:

        def watch(record: Record, image: Array) -> None:
            bar.set_postfix_str(f"{scene.psnr(image):.2f} dB", refresh=False)
            bar.update()
            if record.iteration * image.size <= _KEPT_PIXELS:
                snapshots[record.iteration] = image

        result = algorithm(
            f,
            stop=_stop(rule, scene),
            clean=scene.clean,
            callback=watch if is_final else None,
            **options,
        )
    # The paper shows the first iterate, an early one, and the one just past its best.
    shown = (1, max(2, round(result.iteration / 4)), result.iteration + 1)
    by_oracle = rule.name == "oracle" and not rule.target
    return Outcome(
        result.image,
        result.iteration,
        result.history,
        {k: snapshots[k] for k in shown if k in snapshots and k <= result.history[-1].iteration},
        {"step1_iteration": result.step1_iteration} if result.step1_iteration else {},
        notes=("The clean image chose each algorithm's stop.",) * by_oracle,
    )


def _schedule(config: ScheduleConfig, beta: float, data: Array) -> schedules.Schedule:
    """The constant and geometric schedules start at `Remark`'s first η, so β sets all four."""
    if config.target:
        return own.build(config.target, beta=beta)
    if config.name == "lemma":
        return schedules.Lemma(beta)
    remark = schedules.Remark(beta if config.gamma is None else beta / (2 * config.gamma))
    if config.name == "remark":
        return remark
    eta = remark(data, None)
    return schedules.Geometric(eta, config.growth) if config.growth else schedules.Constant(eta)


def _stop(config: StopConfig, scene: Scene) -> stops.Stop:
    if config.target:
        return own.build(config.target, sigma=scene.sigma, clean=scene.clean)
    options = {key: value for key, value in vars(config).items() if key != "name" and value}
    if config.name == "oracle":
        return stops.Oracle(scene.clean, **options)
    if config.name == "fixed":
        return stops.Fixed(**options)
    return (stops.Sure if config.name == "sure" else stops.Discrepancy)(scene.sigma, **options)
