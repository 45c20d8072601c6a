"""The type of every config key."""

from dataclasses import dataclass, field, replace
from typing import Any

ALGORITHMS = tuple(f"alg{number}" for number in range(1, 6))
EXTENSIONS = ("steered", "learned")
METHODS = ("rof", "tgv", "tv_stokes", *ALGORITHMS, *EXTENSIONS)
WITH_A_FIELD = ("tv_stokes", *ALGORITHMS[1:])
# The methods that take each part. A user's function can be a hook; the others are config groups.
HOOKS = {"smoother": ("tv_stokes", *ALGORITHMS), "normal": ("tv_stokes", "alg4")}
OWN_GROUPS = {"schedule": WITH_A_FIELD, "stop": ALGORITHMS}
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
FIGURES = ("restoration", "iterates", "comparison", "zooms", "contours", "field", "convergence")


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
    smoother: Any = None  # a Target, in place of the ROF solve
    normal: Any = None  # a Target, in place of step 1
    schedule: Any = None  # a ScheduleConfig, in place of the run's
    stop: Any = None  # a StopConfig, likewise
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

    def for_method(self, method: MethodConfig) -> "Config":
        """With the method's own schedule and stop in place of the run's."""
        return replace(
            self, schedule=method.schedule or self.schedule, stop=method.stop or self.stop
        )

    def targets(self) -> list[Target]:
        """All the user's own code that the run calls."""
        found = []
        for method in self.methods().values():
            own = self.for_method(method)
            found += [method.target, method.smoother, method.normal]
            found += [own.schedule.target, own.stop.target]
        return [target for target in found if target]
