"""The five layouts that make up the paper's eleven figures."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tvs_numba.arrays import Array
from tvs_numba.runner import panels
from tvs_numba.runner.methods import Outcome
from tvs_numba.runner.panels import show_image, show_residual
from tvs_numba.runner.scene import Scene

_PANEL_INCHES = 2.1


@dataclass(frozen=True)
class Run:
    scene: Scene
    outcomes: dict[str, Outcome]
    main: Outcome

    def titled(self, label: str, image: Array) -> tuple[str, Array]:
        return f"{label}\n{self.scene.psnr(image):.2f} dB", image

    def results(self) -> list[tuple[str, Array]]:
        return [self.titled(outcome.label, outcome.image) for outcome in self.outcomes.values()]


def draw(names: list[str], run: Run, notes: list[str], folder: Path) -> None:
    source = run.scene.source
    with panels.paper_style():
        for name in names:
            figure = _LAYOUTS[name](run)
            if source.stands_in_for:
                warning = (
                    f"Stand-in image ({source.name}, for {source.stands_in_for}): not the paper's"
                )
                figure.suptitle(warning, color=panels.BOX_COLOURS[0], fontweight="bold")
            caption = textwrap.fill(" ".join(notes), int(18.5 * figure.get_figwidth()))
            figure.supxlabel(caption, fontsize=9, color="0.3")
            panels.save(figure, folder / name)


def restoration(run: Run) -> Figure:
    """Noisy, restored and clean; their differences; and both curves."""
    scene, restored = run.scene, run.main.image
    figure, grid = _sheet(run, rows=2, columns=3, titled_rows=2, curves=bool(run.main.history))
    _show_with_residual(grid[:, 0], *run.titled("Noisy, $f$", scene.noisy), scene)
    _show_with_residual(grid[:, 1], *run.titled(f"{run.main.label}, $u$", restored), scene)
    show_image(grid[0, 2], scene.clean, "Clean, $g$\n")
    show_residual(grid[1, 2], restored - scene.clean, "Error, $u - g$", scene)
    return figure


def iterates(run: Run) -> Figure:
    """Detail returning, iteration by iteration."""
    scene, main = run.scene, run.main
    images = sorted({**main.snapshots, main.iteration: main.image}.items())
    figure, grid = _sheet(run, 2, len(images) + 2, titled_rows=2, curves=bool(main.history))
    _show_with_residual(grid[:, 0], *run.titled("Noisy, $f$", scene.noisy), scene)
    for column, (number, image) in enumerate(images, 1):
        label = f"{main.label}, iteration {number}"
        _show_with_residual(grid[:, column], *run.titled(label, image), scene)
    show_image(grid[0, -1], scene.clean, "Clean, $g$\n")
    show_residual(
        grid[1, -1], main.image - scene.clean, f"Error at iteration {main.iteration}", scene
    )
    return figure


def comparison(run: Run) -> Figure:
    """Every method above what it removed."""
    entries = [("Clean, $g$\n", run.scene.clean), *run.results()]
    columns = min(4, len(entries))
    blocks = math.ceil(len(entries) / columns)
    figure, grid = _sheet(run, 2 * blocks, columns, titled_rows=2 * blocks)
    pairs = [
        grid[2 * row : 2 * row + 2, column] for row in range(blocks) for column in range(columns)
    ]
    for pair, entry in zip(pairs, entries, strict=False):
        _show_with_residual(pair, *entry, run.scene)
    for unused in pairs[len(entries) :]:
        for axes in unused:
            axes.set_axis_off()
    return figure


def zooms(run: Run) -> Figure:
    """Every method with its boxed details enlarged, and what it removed."""
    scene = run.scene
    entries = [("Clean, $g$\n", scene.clean), run.titled("Noisy, $f$", scene.noisy), *run.results()]
    figure, grid = _sheet(run, 2 + len(scene.source.boxes), len(entries), titled_rows=2)
    for column, (title, image) in zip(grid.T, entries, strict=True):
        if image is scene.clean:
            show_image(column[0], image, title)
            column[-1].set_axis_off()
        else:
            _show_with_residual(column[[0, -1]], title, image, scene)
        _show_details(column, image, scene, lambda axes, part, _: show_image(axes, part))
    return figure


def contours(run: Run) -> Figure:
    """The level lines of the boxed details, where staircases show as bunches."""
    entries = [("Clean, $g$\n", run.scene.clean), *run.results()]
    figure, grid = _sheet(run, 1 + len(run.scene.source.boxes), len(entries), titled_rows=1)
    for column, (title, image) in zip(grid.T, entries, strict=True):
        show_image(column[0], image, title)
        _show_details(column, image, run.scene, panels.show_contours)
    return figure


_LAYOUTS = {
    layout.__name__: layout for layout in (restoration, iterates, comparison, zooms, contours)
}


def _sheet(
    run: Run, rows: int, columns: int, titled_rows: int, curves: bool = False
) -> tuple[Figure, Any]:
    """A grid of picture panels, above the main method's curves if asked."""
    width = max(_PANEL_INCHES * columns, 6.6)
    pictures = rows * width / columns + 0.3 * titled_rows
    figure = Figure(figsize=(width, pictures + 2.4 * curves + 0.5))
    if not curves:
        return figure, figure.subplots(rows, columns, squeeze=False)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=(pictures, 2.4))[:, 0]
    to_clean, to_noisy = lower.subplots(1, 2)
    panels.show_curves(to_clean, to_noisy, run.main, run.scene)
    return figure, upper.subplots(rows, columns, squeeze=False)


def _show_with_residual(pair: Any, title: str, image: Array, scene: Scene) -> None:
    show_image(pair[0], image, title)
    if image is scene.noisy or image is scene.clean:
        show_residual(pair[1], scene.noisy - scene.clean, "Noise, $f - g$", scene)
    else:
        show_residual(pair[1], scene.noisy - image, "Removed, $f - u$", scene)


def _show_details(
    column: Any, image: Array, scene: Scene, show: Callable[[Axes, Array, Array], None]
) -> None:
    for axes, box, colour in zip(column[1:], scene.source.boxes, panels.BOX_COLOURS, strict=False):
        region = panels.window(box, image.shape)
        show(axes, image[region], scene.clean[region])
        panels.mark_window(column[0], axes, region, colour)
