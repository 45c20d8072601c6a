"""The plugin in a real viewer. `make test-napari` runs these, and saves a screenshot."""

import threading

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support import ROOT, astronaut, camera, noisy, rms, third_party_folder
from tvs_numba import denoise
from tvs_numba.io.files import read_picture

napari = pytest.importorskip("napari")


@pytest.fixture
def session(qtbot):
    viewer = napari.Viewer()
    viewer.window.resize(1300, 800)
    _, widget = viewer.window.add_plugin_dock_widget("tvs-numba", "Denoise")

    def finish(action):
        action()
        qtbot.waitUntil(widget.apply.isEnabled, timeout=120_000)
        return viewer.layers[-1]

    yield viewer, widget, finish
    viewer.close()


def test_a_real_stack_is_previewed_and_denoised(session, qtbot):
    viewer, widget, finish = session
    scan = read_picture(third_party_folder("volumes") / "CT_pitch.nii.gz").pixels
    stack, scale = noisy(scan, 20).astype("f4"), (2.4, 0.8, 0.8)
    viewer.add_image(stack, name="scan", scale=scale, translate=(0, 5, 7), contrast_limits=(0, 255))
    finish(widget.apply.click)
    assert "depth or time" in widget.message.text()

    widget.third_axis.setCurrentText("Depth")
    viewer.camera.zoom *= 2
    qtbot.wait(500)
    preview, whole = finish(widget.preview.click), denoise(stack, spacing=scale)
    corner = np.rint(viewer.layers["scan"].world_to_data(preview.translate)).astype(int)
    assert len(preview.data) == 17 < len(stack)  # and all of so small a slice, to measure its noise
    assert rms(preview.data - whole[*map(slice, corner, corner + preview.data.shape)]) < 2.5
    viewer.camera.zoom /= 2
    qtbot.wait(500)
    (ROOT / "outputs").mkdir(exist_ok=True)
    viewer.screenshot(ROOT / "outputs/napari.png", canvas_only=False, flash=False)

    gentler = finish(lambda: widget.strength.setValue(50))
    assert np.diff(gentler.data).std() > np.diff(preview.data).std()
    finish(lambda: widget.strength.setValue(100))
    steps = []
    widget.progress.valueChanged.connect(steps.append)
    result = finish(widget.apply.click)
    assert [layer.name for layer in viewer.layers] == ["scan", "scan denoised"]
    assert_array_equal(result.data, whole)
    assert_allclose([result.scale, result.translate], [scale, (0, 5, 7)])
    assert max(steps) == widget.progress.maximum()


def test_frames_of_colour(session):
    viewer, widget, finish = session
    frames = noisy(np.stack([astronaut()] * 2)).clip(0, 255).astype("u1")
    viewer.add_image(frames, rgb=True)
    widget.third_axis.setCurrentIndex(2)
    assert finish(widget.preview.click).data.shape[0] == 1
    result = finish(widget.apply.click)
    assert result.rgb
    assert_allclose(result.data[1], denoise(frames[1], channel_axis=-1).clip(0, 255), atol=0.51)


def test_an_error_is_a_message(session):
    viewer, widget, finish = session
    viewer.add_image(noisy(camera(3, 5)))
    finish(widget.apply.click)
    assert "too few" in widget.message.text()
    assert len(viewer.layers) == 1


def start_a_long_run(viewer, widget, qtbot):
    viewer.add_image(np.broadcast_to(noisy(camera(256, 256)).astype("f4"), (5000, 256, 256)))
    widget.third_axis.setCurrentIndex(2)
    widget.apply.click()
    qtbot.waitUntil(lambda: widget.progress.value() > 0, timeout=120_000)
    (thread,) = (one for one in threading.enumerate() if one.name == "tvs-numba")
    return thread


def test_a_run_can_be_cancelled(session, qtbot):
    viewer, widget, finish = session
    thread = start_a_long_run(viewer, widget, qtbot)
    finish(widget.cancel.click)
    assert (len(viewer.layers), widget.message.text()) == (1, "Cancelled.")
    assert not thread.is_alive()


def test_closing_the_viewer_ends_a_run(qtbot):
    viewer = napari.Viewer()
    widget = viewer.window.add_plugin_dock_widget("tvs-numba", "Denoise")[1]
    thread = start_a_long_run(viewer, widget, qtbot)
    viewer.close()
    thread.join(20)
    assert not thread.is_alive()
    assert thread.done < 0.5


def test_labels_units_and_names_are_followed(session):
    viewer, widget, finish = session
    stack = noisy(np.stack([[camera(40, 48)] * 2] * 8)).astype("f4")
    layer = viewer.add_image(stack, scale=(0.003, 1, 1, 1), units=("mm", "pixel", "um", "um"))
    assert widget.third_axis.isEnabled()
    layer.axis_labels, layer.name = ("z", "channel", "y", "x"), "renamed"
    assert (widget.third_axis.isEnabled(), widget.layers.currentText()) == (False, "renamed")
    expected = denoise(stack, channel_axis=1, spacing=(3, 1, 1))
    assert_allclose(finish(widget.apply.click).data, expected, atol=1e-3)


def test_a_series_is_taken_together(session):
    viewer, widget, finish = session
    stack = noisy(np.stack([camera()] * 6)).astype("f4")
    viewer.add_image(stack, axis_labels=("time", "y", "x"))
    widget.series.setChecked(True)
    assert_array_equal(finish(widget.apply.click).data, denoise(stack, series_axis=0))


def test_a_preview_stands_in_for_an_additive_layer(session):
    viewer, widget, finish = session
    layer = viewer.add_image(noisy(camera()), blending="additive")
    preview = finish(widget.preview.click)
    assert not layer.visible
    viewer.layers.remove(preview)
    assert layer.visible


def test_a_preview_of_a_lazy_stack_reads_only_its_slices(session):
    viewer, widget, finish = session
    read = set()

    def one_slice(block_id=None):
        read.add(block_id[0])
        return noisy(camera(64, 64), seed=block_id[0])[None]

    stack = da.map_blocks(one_slice, chunks=((1,) * 90, (64,), (64,)), meta=np.empty((0, 0, 0)))
    viewer.add_image(stack, contrast_limits=(0, 255), axis_labels=("z", "y", "x"))
    read.clear()
    assert len(finish(widget.preview.click).data) == len(read) == 17


def test_a_doubt_is_shown(session):
    viewer, widget, finish = session
    viewer.add_image(
        noisy(np.add.outer(np.arange(99.0) ** 2, np.arange(99.0) ** 2), 0.0) + camera(99, 99)
    )
    finish(widget.apply.click)
    assert "no noise was found" in widget.message.text()
