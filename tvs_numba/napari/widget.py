"""The dock widget: a layer, a strength, a preview and a result."""

from typing import Any

import napari
from napari.qt.threading import create_worker
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QSlider,
    QWidget,
)

from tvs_numba.napari.request import Request

_UNDECIDED, _DEPTH, _TIME = "Choose…", "Depth", "Time or channels"
_PROGRESS_STEPS = 1000


class DenoiseWidget(QWidget):
    _advanced = Signal(float)  # from the worker's threads

    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        self._viewer, self._preview_layer, self._done = napari_viewer, None, 0.0
        self.layers, self.third_axis = QComboBox(), QComboBox()
        self.third_axis.addItems([_UNDECIDED, _DEPTH, _TIME])
        self.strength = QSlider(Qt.Orientation.Horizontal, minimum=10, maximum=250, value=100)
        self.strength.setTracking(False)  # one preview for each release
        self.preview, self.apply = QPushButton("Preview what is in view"), QPushButton("Denoise")
        self.progress = QProgressBar(maximum=_PROGRESS_STEPS, visible=False)
        self.message, self._strength_label = QLabel(wordWrap=True), QLabel("Strength 1.00")
        self.message.setTextFormat(Qt.TextFormat.PlainText)

        self._form = QFormLayout(self)
        self._form.addRow("Layer", self.layers)
        self._form.addRow("Third axis", self.third_axis)
        self._form.addRow(self._strength_label, self.strength)
        for widget in (self.preview, self.apply, self.progress, self.message):
            self._form.addRow(widget)

        self.preview.clicked.connect(lambda: self._start(preview=True))
        self.apply.clicked.connect(lambda: self._start(preview=False))
        self.strength.valueChanged.connect(self._on_strength)
        self.layers.currentIndexChanged.connect(self._on_layer)
        self._advanced.connect(self._advance)
        napari_viewer.layers.events.inserted.connect(self._list_layers)
        napari_viewer.layers.events.removed.connect(self._list_layers)
        self._list_layers()

    def _list_layers(self, _: object = None) -> None:
        chosen = self.layers.currentData()
        images = [layer for layer in self._viewer.layers if isinstance(layer, napari.layers.Image)]
        self.layers.clear()
        for layer in images:
            if layer is not self._preview_layer:
                self.layers.addItem(layer.name, layer)
            if layer is chosen:
                self.layers.setCurrentIndex(self.layers.count() - 1)

    def _on_layer(self) -> None:
        layer = self.layers.currentData()
        self.third_axis.setEnabled(layer is not None and layer.ndim > 2)

    def _on_strength(self, percent: int) -> None:
        self._strength_label.setText(f"Strength {percent / 100:.2f}")
        if self._preview_layer in self._viewer.layers:
            self._start(preview=True)

    def _start(self, preview: bool) -> None:
        layer, third_axis = self.layers.currentData(), self.third_axis.currentText()
        if layer is None:
            return self.message.setText("Open an image first.")
        if layer.ndim > 2 and third_axis == _UNDECIDED:
            return self.message.setText("Is the third axis depth or time? Choose above.")
        point = self._viewer.dims.point if preview else None
        request = Request.from_layer(
            layer, third_axis == _DEPTH, self.strength.value() / 100, point
        )
        self._set_busy(True)
        self.message.setText("Working. The first time, this includes compiling.")
        handlers = {
            "returned": lambda result: self._show(request, *result),
            "errored": lambda error: self.message.setText(f"Cannot denoise this: {error}"),
            "finished": lambda: self._set_busy(False),
        }
        create_worker(request.run, self._advanced.emit, _connect=handlers)

    def _show(self, request: Request, data: Any, words: str) -> None:
        if self._preview_layer in self._viewer.layers:
            self._viewer.layers.remove(self._preview_layer)
        layer = napari.layers.Image(data, **request.layer_options)
        self._preview_layer = layer if request.region else None
        self._viewer.add_layer(layer)
        self.message.setText(words)

    def _set_busy(self, busy: bool) -> None:
        self._done = 0.0
        self.progress.reset()
        self.progress.setVisible(busy)
        for control in (self.preview, self.apply, self.strength):
            control.setEnabled(not busy)

    def _advance(self, share: float) -> None:
        self._done += share
        self.progress.setValue(round(_PROGRESS_STEPS * self._done))
