"""The plugin in a real viewer. `make test-napari` runs these, and saves a screenshot."""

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
    assert preview.data.size < stack.size / 4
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
