"""Which picture and noise each shipped β, η and ε holds for, and what takes its place elsewhere."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER, read_yaml
from tvs_numba.runner.config.schema import Config, MethodConfig, Shipped
from tvs_numba.runner.problems.scene import Scene
from tvs_numba.schedules import Remark
from tvs_numba.solvers.differences import gradient

_FOLLOWING = ("eta", "beta1", "beta2", "eps", "alpha1", "alpha0")  # α has no unit, and stays
_PROBLEMS = {  # by the start of a fitted option's name; the others are all for the first
    "lena_heavy": ("lena", 15.71),
    "lena": ("lena", 7.97),
    "fingerprint": ("fingerprint_core", 22.11),
    "barbara": ("barbara", 20.06),
}
# Each is factor · σ^power, with η in place of β. `experiments.train.rules` fitted them to the
# training pictures. They stand in where the stop must not see the clean image, and start searches.
RULES: dict[str, dict[str, tuple[float, float]]] = {
    "rof": {"eta": (0.774, -1.31)},
    "tgv": {"alpha0": (0.924, 1.07), "alpha1": (1.55, 1.36)},
    "tv_stokes": {"beta1": (0.39, -1.17), "eps": (1.47, 1.33), "beta2": (2.11, -0.75)},
    "alg1": {"eta": (0.389, -1.12)},
    "alg2": {"beta1": (0.273, -1.16), "eps": (0.171, 0.51), "beta2": (1.13, -1.1)},
    "alg4": {"beta1": (0.489, -1.0), "eps": (0.753, 0.88), "beta2": (1.07, -0.56)},
}
_SAME_RULE = {"alg3": "alg2", "alg5": "alg4"}


def mark_shipped(
    config: Config, given: set[str], choices: Mapping[str, Any], folders: Sequence[Path]
) -> None:
    """Note which of each method's values came from a shipped file, and not from the user."""
    typed = given | set(_keys_in_own_files(choices, folders))
    entries = {"method": config.method} | {f"compare.{k}": m for k, m in config.compare.items()}
    for prefix, method in entries.items():
        option = str(choices.get("method" if prefix == "method" else f"method@{prefix}"))
        path = CONFIG_FOLDER / "method" / f"{option}.yaml"
        if method.target or not path.is_file() or prefix in typed - set(choices):
            continue
        own: Any = OmegaConf.load(path)
        keys = tuple(
            key
            for key in _FOLLOWING
            if isinstance(value := getattr(method, key), float)
            and value == own.get(key)
            and f"{prefix}.{key}" not in typed
        )
        name = option.removeprefix("fitted/")
        problem = next((v for k, v in _PROBLEMS.items() if name.startswith(k)), _PROBLEMS["lena"])
        fitted = keys if name != option else tuple(key for key in keys if key == "eps")
        method.shipped = Shipped(keys, fitted, *problem)


def holds(shipped: Shipped, config: Config, scene: Scene) -> bool:
    """A stand-in takes the place of the paper's picture in this too."""
    image = scene.source.stands_in_for or scene.source.name
    is_same_noise = config.noise.name == "white" and math.isclose(
        scene.level, shipped.level, abs_tol=0.02
    )
    return image == shipped.image and is_same_noise


def by_rule(name: str, scene: Scene) -> dict[str, float]:
    rule = RULES.get(_SAME_RULE.get(name, name), {})
    values = {key: factor * scene.sigma**power for key, (factor, power) in rule.items()}
    return {key: value / eta_per_beta(scene).get(key, 1) for key, value in values.items()}


def eta_per_beta(scene: Scene) -> dict[str, float]:
    """The first η of each step, for β = 1."""
    f = scene.noisy
    return {"beta1": Remark(1)(gradient(f), None), "beta2": Remark(1)(f[None], None)}


def starts(method: MethodConfig, scene: Scene) -> list[dict[str, float]]:
    """Where to search from: the method's own rule, and where it comes down to a simpler method."""
    own, rof = by_rule(method.name, scene), by_rule("rof", scene)
    if method.name == "alg1":
        return [own, rof]
    if "beta2" not in own:
        return [own]
    plain = by_rule("tv_stokes", scene)
    as_rof = plain | {"eps": 100.0, "beta2": rof["eta"] / eta_per_beta(scene)["beta2"]}
    return [own, as_rof] if method.name == "tv_stokes" else [own, plain, as_rof]


def _keys_in_own_files(choices: Mapping[str, Any], folders: Sequence[Path]) -> Iterator[str]:
    def keys(node: Any, prefix: str) -> Iterator[str]:
        for key, value in node.items() if isinstance(node, dict) else ():
            yield from (
                keys(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key}"]
            )

    for group, option in choices.items():
        name = f"{group.partition('@')[0]}/{option}.yaml"
        for path in (folder / name for folder in folders):
            if path.is_file() and not (CONFIG_FOLDER / name).is_file():
                yield from keys(OmegaConf.to_container(read_yaml(path)[0]), "")
