"""Gets paths and names through Hydra's grammar as people type them, and back."""

import glob
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import OverrideParseException
from omegaconf import OmegaConf

_TEXT_KEYS = re.compile(
    r"\+{0,2}(name|(image|blur)\.path|image\.noisy|hydra\.(run|sweep)\.dir|[\w.]+\.weights)"
)
# An interpolation, a function or a list, or a character that was escaped for Hydra's sake.
_HYDRAS_OWN = re.compile(r"\$\{|^(choice|range|glob|sort|shuffle|str)\(|^[\[{]|\\[ ,=:()\[\]{}]")


def as_hydra_reads(argument: str) -> str:
    """Quote a path that Hydra's grammar would refuse, split or change, and expand a glob."""
    key, _, value = argument.partition("=")
    if value.startswith(("'", '"')) or value in ("", "null"):
        return argument
    is_a_file = os.path.exists(os.path.expanduser(value))
    if not holds_text(key):
        return f"{key}={quoted(value)}" if is_a_file and _is_misread(value) else argument
    if key.endswith("image.path") and (
        pattern := re.fullmatch(r"""glob\(['"]?(.*?)['"]?\)""", value)
    ):
        if not (matches := sorted(glob.glob(str(Path(pattern[1]).expanduser())))):
            raise ValueError(f"no file matches {argument}")
        return f"{key}={','.join(map(quoted, matches))}"
    if is_a_file and key.lstrip("+") != "name":
        return f"{key}={_quoted_if_needed(value)}"
    is_for_hydra = _HYDRAS_OWN.search(value) or re.search(",['\"]", value)
    if is_for_hydra and _read(value) is not None:
        return argument
    if key.endswith(".weights") and _are_numbers_or_flags(value):  # those of a user's own part
        return argument
    return f"{key}={','.join(map(_quoted_if_needed, value.split(',')))}"


def holds_text(key: str) -> bool:
    return _TEXT_KEYS.fullmatch(key) is not None


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


@cache
def parsed(override: str) -> Override:
    return OverridesParser.create().parse_overrides([override])[0]


def overrides_in(settings: Any, kind: str) -> list[str]:
    """Those of the "task" or of "hydra" in Hydra's settings, with interpolations left as text."""
    plain: Any = OmegaConf.to_container(settings.overrides[kind])
    return plain


def keys_of(overrides: list[str]) -> set[str]:
    return {override.partition("=")[0].lstrip("+") for override in overrides}


def as_typed(overrides: list[str]) -> dict[str, str]:
    """Each key with its value, less the quotes and escapes that the grammar needed."""
    settings = {}
    for override in overrides:
        key, _, text = override.lstrip("+").partition("=")
        value = parsed(override).value()
        settings[key] = value if isinstance(value, str) else text
    return settings


def _quoted_if_needed(text: str) -> str:
    read = _read(text)
    is_kept = read is not None and not read.is_sweep_override() and read.value() == text
    return text if is_kept or text == "null" else quoted(text)


def _is_misread(path: str) -> bool:
    """Plain digits are left as a number, since a file of that name may be there by chance."""
    has_groups_of_digits = re.fullmatch(r"\d+(_\d+)+", path) is not None
    return has_groups_of_digits or "\\" in path or _read(path) is None


def _read(value: str) -> Override | None:
    try:
        return parsed(f"key={value}")
    except OverrideParseException:
        return None


def _are_numbers_or_flags(value: str) -> bool:
    return re.fullmatch(r"([-+\d.e,]|inf|true|false)+", value, re.IGNORECASE) is not None
