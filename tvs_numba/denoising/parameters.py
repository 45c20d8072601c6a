"""The methods' fixed parameters, for noise of σ = 1. `experiments/tune.py` finds them."""

from dataclasses import dataclass

from tvs_numba.solvers.steered import Steering


@dataclass(frozen=True)
class Rof:
    eta: float
    chroma: float = 1.3  # how much harder chrominance is smoothed
    iterations: int = 30


@dataclass(frozen=True)
class Richardson:
    eta1: float
    alpha: float
    eps: float
    eta2: float
    growth: float
    chroma: float = 1.3
    normal_iterations: int = 20
    image_iterations: int = 40
    outer_iterations: int = 2


@dataclass(frozen=True)
class Steered:
    eta1: float
    passes: tuple[Steering, ...]
    chroma: float
    guidance: float  # the share of the luminance's tensor in the chrominance's
    normal_iterations: int = 12


ROF = Rof(eta=1.33)
ROF_VOLUME = Rof(eta=1.44)
RICHARDSON = Richardson(eta1=0.565, alpha=0.686, eps=0.473, eta2=0.406, growth=2.87)
RICHARDSON_VOLUME = Richardson(eta1=0.621, alpha=1.17, eps=1.82, eta2=0.759, growth=1.94)
STEERED = Steered(
    eta1=1.65,
    passes=(
        Steering(
            radius=15.4,
            steepest=1.69,
            peaks=(3.73, 4.43, 0.85, 1.33, 1.92),
            knees=(0.199, 0.224, 0.234, 0.304, 0.277),
            steep=True,
            first_step=0.401,
            iterations=24,
        ),
        Steering(
            radius=2.64,
            steepest=4.89,
            peaks=(1.32, 1.59, 0.475, 0.474, 0.669),
            knees=(0.0851, 0.247, 0.209, 0.66, 0.48),
            steep=False,
            first_step=0.472,
            iterations=24,
        ),
    ),
    chroma=2.14,
    guidance=0.246,
)
