"""A picture of before, after and what was removed."""

from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tvs_numba.arrays import Array
from tvs_numba.io.look import as_shown
from tvs_numba.io.picture import Picture

_LARGEST_SIDE = 2048  # beyond this the centre is shown, since shrinking would hide the noise
_GAP = 8


def draw_comparison(before: Picture, after: Picture) -> Picture:
    noisy, denoised = _central_view(before), _central_view(after)
    low, high = (0, 255) if before.pixels.dtype == np.uint8 else np.quantile(noisy, (0.001, 0.999))
    removed = noisy - denoised
    panels = {
        "before": (noisy - low) / (high - low or 1),
        "after": (denoised - low) / (high - low or 1),
        "removed": 0.5 + removed / (6 * removed.std() or 1),
    }
    height, width = noisy.shape[:2]
    text_size = max(12, width // 24)
    top, pitch = text_size + _GAP, max(width, 5 * text_size) + _GAP
    sheet = Image.new("RGB", (3 * pitch - _GAP, top + height), "white")
    font = ImageFont.load_default(text_size)
    for index, (label, values) in enumerate(panels.items()):
        panel = Image.fromarray(np.rint(255 * values.clip(0, 1)).astype(np.uint8))
        sheet.paste(panel, (index * pitch, top))
        ImageDraw.Draw(sheet).text((index * pitch + 2, 2), label, "black", font)
    return Picture.from_samples(np.asarray(sheet))


def _central_view(picture: Picture) -> Array:
    """The middle slice, frame and channel, as grey or RGB floats."""
    index: list[slice | int] = []
    for axis, size in zip(picture.axes, picture.pixels.shape, strict=True):
        start = max(0, (size - _LARGEST_SIDE) // 2)
        index.append(slice(start, start + _LARGEST_SIDE) if axis in "YXS" else size // 2)
    pixels = np.atleast_2d(np.asarray(picture.pixels[*index]))
    model = "grey" if picture.model == "lab" else picture.model  # its lightness
    view = replace(
        picture, pixels=abs(pixels) if pixels.dtype.kind == "c" else pixels, tint=None, model=model
    )
    values = as_shown(view, keep_maximum=True).without_alpha().astype(float)
    values[picture.nodata.marks(values)] = 0
    if values.ndim == 2:
        return values
    return values[..., 0] if model == "grey" else values[..., :3]
