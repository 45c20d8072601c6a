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


# The comment beside a key is its entry in the manual's reference.
@dataclass
class BlurConfig:
    name: str = "none"  # none, gaussian or motion
    width: float = 1.6  # in pixels: a Gaussian's standard deviation, or a motion's length
    angle: float = 0.0  # of a motion, in degrees
    path: str | None = None  # a kernel's file, which is used in place of the name


@dataclass
class HolesConfig:
    share: float = 0.0  # the share of the pixels that are missing
    side: int = 1  # the side of each hole, in pixels


@dataclass
class ImageConfig:
    name: str = "lena"  # one of the group's options
    path: str | None = None  # a clean file or a folder of them, used in place of the name
    colour: bool = False  # whether to keep colour; the paper's methods then take each channel alone


@dataclass
class NoiseConfig:
    name: str = "white"  # the kind that is simulated
    level: float | None = None  # the norm of the noise over a picture on [0, 1], as in the paper
    sigma: float | None = None  # its root mean square, which is used in place of the level
    peak: float | None = None  # the photons in a white pixel, for photon noise


@dataclass
class MethodConfig:
    name: str = "alg4"  # the method; each of its numbers may be `best`
    eta: Any = None  # the fidelity weight of ROF and Algorithm 1
    beta1: Any = None  # the β from which the schedule makes step 1's η
    beta2: Any = None  # the same for step 2
    alpha: Any = None  # how closely step 2 follows the field, from 0 to 1
    eps: Any = None  # the slope below which the field counts as flat
    alpha1: Any = None  # TGV's weight on edges
    alpha0: Any = None  # TGV's weight on bends
    cold_iterations: Any = None  # of Chambolle's, in place of each step 1 of Algorithms 2 and 3
    strength: Any = None  # multiplies the noise level, for steered and learned
    weights: str | None = None  # a file of weights, for learned
    smoother: Any = None  # holds the `_target_` of your own function in place of the ROF solve
    normal: Any = None  # holds the `_target_` of your own function in place of step 1
    schedule: Any = None  # this method's own schedule, in place of the run's
    stop: Any = None  # this method's own stop, in place of the run's
    target: Any = None
    shipped: Any = None


@dataclass
class ScheduleConfig:
    name: str = "remark"  # remark, lemma, constant or geometric
    growth: float | None = None  # the factor on η in each iteration of the geometric schedule
    gamma: float | None = None  # the remark's γ, as a share of the largest residual
    target: Any = None


@dataclass
class SolverConfig:
    name: str = "accelerated"  # accelerated, or chambolle for the paper's iteration
    tol: float = 1e-5  # the relative duality gap at which an inner solve stops
    max_iter: int = 20_000  # the most iterations of an inner solve
    precision: str = "float32"  # float32 or float64


@dataclass
class StopConfig:
    name: str = "oracle"  # oracle, sure, discrepancy or fixed
    limit: int | None = None  # the most outer iterations
    patience: int | None = None  # how many iterations to look past the best one
    count: int | None = None  # the number of iterations, for the fixed stop
    target: Any = None


@dataclass
class Config:
    name: str = "experiment"  # names the run's folder
    seed: int = 0  # of the noise and the holes
    image: ImageConfig = field(default_factory=ImageConfig)
    noise: NoiseConfig = field(default_factory=NoiseConfig)
    blur: BlurConfig = field(default_factory=BlurConfig)
    holes: HolesConfig = field(default_factory=HolesConfig)
    method: MethodConfig = field(default_factory=MethodConfig)
    compare: dict[str, MethodConfig] = field(default_factory=dict)  # further methods, by name
    schedule: ScheduleConfig = field(default_factory=ScheduleConfig)
    solver: SolverConfig = field(default_factory=SolverConfig)
    stop: StopConfig = field(default_factory=StopConfig)
    reference: str | None = None  # the method that a data set's tables compare the others with
    figures: list[str] = field(default_factory=list)  # the figures to draw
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
