"""The types and ranges of every config key."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from tvs_numba.arrays import require_choice, require_count, require_number
from tvs_numba.runner.paper_images import BUNDLED_IMAGES, PAPER_IMAGES
from tvs_numba.solvers.iteration import SOLVERS

_TV_STOKES_KEYS = {"beta1", "beta2", "alpha", "eps"}
_REQUIRED_KEYS = {
    "rof": set(),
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
FIGURES = ("restoration", "iterates", "comparison", "zooms", "contours")


@dataclass(frozen=True)
class Target:
    """A user's own callable, which `_target_` names."""

    path: str
    arguments: dict[str, Any]
    inherited: dict[str, Any]  # the keys of the option that it replaces, which it need not take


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
    eta: float | None = None
    beta1: float | None = None
    beta2: float | None = None
    alpha: float | None = None
    eps: float | None = None
    cold_iterations: int | None = None
    strength: float | None = None
    weights: str | None = None
    target: Any = None  # a Target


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
    method: MethodConfig = field(default_factory=MethodConfig)
    compare: dict[str, MethodConfig] = field(default_factory=dict)
    schedule: ScheduleConfig = field(default_factory=ScheduleConfig)
    solver: SolverConfig = field(default_factory=SolverConfig)
    stop: StopConfig = field(default_factory=StopConfig)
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
    require_choice("noise.name", config.noise.name, ("white", "photon", "camera"))
    if config.noise.name == "photon":
        require_number("noise.peak", config.noise.peak)
    elif config.noise.level is None and config.noise.sigma is None:
        raise ValueError("set noise.level or noise.sigma")
    for key, value in vars(config.noise).items():
        if key != "name" and value is not None:
            require_number(f"noise.{key}", value)

    compared = {f"compare.{key}": method for key, method in config.compare.items()}
    for prefix, method in {"method": config.method, **compared}.items():
        _validate_option(prefix, method, _REQUIRED_KEYS)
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
        elif key != "weights":
            require_number(f"{prefix}.{key}", value, zero_allowed=key in ("alpha", "eps"))
    if isinstance(option, MethodConfig) and (option.alpha or 0) > 1:
        raise ValueError(f"{prefix}.alpha must be between 0 and 1, not {option.alpha}")
