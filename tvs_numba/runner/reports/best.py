"""Names each method's best setting in a sweep, among those that met the same pictures and noise."""

import math
from collections.abc import Iterator
from statistics import fmean

from tvs_numba.runner.reports.rows import Row, groups, setting_of

# These say what the problem is, and so are never a setting to be chosen.
_CONDITIONS = ("seed", "image", "noise", "blur", "holes", "experiment", "metrics", "expect")
Trial = tuple[tuple[str, ...], str]  # the conditions, and a picture


def best_settings(rows: list[Row], swept: list[str]) -> Iterator[str]:
    conditions = [key for key in swept if key.partition(".")[0] in _CONDITIONS]
    settings = [key for key in swept if key not in conditions]
    if settings or not conditions:
        for (label,), own in groups(rows, ["label"]).items():
            yield from _best_of(label, own, conditions, settings)


def _best_of(label: str, rows: list[Row], conditions: list[str], keys: list[str]) -> Iterator[str]:
    settings = list(groups(rows, keys).values())
    every = _psnrs(rows, conditions).keys()
    whole = [one for one in settings if _psnrs(one, conditions).keys() == every]
    if not whole:
        yield f"No setting of {label} is the best, since each lacks a result that another has."
        return
    counted = _counted_for_all(whole, conditions) or set(every)
    means = [_mean(_psnrs(one, conditions), counted) for one in whole]
    highest = max(means)
    tied = [one[0] for one, mean in zip(whole, means, strict=True) if mean == highest]
    where = _where(tied, [one[0] for one in whole], keys, names_the_job=not conditions)
    over = f", averaged over {' and '.join(conditions)}" if conditions else ""
    yield f"Best {label}, judged by the clean image: {highest:.2f} dB{where}{over}"
    if lacking := [setting_of(one[0], keys) for one in settings if one not in whole]:
        yield f"Not compared, since they lack some results of {label}: {'; '.join(lacking)}"


def _psnrs(rows: list[Row], conditions: list[str]) -> dict[Trial, float]:
    return {
        (tuple(row[key] for key in conditions), picture): psnr
        for row in rows
        for picture, psnr in row["each"].items()
    }


def _counted_for_all(settings: list[list[Row]], conditions: list[str]) -> set[Trial]:
    """A mean leaves out a picture that is restored exactly. Then so must every mean."""
    counted = [
        {(tuple(row[key] for key in conditions), one) for row in rows for one in row["counted"]}
        for rows in settings
    ]
    return set.intersection(*counted)


def _mean(psnrs: dict[Trial, float], counted: set[Trial]) -> float:
    """Of each job's mean, as in the tables."""
    jobs: dict[tuple[str, ...], list[float]] = {}
    for trial in counted:
        jobs.setdefault(trial[0], []).append(psnrs[trial])
    return fmean(map(fmean, jobs.values()))


def _where(tied: list[Row], compared: list[Row], keys: list[str], names_the_job: bool) -> str:
    """A key is idle if each of its values, with the others' best, gives the very same PSNR."""
    if len(tied) == 1:
        return f" at {setting_of(tied[0], ['job'] * names_the_job + keys)}"
    values = {key: list(dict.fromkeys(row[key] for row in tied)) for key in keys}
    if math.prod(map(len, values.values())) != len(tied):
        return f", alike at {' and at '.join(setting_of(row, keys) for row in tied)}"
    idle = [key for key in keys if len(values[key]) == len(groups(compared, [key])) > 1]
    named = " ".join(f"{key}={' or '.join(values[key])}" for key in keys if key not in idle)
    return f" at {named}" * bool(named) + f", the same for every {' and '.join(idle)}" * bool(idle)
