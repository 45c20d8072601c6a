"""Errors from Hydra and OmegaConf as one line that names the cause, and warnings held for later."""

import difflib
import logging
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from tvs_numba.extras import require_extra
from tvs_numba.runner.config.schema import Config
from tvs_numba.runner.parts.own_code import is_own_file

log = logging.getLogger("tvs")
_INTERNALS = ("To append to", "full_key", "reference_type", "object_type", "See https")


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """For a job's log, which is not open while the job is checked."""
    lines: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        lines.append(record.getMessage())
        return False

    log.addFilter(hold)
    try:
        yield lines
    finally:
        log.removeFilter(hold)


def one_line(error: BaseException) -> str:
    text = str(error).partition("Config search path")[0]
    if unknown := re.search(r"Could not override '([^']+)'\.\nTo append to your config", text):
        return _unknown_key(
            unknown[1], "; to add one, as for a _target_ of your own, put + before it"
        )
    if re.match(r"Key '.*' not in '", text) and (key := getattr(error, "full_key", None)):
        return _unknown_key(key, "; a new key belongs beside a _target_ of your own")
    if type(error).__module__.startswith("hydra") and str(error.__cause__ or "") not in text:
        text += f": {error.__cause__}"
    if (key := getattr(error, "full_key", None)) and f"'{key}'" not in text:
        text = f"{key}: {text}"
    lines = (line.strip() for line in text.splitlines())
    text = " ".join(line for line in lines if line and not line.startswith(_INTERNALS))
    return (text or repr(error)) + _place_in_own_code(error)


def _place_in_own_code(error: BaseException | None) -> str:
    """The last line of the user's that ran, where the first cause is the best clue."""
    place = ""
    while error is not None:
        for frame in traceback.extract_tb(error.__traceback__):
            if is_own_file(frame.filename):
                place = f" ({type(error).__name__} at {frame.filename}, line {frame.lineno})"
        error = error.__cause__
    return place


def explain(error: Exception) -> str:
    """The same, with the cure where we know one."""
    message = one_line(error)
    if type(error).__name__ == "OverrideParseException":
        return f"{message}; quote a value with unusual characters twice, as in \"name='a, b'\""
    for launcher in ("joblib", "submitit"):
        if f"hydra/launcher/{launcher}" in message:
            try:
                require_extra(
                    launcher, f"the {launcher} launcher", f"hydra_plugins.hydra_{launcher}_launcher"
                )
            except ImportError as missing:
                return str(missing)
    if "Could not find" in message:
        return f"{message} (your own file needs the ending .yaml, and --config-dir)"
    return message


def _unknown_key(key: str, advice: str) -> str:
    known = []
    for name, value in asdict(Config()).items():
        known += [
            name,
            *(f"{name}.{inner}" for inner in (value if isinstance(value, dict) else ())),
        ]
    close = difflib.get_close_matches(key, [*known, "experiment", "sweep"], n=1, cutoff=0.75)
    if close and close != [key]:
        return f"unknown key {key}; did you mean {close[0]}?"
    return f"unknown key {key}{advice}"
