"""One run of a method whose parameters are all numbers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from tqdm import tqdm

import tvs_numba
from tvs_numba import schedules, stops
from tvs_numba.algorithms import paper
from tvs_numba.algorithms.history import IterationResult, Record
from tvs_numba.algorithms.tv_stokes import tv_stokes
from tvs_numba.arrays import Array
from tvs_numba.runner.config.schema import (
    EXTENSIONS,
    HOOKS,
    PRIORS,
    Config,
    MethodConfig,
    ScheduleConfig,
    StopConfig,
)
from tvs_numba.runner.methods import own
from tvs_numba.runner.problems.scene import Scene
from tvs_numba.solvers.differences import gradient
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
    normal: Array | None = None  # the smoothed field
    first_etas: tuple[float, float] | None = None  # of step 1 and of step 2


def run_once(method: MethodConfig, config: Config, scene: Scene, is_final: bool = True) -> Outcome:
    """Only a final run shows its progress and keeps its iterates."""
    f, solver = scene.noisy.astype(config.solver.precision), config.solver
    channel_axis = -1 if f.ndim == 3 else None
    if method.target:
        offered = {"channel_axis": channel_axis, "psf": scene.psf, "mask": scene.missing}
        known = {key: value for key, value in offered.items() if value is not None}
        function = own.bind_method(method.target, scene.sigma, **known)
        return _own_outcome(function(f), f, method.target.path)
    if scene.is_inverse or method.name in EXTENSIONS:
        return _blind(method, config, f, scene, channel_axis)
    inner: dict[str, Any] = {"tol": solver.tol, "max_iter": solver.max_iter, "solver": solver.name}
    if method.name == "rof":
        return Outcome(rof(f, method.eta, **inner).image, details={"eta": method.eta})
    if method.name == "tgv":
        tol = _TGV_TOLERANCE * solver.tol
        return Outcome(
            tgv(f, method.alpha1, method.alpha0, tol=tol, max_iter=solver.max_iter).image
        )
    for hook in HOOKS:
        if target := getattr(method, hook):
            inner[hook] = own.build(target)
    if method.name == "alg1":
        inner["eta"] = method.eta
        return _iterate(paper.osher_iteration, method, config.stop, f, scene, is_final, **inner)
    return _two_steps(method, config, f, scene, is_final, inner)


def _blind(
    method: MethodConfig, config: Config, f: Array, scene: Scene, channel_axis: int | None
) -> Outcome:
    """What `denoise`, `deblur` and `inpaint` give, which measure the noise themselves."""
    options: dict[str, Any] = {"method": PRIORS[method.name], "channel_axis": channel_axis}
    if scene.missing is not None:
        image = tvs_numba.inpaint(f, scene.missing, **options)
    else:
        options["noise"] = "white" if config.noise.name == "white" else "auto"
        options["strength"] = method.strength or 1
        if scene.psf is not None:
            image = tvs_numba.deblur(f, scene.psf, **options)
        else:
            image = tvs_numba.denoise(f, weights=method.weights, **options)
    if scene.task:
        return Outcome(image, notes=(f"The loop for {scene.task} is this project's extension.",))
    return Outcome(image, notes=(f"{method.name.title()} is this project's extension.",))


def _own_outcome(result: Any, f: Array, name: str) -> Outcome:
    """A user's method returns an image, or a result like those of our own solvers."""
    image = np.asarray(getattr(result, "image", result))
    if image.shape != f.shape or image.dtype.kind not in "fiu" or not np.isfinite(image).all():
        raise ValueError(f"{name} must return finite numbers of shape {f.shape}")
    return _outcome_of(result) if isinstance(result, IterationResult) else Outcome(image)


def _outcome_of(result: IterationResult) -> Outcome:
    first = result.step1_iteration
    details: dict[str, float] = {"step1_iteration": first} if first else {}
    return Outcome(
        result.image, result.iteration, result.history, details=details, normal=result.normal
    )


def _two_steps(
    method: MethodConfig,
    config: Config,
    f: Array,
    scene: Scene,
    is_final: bool,
    inner: dict[str, Any],
) -> Outcome:
    """Plain TV-Stokes, or one of Algorithms 2 to 5."""
    noisy_normal = gradient(f)
    first = _schedule(config.schedule, method.beta1, noisy_normal)
    second = _schedule(config.schedule, method.beta2, f[None])
    first_etas = first(noisy_normal, None), second(f[None], None)
    options = {"alpha": method.alpha, "eps": method.eps, **inner}
    if method.name == "tv_stokes":
        eta1, eta2 = first_etas
        result = tv_stokes(f, eta1=eta1, eta2=eta2, **options)
        outcome = Outcome(result.image, normal=result.normal)
    else:
        if method.name == "alg5" and config.stop.patience:
            # Each turn of the first loop runs a whole second loop, and no figure draws its curve.
            hasty = replace(config.stop, patience=min(3, config.stop.patience))
            options["stop1"] = _stop(hasty, scene)
        if method.cold_iterations:
            options["cold_iterations"] = method.cold_iterations
        options |= {"schedule1": first, "schedule2": second}
        algorithm = _RICHARDSON[method.name]
        outcome = _iterate(algorithm, method, config.stop, f, scene, is_final, **options)
    return replace(outcome, first_etas=first_etas)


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
    kept = {k: snapshots[k] for k in shown if k in snapshots and k <= result.history[-1].iteration}
    notes = []
    if rule.name == "oracle" and not rule.target:
        notes.append("The clean image chose each algorithm's stop.")
    if method.name == "alg1" and result.iteration == 1 and not method.smoother:
        notes.append("Algorithm 1 stopped at its first iteration, which is ROF.")
    return replace(_outcome_of(result), snapshots=kept, notes=tuple(notes))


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
