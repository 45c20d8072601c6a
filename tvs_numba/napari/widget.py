"""The dock widget: a layer, a strength, a preview and a result."""

from typing import Any

import napari
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QSlider,
    QWidget,
)

from tvs_numba.denoising.settings import Settings
from tvs_numba.napari.request import Request, labelled_axes
from tvs_numba.napari.runs import BackgroundRun
from tvs_numba.noise import KINDS

_UNDECIDED, _DEPTH, _TIME = "Choose…", "Depth", "Time or channels"
_PROGRESS_STEPS, _POLL_MILLISECONDS = 1000, 20


class DenoiseWidget(QWidget):
    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        self._viewer = napari_viewer
        self._run: BackgroundRun | None = None
        self._source: Any = None
        self._preview_layer: Any = None
        self._hidden_layer: Any = None  # what the preview stands in for
        self.layers, self.third_axis, self.noise = QComboBox(), QComboBox(), QComboBox()
        self.third_axis.addItems([_UNDECIDED, _DEPTH, _TIME])
        self.noise.addItems(KINDS)
        self.series = QCheckBox("Denoise frames or channels together")
        self.strength = QSlider(Qt.Orientation.Horizontal, minimum=10, maximum=250, value=100)
        self.strength.setTracking(False)  # one preview for each release
        self.preview, self.apply = QPushButton("Preview what is in view"), QPushButton("Denoise")
        self.cancel = QPushButton("Cancel", visible=False)
        self.progress = QProgressBar(maximum=_PROGRESS_STEPS, visible=False)
        self.message, self._strength_label = QLabel(wordWrap=True), QLabel("Strength 1.00")
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)

        form = QFormLayout(self)
        form.addRow("Layer", self.layers)
        form.addRow("Third axis", self.third_axis)
        form.addRow(self.series)
        form.addRow("Noise", self.noise)
        form.addRow(self._strength_label, self.strength)
        for widget in (self.preview, self.apply, self.progress, self.cancel, self.message):
            form.addRow(widget)

        self.preview.clicked.connect(lambda: self._start(preview=True))
        self.apply.clicked.connect(lambda: self._start(preview=False))
        self.cancel.clicked.connect(self._cancel)
        self.strength.valueChanged.connect(self._on_strength)
        self.layers.currentIndexChanged.connect(self._on_layer)
        self._timer.timeout.connect(self._poll)
        napari_viewer.layers.events.inserted.connect(self._list_layers)
        napari_viewer.layers.events.removed.connect(self._on_removed)
        napari_viewer.dims.events.axis_labels.connect(self._on_layer)
        self._list_layers()

    def _list_layers(self, _: object = None) -> None:
        chosen = self.layers.currentData()
        images = [layer for layer in self._viewer.layers if isinstance(layer, napari.layers.Image)]
        self.layers.clear()
        for layer in images:
            layer.events.name.connect(self._list_layers)
            layer.events.axis_labels.connect(self._on_layer)
            layer.events.units.connect(self._on_layer)
            if layer is not self._preview_layer:
                self.layers.addItem(layer.name, layer)
            if layer is chosen:
                self.layers.setCurrentIndex(self.layers.count() - 1)

    def _on_removed(self, event: Any) -> None:
        if event.value is self._source:  # as it is when the viewer closes
            self._cancel()
        if event.value is self._preview_layer and self._hidden_layer is not None:
            self._hidden_layer.visible, self._hidden_layer = True, None
        self._list_layers()

    def _on_layer(self, _: object = None) -> None:
        layer = self.layers.currentData()
        has_more = layer is not None and layer.ndim > 2
        self.third_axis.setEnabled(has_more and not self._labelled_axes(layer))
        self.series.setEnabled(has_more)

    def _labelled_axes(self, layer: Any) -> str:
        return labelled_axes(layer, self._viewer.dims.axis_labels)

    def _on_strength(self, percent: int) -> None:
        self._strength_label.setText(f"Strength {percent / 100:.2f}")
        if self._preview_layer in self._viewer.layers:
            self._start(preview=True)

    def _start(self, preview: bool) -> None:
        layer, third_axis = self.layers.currentData(), self.third_axis.currentText()
        if layer is None:
            return self.message.setText("Open an image first.")
        axes = self._labelled_axes(layer)
        if layer.ndim > 2 and not axes and third_axis == _UNDECIDED:
            return self.message.setText("Is the third axis depth or time? Choose above.")
        axes = (
            axes or ("ZYX" if third_axis == _DEPTH else "YX").rjust(layer.ndim, "T")[-layer.ndim :]
        )
        series = layer.ndim > 2 and self.series.isChecked()
        sizes = zip(axes, layer.level_shapes[0], strict=False)
        if series and not any(axis not in "ZYX" and size > 1 for axis, size in sizes):
            return self.message.setText("This layer has no frames or channels to take together.")
        settings = Settings(noise=self.noise.currentText(), strength=self.strength.value() / 100)
        point = self._viewer.dims.point if preview else None
        self._source = layer
        self._run = BackgroundRun(Request.from_layer(layer, axes, settings, series, point))
        self.destroyed.connect(self._run.cancelled.set)
        self._set_busy(True)
        self.message.setText("Working. The first time, this includes compiling.")

    def _cancel(self) -> None:
        if self._run:
            self._run.cancelled.set()

    def _poll(self) -> None:
        if (run := self._run) is None:
            return
        is_running = run.is_alive()
        self.progress.setValue(round(_PROGRESS_STEPS * run.done))
        if is_running:
            return
        self._run = None
        if run.cancelled.is_set():
            self.message.setText("Cancelled.")
        elif run.result is None:
            self.message.setText(f"Cannot denoise this: {run.error}")
        else:
            self._show(run.request, *run.result)
        self._set_busy(False)

    def _show(self, request: Request, data: Any, words: str) -> None:
        if self._preview_layer in self._viewer.layers:
            self._viewer.layers.remove(self._preview_layer)
        layer = napari.layers.Image(data, **request.layer_options)
        self._preview_layer = layer if request.region else None
        # Otherwise the two would be added up, or mixed.
        if self._source.visible and (
            layer.blending in ("additive", "minimum", "multiplicative") or layer.opacity < 1
        ):
            self._source.visible = False
            self._hidden_layer = self._source if request.region else None
        self._viewer.add_layer(layer)
        self.message.setText(words)

    def _set_busy(self, busy: bool) -> None:
        self.progress.reset()
        self._timer.start() if busy else self._timer.stop()
        for control in (self.progress, self.cancel):
            control.setVisible(busy)
        for control in (self.preview, self.apply, self.strength):
            control.setEnabled(not busy)
