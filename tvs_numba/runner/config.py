"""The types and ranges of every config key."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from tvs_numba.arrays import require_choice, require_count, require_number
from tvs_numba.noise.simulate import FACTORS
from tvs_numba.runner.paper_images import BUNDLED_IMAGES, PAPER_IMAGES
from tvs_numba.solvers.iteration import SOLVERS

_TV_STOKES_KEYS = {"beta1", "beta2", "alpha", "eps"}
_REQUIRED_KEYS = {
    "rof": set(),
    "tgv": {"alpha1", "alpha0"},
    "tv_stokes": _TV_STOKES_KEYS,
    "alg1": {"eta"},
    **{f"alg{number}": _TV_STOKES_KEYS for number in range(2, 6)},
    "steered": {"strength"},
    "learned": {"strength"},
}
_OPTIONAL_KEYS = {
    "rof": {"eta"},
    "alg2": {"cold_iterations"},
    "alg3": {"cold_iterations"},
    "learned": {"weights"},
    "remark": {"gamma"},
}
METHODS, EXTENSIONS = tuple(_REQUIRED_KEYS), ("steered", "learned")
LABELS = {
    "rof": "ROF",
    "tgv": "TGV",
    "tv_stokes": "TV-Stokes",
    "steered": "Steered",
    "learned": "Learned",
}
LABELS |= {f"alg{number}": f"Algorithm {number}" for number in range(1, 6)}
# The method of `denoise` that each stands for, as the prior in deblurring and inpainting.
PRIORS = {"rof": "rof", "alg4": "richardson", "steered": "steered", "learned": "learned"}
BEST = "best"  # in place of a number: the clean image chooses
FIGURES = ("restoration", "iterates", "comparison", "zooms", "contours")


@dataclass(frozen=True)
class Target:
    """A user's own callable, which `_target_` names."""

    path: str
    arguments: dict[str, Any]
    inherited: dict[str, Any]  # the keys of the option that it replaces, which it need not take


@dataclass(frozen=True)
class Shipped:
    """A method's keys that still have their shipped values, and the problem that those are for."""

    keys: tuple[str, ...]
    fitted: tuple[str, ...]  # those that the clean image chose, as opposed to the paper
    image: str
    level: float


@dataclass
class BlurConfig:
    name: str = "none"
    width: float = 1.6  # in pixels: a Gaussian's standard deviation, or a motion's length
    angle: float = 0.0  # of a motion, in degrees
    path: str | None = None  # a kernel's file; wins over `name`


@dataclass
class HolesConfig:
    share: float = 0.0
    side: int = 1


@dataclass
class ImageConfig:
    name: str = "lena"
    path: str | None = None  # a file or a folder; wins over `name`
    colour: bool = False


@dataclass
class NoiseConfig:
    name: str = "white"
    level: float | None = None  # ‖noise‖₂ on a [0, 1] image
    sigma: float | None = None  # wins over `level`
    peak: float | None = None  # photons in a white pixel


@dataclass
class MethodConfig:
    name: str = "alg4"
    # Each of these is a number, or `best`.
    eta: Any = None
    beta1: Any = None
    beta2: Any = None
    alpha: Any = None
    eps: Any = None
    alpha1: Any = None
    alpha0: Any = None
    cold_iterations: Any = None
    strength: Any = None
    weights: str | None = None
    target: Any = None  # a Target
    shipped: Any = None  # a Shipped


@dataclass
class ScheduleConfig:
    name: str = "remark"
    growth: float | None = None
    gamma: float | None = None  # as a share of ‖r‖∞
    target: Any = None


@dataclass
class SolverConfig:
    name: str = "accelerated"
    tol: float = 1e-5
    max_iter: int = 20_000
    precision: str = "float32"


@dataclass
class StopConfig:
    name: str = "oracle"
    limit: int | None = None
    patience: int | None = None
    count: int | None = None
    target: Any = None


@dataclass
class Config:
    name: str = "experiment"
    seed: int = 0
    image: ImageConfig = field(default_factory=ImageConfig)
    noise: NoiseConfig = field(default_factory=NoiseConfig)
    blur: BlurConfig = field(default_factory=BlurConfig)
    holes: HolesConfig = field(default_factory=HolesConfig)
    method: MethodConfig = field(default_factory=MethodConfig)
    compare: dict[str, MethodConfig] = field(default_factory=dict)
    schedule: ScheduleConfig = field(default_factory=ScheduleConfig)
    solver: SolverConfig = field(default_factory=SolverConfig)
    stop: StopConfig = field(default_factory=StopConfig)
    reference: str | None = None  # the method that a data set's tables compare the others with
    figures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for the results and the figures' footnote

    def methods(self) -> dict[str, MethodConfig]:
        """Everything to run, by its name in the results, in the paper's order."""
        methods = {**self.compare, self.method.name: self.method}
        ranks = {
            key: len(METHODS) if m.target else METHODS.index(m.name) for key, m in methods.items()
        }
        return {key: methods[key] for key in sorted(methods, key=ranks.__getitem__)}


def validate(config: Config) -> None:
    """Check what types cannot: ranges, names, and keys that the chosen option would ignore."""
    require_number("seed", config.seed, zero_allowed=True)
    require_choice("image.name", config.image.name, [*PAPER_IMAGES, *BUNDLED_IMAGES])
    for figure in config.figures:
        require_choice("each of figures", figure, FIGURES)
    require_choice("noise.name", config.noise.name, (*FACTORS, "photon", "camera", "none"))
    if config.noise.name == "photon":
        require_number("noise.peak", config.noise.peak)
    elif config.noise.name != "none" and config.noise.level is None and config.noise.sigma is None:
        raise ValueError("set noise.level or noise.sigma")
    for key, value in vars(config.noise).items():
        if key != "name" and value is not None:
            require_number(f"noise.{key}", value)

    compared = {f"compare.{key}": method for key, method in config.compare.items()}
    for prefix, method in {"method": config.method, **compared}.items():
        _validate_option(prefix, method, _REQUIRED_KEYS)
    _validate_task(config)
    if config.reference is not None:
        require_choice("reference", config.reference, config.methods())
    for name in config.methods():
        if name in ("clean", "noisy") or name != Path(name).name:
            raise ValueError(f"compare.{name} cannot be the name of an array and a file; rename it")
    schedules = {"remark": set(), "lemma": set(), "constant": set(), "geometric": {"growth"}}
    _validate_option("schedule", config.schedule, schedules)
    least_risk = {"limit", "patience"}
    stops = {"oracle": least_risk, "sure": least_risk, "discrepancy": {"limit"}, "fixed": {"count"}}
    _validate_option("stop", config.stop, stops)

    require_choice("solver.name", config.solver.name, SOLVERS)
    require_choice("solver.precision", config.solver.precision, ("float32", "float64"))
    require_number("solver.tol", config.solver.tol, zero_allowed=True)
    require_count("solver.max_iter", config.solver.max_iter)


def _validate_task(config: Config) -> None:
    blur, holes = config.blur, config.holes
    require_choice("blur.name", blur.name, ("none", "gaussian", "motion"))
    require_number("blur.width", blur.width)
    require_count("holes.side", holes.side)
    if not 0 <= holes.share < 1:
        raise ValueError(f"holes.share must be at least 0 and below 1, not {holes.share}")
    is_blurred = blur.name != "none" or blur.path is not None
    if is_blurred and holes.share:
        raise ValueError("choose a blur or holes, not both; set blur=none or holes=none")
    if not (is_blurred or holes.share) and config.noise.name == "none":
        raise ValueError("noise=none leaves nothing to restore; choose a noise, a blur or holes")
    for method in config.methods().values() if is_blurred or holes.share else ():
        if not method.target:
            require_choice("with a blur or holes, a method", method.name, PRIORS)


def _validate_option(
    prefix: str,
    option: MethodConfig | ScheduleConfig | StopConfig,
    required: dict[str, set[str]],
) -> None:
    if option.target is not None:
        if not isinstance(option.target, Target):
            raise ValueError(f"unknown key {prefix}.target; did you mean {prefix}._target_?")
        return
    require_choice(f"{prefix}.name", option.name, required)
    optional = _OPTIONAL_KEYS.get(option.name, set())
    for key in (entry.name for entry in fields(option) if entry.name != "name"):
        value, needed = getattr(option, key), key in required[option.name]
        if value is None:
            if needed:
                raise ValueError(f"{option.name} needs {prefix}.{key}")
        elif not needed and key not in optional:
            raise ValueError(f"{prefix}.{key} does not apply to {option.name}")
        elif key != "weights" and value != BEST:
            setattr(option, key, _number(f"{prefix}.{key}", value))


def _number(name: str, value: Any) -> float:
    key = name.rpartition(".")[2]
    try:
        number = float(value) if isinstance(value, str) else value  # YAML takes "1e-3" for text
        number = require_number(name, number, zero_allowed=key in ("alpha", "eps"))
    except (TypeError, ValueError) as error:
        if isinstance(value, int | float) and not isinstance(value, bool):
            raise
        raise ValueError(f"{name} must be a number or {BEST}, not {value!r}") from error
    if key == "alpha" and number > 1:
        raise ValueError(f"{name} must be between 0 and 1, not {number}")
    if key in ("cold_iterations", "limit", "patience", "count"):
        return require_count(name, int(number) if number.is_integer() else number)
    return number
