"""The parts that the figures are made of."""

import logging
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from tvs_numba.arrays import Array
from tvs_numba.io.atomic import new_file
from tvs_numba.io.paper_images import Box
from tvs_numba.runner.methods import Outcome
from tvs_numba.runner.scene import Scene

BOX_COLOURS = ("#d55e00", "#0072b2")
_CONTOUR_LEVELS = 12
_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "savefig.dpi": 200,
}

logging.getLogger("fontTools").setLevel(logging.WARNING)  # it narrates every font that it embeds


def paper_style() -> Any:
    return mpl.rc_context(_STYLE)


def save(figure: Figure, stem: Path) -> None:
    for file_format in ("png", "pdf"):
        with new_file(stem.with_suffix(f".{file_format}")) as file:
            figure.savefig(file, format=file_format)
        figure.set_layout_engine("none")  # it is laid out now


def show_image(
    axes: Axes, image: Array, title: str = "", limits: tuple[float, float] = (0, 1)
) -> None:
    axes.imshow(image, cmap="gray", vmin=limits[0], vmax=limits[1], interpolation="antialiased")
    axes.set(xticks=[], yticks=[], title=title)


def show_residual(axes: Axes, residual: Array, title: str, scene: Scene) -> None:
    """On one scale, ±3σ, so that residuals can be compared."""
    show_image(axes, residual, title, (-3 * scene.sigma, 3 * scene.sigma))


def show_contours(axes: Axes, image: Array, clean: Array) -> None:
    """At levels that the clean image sets, so that panels can be compared."""
    low, high = clean.min(), max(clean.max(), clean.min() + 1e-6)
    # Fine ridges would fill the panel with ink.
    steepness = np.abs(np.diff(clean)).mean() / (high - low)
    count = int(np.clip(0.35 / max(steepness, 1e-6), 3, _CONTOUR_LEVELS))
    levels = np.linspace(low, high, count + 2)[1:-1]
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, count))
    axes.contour(image, levels, colors=colours, linewidths=0.5)
    axes.set(xticks=[], yticks=[], aspect="equal", ylim=(len(image) - 1, 0))


def window(box: Box, shape: tuple[int, ...]) -> tuple[slice, slice]:
    x, y, side = box
    size = max(2, round(side * min(shape)))
    top, left = (max(0, round(at * n - size / 2)) for at, n in zip((y, x), shape, strict=True))
    return slice(top, top + size), slice(left, left + size)


def mark_window(whole: Axes, detail: Axes, region: tuple[slice, slice], colour: str) -> None:
    rows, columns = region
    size = rows.stop - rows.start
    corner = (columns.start - 0.5, rows.start - 0.5)
    whole.add_patch(Rectangle(corner, size, size, fill=False, edgecolor=colour, linewidth=1.5))
    for spine in detail.spines.values():
        spine.set(color=colour, linewidth=2)


def show_curves(to_clean: Axes, to_noisy: Axes, outcome: Outcome, scene: Scene) -> None:
    """‖u − g‖ and ‖u − f‖ over the last loop, with the chosen iterate circled."""
    history = [record for record in outcome.history if record.step == outcome.history[-1].step]
    iterations = [record.iteration for record in history]
    curves = (
        (to_clean, r"$\Vert u - g \Vert$", [record.distance_to_clean for record in history]),
        (to_noisy, r"$\Vert u - f \Vert$", [record.distance_to_noisy for record in history]),
    )
    for axes, label, values in curves:
        distances = np.array(values, float)
        axes.plot(iterations, distances, ".-", color=BOX_COLOURS[1], linewidth=1, markersize=4)
        circle: Any = {"markersize": 10, "fillstyle": "none", "color": BOX_COLOURS[0]}
        chosen = distances[outcome.iteration - 1]
        axes.plot(outcome.iteration, chosen, "o", label=f"iteration {outcome.iteration}", **circle)
        axes.set(xlabel=f"Iteration of step {history[-1].step}", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.margins(y=0.1)
        axes.spines[["top", "right"]].set_visible(False)
    to_noisy.axhline(
        scene.level, linestyle="--", color=BOX_COLOURS[0], linewidth=1, label="noise level"
    )
    to_noisy.legend(fontsize=9, borderpad=0.6)
