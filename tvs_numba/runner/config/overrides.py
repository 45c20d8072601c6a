"""Helps Hydra with paths as people type them."""

import glob
import os
import re
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import OverrideParseException

_TEXT_KEYS = re.compile(
    r"\+{0,2}(name|(image|blur)\.path|image\.noisy|hydra\.(run|sweep)\.dir|[\w.]+\.weights)"
)


def as_hydra_reads(argument: str) -> str:
    """Quote a path that Hydra's grammar would refuse or split, and expand a glob of files."""
    key, _, value = argument.partition("=")
    if not _TEXT_KEYS.fullmatch(key) or value.startswith(("'", '"')) or value in ("", "null"):
        return argument
    if key.endswith("image.path") and (
        pattern := re.fullmatch(r"""glob\(['"]?(.*?)['"]?\)""", value)
    ):
        if not (matches := sorted(glob.glob(str(Path(pattern[1]).expanduser())))):
            raise ValueError(f"no file matches {argument}")
        return f"{key}={','.join(map(quoted, matches))}"
    if key.endswith(("image.path", "image.noisy")) and os.path.exists(os.path.expanduser(value)):
        return f"{key}={quoted(value)}"
    try:
        OverridesParser.create().parse_overrides([argument])
    except OverrideParseException:
        return f"{key}={','.join(map(quoted, value.split(',')))}"
    return argument


def quoted(text: str) -> str:
    escaped = re.sub(
        r"(\\*)('|$)", lambda found: 2 * found[1] + "\\" * len(found[2]) + found[2], text
    )
    return f"'{escaped}'"


def keys_of(overrides: list[str]) -> set[str]:
    return {override.partition("=")[0].lstrip("+") for override in overrides}
