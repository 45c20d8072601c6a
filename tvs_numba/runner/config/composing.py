"""From what Hydra composed to a checked config, with a line for each key that has no effect."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tvs_numba.arrays import require_choice
from tvs_numba.runner.config import schema
from tvs_numba.runner.config.effects import without_effect
from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER, read_yaml
from tvs_numba.runner.config.schema import Config, Target
from tvs_numba.runner.config.validation import validate
from tvs_numba.runner.methods.shipped import mark_shipped

log = logging.getLogger("tvs")
_GROUP_TYPES = {"schedule": schema.ScheduleConfig, "stop": schema.StopConfig}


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
    shared = {group: plain.pop(group) for group in _GROUP_TYPES}
    method, compare = plain.pop("method"), plain.pop("compare", None) or {}
    config = _typed(Config, plain, "")
    config.method = _method(method, "method", given, shared, folders)
    for key, entry in compare.items():
        config.compare[key] = _method(entry, f"compare.{key}", given, shared, folders)
    for group, kind in _GROUP_TYPES.items():
        setattr(config, group, _option(kind, shared[group], group, given))
    if (target := config.method.target) and config.method.name in schema.METHODS:
        config.method.name = target.path.rpartition(".")[2]
    validate(config)
    mark_shipped(config, given, choices, folders)
    for line in without_effect(config, given):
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


def _method(
    entry: Any, prefix: str, given: set[str], shared: dict[str, Any], folders: Sequence[Path]
) -> schema.MethodConfig:
    """`shared` holds the run's schedule and stop, from which a method's own may differ in part."""
    method = _option(schema.MethodConfig, entry, prefix, given)
    for hook in schema.HOOKS:
        if isinstance(own := getattr(method, hook), dict) and "_target_" in own:
            setattr(method, hook, _target(own, set(), f"{prefix}.{hook}", given))
    for group, kind in _GROUP_TYPES.items():
        if (own := getattr(method, group)) is None:
            continue
        if not isinstance(own, dict):
            own = _named_option(group, str(own), f"{prefix}.{group}", folders)
        elif not own.keys() & {"name", "_target_"}:
            own = shared[group] | own
        setattr(method, group, _option(kind, own, f"{prefix}.{group}", given))
    return method


def _named_option(group: str, name: str, key: str, folders: Sequence[Path]) -> Any:
    files = {
        path.stem: path
        for folder in (*folders, CONFIG_FOLDER)
        for path in sorted((folder / group).glob("*.yaml"))
    }
    require_choice(key, name, files)
    return OmegaConf.to_container(read_yaml(files[name])[0])


def _option(kind: type, entry: Any, prefix: str, given: set[str]) -> Any:
    """A method, a schedule or a stop: one of ours, or the user's own."""
    if not isinstance(entry, dict):
        raise ValueError(f"{prefix} must hold keys, such as {prefix}.name, and not {entry!r}")
    if "_target_" not in entry:
        return _typed(kind, entry, prefix)
    values = dict(entry)
    option = kind(name=values.pop("name")) if "name" in values else kind()
    option.target = _target(values, {field.name for field in fields(kind)}, prefix, given)
    return option


def _target(entry: dict[str, Any], known: set[str], prefix: str, given: set[str]) -> Target:
    """`known` are the keys of the option that it replaces."""
    values = {key: value for key, value in entry.items() if key not in ("_target_", "_partial_")}
    inherited = {k: v for k, v in values.items() if k in known and f"{prefix}.{k}" not in given}
    arguments = {key: value for key, value in values.items() if key not in inherited}
    inherited = {key: value for key, value in inherited.items() if value is not None}
    return Target(str(entry["_target_"]), arguments, inherited)


def _typed(kind: type, entry: dict[str, Any], prefix: str) -> Any:
    try:
        return OmegaConf.to_object(OmegaConf.merge(kind, entry))
    except OmegaConfBaseException as error:
        if prefix and error.full_key:
            error.full_key = f"{prefix}.{error.full_key}"
        raise
