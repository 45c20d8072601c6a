"""Checks what types cannot: ranges, names, and keys that the chosen option would ignore."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from tvs_numba.arrays import require_choice, require_count, require_number
from tvs_numba.noise.simulate import FACTORS
from tvs_numba.runner.config.schema import (
    BEST,
    FIGURES,
    HOOKS,
    OWN_GROUPS,
    PRIORS,
    Config,
    MethodConfig,
    ScheduleConfig,
    StopConfig,
    Target,
)
from tvs_numba.runner.problems.paper_images import BUNDLED_IMAGES, PAPER_IMAGES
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
_NOT_NUMBERS = {"name", *HOOKS, *OWN_GROUPS}
_SCHEDULE_KEYS = {"remark": set(), "lemma": set(), "constant": set(), "geometric": {"growth"}}
_STOP_KEYS = {
    "oracle": {"limit", "patience"},
    "sure": {"limit", "patience"},
    "discrepancy": {"limit"},
    "fixed": {"count"},
}


def validate(config: Config) -> None:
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
        _validate_parts(prefix, method)
    _validate_task(config)
    if config.reference is not None:
        require_choice("reference", config.reference, config.methods())
    for name in config.methods():
        if name in ("clean", "noisy") or name != Path(name).name:
            raise ValueError(f"compare.{name} cannot be the name of an array and a file; rename it")
    _validate_option("schedule", config.schedule, _SCHEDULE_KEYS)
    _validate_option("stop", config.stop, _STOP_KEYS)

    require_choice("solver.name", config.solver.name, SOLVERS)
    require_choice("solver.precision", config.solver.precision, ("float32", "float64"))
    require_number("solver.tol", config.solver.tol, zero_allowed=True)
    require_count("solver.max_iter", config.solver.max_iter)


def _validate_parts(prefix: str, method: MethodConfig) -> None:
    for part, takers in (HOOKS | OWN_GROUPS).items():
        if getattr(method, part) is not None and method.name not in takers:
            raise ValueError(f"{prefix}.{part} does not apply to {method.name}")
    for hook in HOOKS:
        if (target := getattr(method, hook)) is None:
            continue
        if not isinstance(target, Target):
            raise ValueError(f"{prefix}.{hook} needs a _target_, which names your function")
        if BEST in target.arguments.values():
            raise ValueError(f"{BEST} cannot set an argument of {prefix}.{hook}; sweep over it")
    if method.schedule:
        _validate_option(f"{prefix}.schedule", method.schedule, _SCHEDULE_KEYS)
    if method.stop:
        _validate_option(f"{prefix}.stop", method.stop, _STOP_KEYS)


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
        for part in HOOKS | OWN_GROUPS:
            if getattr(method, part):
                raise ValueError(f"with a blur or holes, a method cannot have its own {part}")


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
    for key in (entry.name for entry in fields(option) if entry.name not in _NOT_NUMBERS):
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
