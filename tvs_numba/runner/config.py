"""The types and ranges of every config key."""

from dataclasses import dataclass, field, fields

from tvs_numba.arrays import require_choice, require_count, require_number
from tvs_numba.io.paper_images import BUNDLED_IMAGES, PAPER_IMAGES
from tvs_numba.solvers.iteration import SOLVERS

_TV_STOKES_KEYS = {"beta1", "beta2", "alpha", "eps"}
_REQUIRED_KEYS = {
    "rof": set(),
    "tv_stokes": _TV_STOKES_KEYS,
    "alg1": {"eta"},
    **{f"alg{number}": _TV_STOKES_KEYS for number in range(2, 6)},
    "steered": {"strength"},
}
FIGURES = ("restoration", "iterates", "comparison", "zooms", "contours")


@dataclass
class ImageConfig:
    name: str = "lena"
    path: str | None = None  # wins over `name`


@dataclass
class NoiseConfig:
    level: float | None = None  # ‖noise‖₂ on a [0, 1] image
    sigma: float | None = None  # wins over `level`


@dataclass
class MethodConfig:
    name: str = "alg4"
    eta: float | None = None
    beta1: float | None = None
    beta2: float | None = None
    alpha: float | None = None
    eps: float | None = None
    strength: float | None = None


@dataclass
class ScheduleConfig:
    name: str = "remark"
    growth: float | None = None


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

    def methods(self) -> dict[str, MethodConfig]:
        """Everything to run, by its name in the results, in the paper's order."""
        methods = {**self.compare, self.method.name: self.method}
        order = list(_REQUIRED_KEYS)
        return dict(sorted(methods.items(), key=lambda item: order.index(item[1].name)))


def validate(config: Config) -> None:
    """Check what types cannot: ranges, names, and keys that the chosen option would ignore."""
    require_number("seed", config.seed, zero_allowed=True)
    require_choice("image.name", config.image.name, [*PAPER_IMAGES, *BUNDLED_IMAGES])
    for figure in config.figures:
        require_choice("each of figures", figure, FIGURES)
    if config.noise.level is None and config.noise.sigma is None:
        raise ValueError("set noise.level or noise.sigma")
    for key, value in vars(config.noise).items():
        if value is not None:
            require_number(f"noise.{key}", value)

    compared = {f"compare.{key}": method for key, method in config.compare.items()}
    for prefix, method in {"method": config.method, **compared}.items():
        _validate_option(prefix, method, _REQUIRED_KEYS, {"eta"} if method.name == "rof" else set())
    if clash := {"clean", "noisy"} & set(config.compare):
        raise ValueError(f"compare.{clash.pop()} would replace the array of that name; rename it")
    schedules = {"remark": set(), "lemma": set(), "constant": set(), "geometric": {"growth"}}
    _validate_option("schedule", config.schedule, schedules, set())
    least_risk = {"limit", "patience"}
    stops = {"oracle": least_risk, "sure": least_risk, "discrepancy": {"limit"}, "fixed": {"count"}}
    _validate_option("stop", config.stop, stops, set())

    require_choice("solver.name", config.solver.name, SOLVERS)
    require_choice("solver.precision", config.solver.precision, ("float32", "float64"))
    require_number("solver.tol", config.solver.tol, zero_allowed=True)
    require_count("solver.max_iter", config.solver.max_iter)


def _validate_option(
    prefix: str,
    option: MethodConfig | ScheduleConfig | StopConfig,
    required: dict[str, set[str]],
    optional: set[str],
) -> None:
    require_choice(f"{prefix}.name", option.name, required)
    for key in (entry.name for entry in fields(option) if entry.name != "name"):
        value, needed = getattr(option, key), key in required[option.name]
        if value is None:
            if needed:
                raise ValueError(f"{option.name} needs {prefix}.{key}")
        elif not needed and key not in optional:
            raise ValueError(f"{prefix}.{key} does not apply to {option.name}")
        else:
            require_number(f"{prefix}.{key}", value, zero_allowed=key in ("alpha", "eps"))
    if isinstance(option, MethodConfig) and (option.alpha or 0) > 1:
        raise ValueError(f"{prefix}.alpha must be between 0 and 1, not {option.alpha}")
