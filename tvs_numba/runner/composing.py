"""From what Hydra composed to a checked config, with a line for each key that has no effect."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf

from tvs_numba.runner import config as schema
from tvs_numba.runner.config import Config, Target, validate
from tvs_numba.runner.hydra_setup import CONFIG_FOLDER
from tvs_numba.runner.shipped import mark_shipped

log = logging.getLogger("tvs")
_NOT_FOR_A_PRIOR = {f"method.{key}" for key in ("eta", "beta1", "beta2", "alpha", "eps")}


def to_config(
    composed: DictConfig, given: set[str], choices: Mapping[str, Any], folders: Sequence[Path]
) -> Config:
    """`given` holds the keys that the command line set, and `choices` each group's option.

    `folders` are where config files were looked for.
    """
    _warn_of_shadowed_files(choices, folders)
    plain = cast(dict[str, Any], OmegaConf.to_container(composed, resolve=True))
    plain.pop("hydra", None)
    for group in ("image", "noise", "blur", "holes", "method", "schedule", "solver", "stop"):
        if isinstance(plain.get(group), str):
            raise ValueError(
                f"{group} is a group; put `override /{group}: {plain[group]}` under defaults"
            )
    _prefer_command_line(plain, given, choices)
    own = {
        "method": schema.MethodConfig,
        "schedule": schema.ScheduleConfig,
        "stop": schema.StopConfig,
    }
    targets = {
        group: _take_target(plain.get(group), kind, group, given) for group, kind in own.items()
    }
    compared = {
        key: _take_target(entry, schema.MethodConfig, f"compare.{key}", given)
        for key, entry in (plain.get("compare") or {}).items()
    }
    config = cast(Config, OmegaConf.to_object(OmegaConf.merge(Config, plain)))
    for group, target in targets.items():
        getattr(config, group).target = target
    for key, target in compared.items():
        config.compare[key].target = target
    if (target := config.method.target) and config.method.name in schema.METHODS:
        config.method.name = target.path.rpartition(".")[2]
    validate(config)
    mark_shipped(config, given, choices, folders)
    for line in _without_effect(config, given):
        log.warning(f"warning: {line}")
    return config


def _warn_of_shadowed_files(choices: Mapping[str, Any], folders: Sequence[Path]) -> None:
    for group, option in choices.items():
        name = f"{group.partition('@')[0]}/{option}.yaml"
        for folder in folders:
            if (
                folder != CONFIG_FOLDER
                and (folder / name).exists()
                and (CONFIG_FOLDER / name).exists()
            ):
                log.warning(f"warning: {folder / name} is shadowed by a built-in file; rename it")


def _prefer_command_line(
    plain: dict[str, Any], given: set[str], choices: Mapping[str, Any]
) -> None:
    """Hydra applies an experiment's keys after a group's, even one that the command line chose."""
    noise, image = plain["noise"], plain["image"]
    for group in given & set(choices) & set(plain):
        path = CONFIG_FOLDER / group / f"{choices[group]}.yaml"
        chosen: Any = OmegaConf.load(path) if path.exists() else {}
        if group == "noise" and chosen:
            unset = {key: chosen.get(key) for key in ("level", "sigma", "peak")}
            noise |= {key: value for key, value in unset.items() if f"noise.{key}" not in given}
        for key, value in chosen.items():
            if (
                key != "defaults"
                and plain[group].get(key) != value
                and f"{group}.{key}" not in given
            ):
                log.warning(
                    f"warning: the experiment's {group}.{key} wins over {group}={choices[group]}"
                )
    if "noise.level" in given and noise.get("level") is not None:
        if "noise.sigma" in given and noise.get("sigma") is not None:
            raise ValueError("give noise.level or noise.sigma, not both")
        noise["sigma"] = None
    if given & {"image", "image.name"} and "image.path" not in given:
        image["path"] = None


def _take_target(entry: Any, kind: type, prefix: str, given: set[str]) -> Target | None:
    """Move a `_target_` and its arguments out of an entry."""
    if not isinstance(entry, dict) or "_target_" not in entry:
        return None
    path, known = entry.pop("_target_"), {field.name for field in fields(kind)}
    entry.pop("_partial_", None)
    values = {key: value for key, value in entry.items() if key != "name"}
    inherited = {k: v for k, v in values.items() if k in known and f"{prefix}.{k}" not in given}
    for key in values:
        del entry[key]
    arguments = {key: value for key, value in values.items() if key not in inherited}
    return Target(str(path), arguments, {k: v for k, v in inherited.items() if v is not None})


def _without_effect(config: Config, given: set[str]) -> Iterator[str]:
    names = {method.name for method in config.methods().values() if not method.target}
    is_blurred = config.blur.name != "none" or config.blur.path is not None
    if is_inverse := is_blurred or config.holes.share > 0:
        names = set()  # the prior has parameters of its own
    iterated = names & {f"alg{number}" for number in range(1, 6)}
    unused = {
        "schedule": not (iterated - {"alg1"} or "tv_stokes" in names),
        "stop": not iterated,
        "solver": not names - set(schema.EXTENSIONS),
    }
    for key in sorted(given):
        group = key.partition(".")[0]
        if unused.get(group):
            yield f"{key} has no effect, since no method of this run has a {group}"
        elif is_inverse and key in _NOT_FOR_A_PRIOR and not config.method.target:
            yield f"{key} has no effect, since a prior's parameters follow the noise level"
        elif key == "method.strength" and config.holes.share:
            yield f"{key} has no effect on inpainting"
        elif key in ("blur.width", "blur.angle") and (
            config.blur.name == "none" or config.blur.path
        ):
            yield f"{key} has no effect without blur=gaussian or blur=motion"
        elif key == "blur.angle" and config.blur.name != "motion":
            yield f"{key} has no effect without blur=motion"
        elif key == "holes.side" and not config.holes.share:
            yield f"{key} has no effect while holes.share is 0"
        elif key in ("noise.sigma", "noise.level") and config.noise.name == "none":
            yield f"{key} has no effect with noise=none; choose another, such as noise=light"
        elif key.startswith(f"compare.{config.method.name}."):
            yield f"{key} has no effect, since the main method has the same name"
        elif key in ("image", "image.name") and config.image.path is not None:
            yield f"{key} has no effect, since image.path wins"
        elif key in ("noise.sigma", "noise.level") and config.noise.name == "photon":
            yield f"{key} has no effect on photon noise; set noise.peak"
        elif key == "noise.peak" and config.noise.name != "photon":
            yield f"{key} has no effect without noise=photon"
        elif (
            key == "noise"
            and config.noise.name == "white"
            and given & {"noise.sigma", "noise.level"}
        ):
            yield "noise has no effect, since its level is given as well"
