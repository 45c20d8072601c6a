"""What to denoise, read off a layer on the interface's thread, and done on another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvs_numba.arrays import Pixels, is_dask
from tvs_numba.denoising.api import estimate_noise
from tvs_numba.denoising.frames import denoise_frames
from tvs_numba.denoising.masks import masked
from tvs_numba.denoising.settings import Settings
from tvs_numba.io.picture import Picture
from tvs_numba.threads import Progress

_PREVIEW_SIDE, _PREVIEW_SLICES = 1024, 17
_LOOK = (
    "scale",
    "rotate",
    "shear",
    "affine",
    "units",
    "colormap",
    "contrast_limits",
    "gamma",
    "rgb",
)


@dataclass(frozen=True)
class Request:
    picture: Picture
    spacing: list[float]
    strength: float
    region: tuple[slice, ...] | None  # of a preview
    layer_options: dict[str, Any]  # for the new layer

    @classmethod
    def from_layer(
        cls, layer: Any, is_depth: bool, strength: float, point: Any = None
    ) -> "Request":
        """For the whole layer; or, given the viewer's point, for what is in view there."""
        pixels = layer.data[0] if layer.multiscale else layer.data
        axes = ("ZYX" if is_depth else "YX").rjust(layer.ndim, "T")[-layer.ndim :]
        alpha = 3 if layer.rgb and pixels.shape[-1] == 4 else None
        picture = Picture(pixels, axes + "S" * layer.rgb, "rgb" if layer.rgb else "grey", alpha)
        spacing = [abs(size) for size, axis in zip(layer.scale, axes, strict=True) if axis != "T"]
        region = None if point is None else _in_view(layer, axes, point)
        corner = [part.start for part in region] if region else [0] * layer.ndim
        options = {name: getattr(layer, name) for name in (*_LOOK, "blending")}
        options["translate"] = layer.affine.inverse(layer.data_to_world(corner))
        options["name"] = f"{layer.name} {'preview' if region else 'denoised'}"
        return cls(picture, spacing, strength, region, options)

    def run(self, progress: Progress) -> tuple[Pixels, str]:
        """The new layer's data, and a word on the noise."""
        picture, settings = self.picture, Settings(strength=self.strength)
        if self.region:
            # The noise is that of the whole frame, so that the preview shows what is to come.
            steps = zip(self.region, picture.axes, strict=False)
            frame = _cut(
                picture, tuple(part if axis == "T" else slice(None) for part, axis in steps)
            )
            values, missing = frame.without_alpha(), frame.missing()
            values = values if missing is None else masked(values, missing)
            model = estimate_noise(values, channel_axis=-1 if picture.model == "rgb" else None)
            picture, settings = (
                _cut(picture, self.region),
                Settings(noise=model, strength=self.strength),
            )
        else:
            picture = _cut(picture, ())
        values, models = denoise_frames(
            picture.without_alpha(),
            picture.axes,
            settings,
            spacing=self.spacing,
            missing=picture.missing(),
            colour=picture.model == "rgb",
            progress=progress,
        )
        # napari shows colour by its type, and anything else by its contrast limits.
        pixels = picture.with_values(
            values, None if picture.model == "rgb" else values.dtype
        ).pixels
        return np.asarray(pixels) if self.region else pixels, f"Found {models[0]}."


def _cut(picture: Picture, region: tuple[slice, ...]) -> Picture:
    pixels = picture.pixels[region or ...]
    return replace(picture, pixels=pixels if is_dask(pixels) else np.asarray(pixels))


def _in_view(layer: Any, axes: str, point: Any) -> tuple[slice, ...]:
    here = np.rint(layer.world_to_data(point)).astype(int)
    shape, zoom = layer.level_shapes[0], layer.downsample_factors[layer.data_level]
    region = []
    for axis, size, at, (first, last) in zip(
        axes, shape, here, (layer.corner_pixels * zoom).T, strict=False
    ):
        if first == last:  # this axis is on a slider
            middle, reach = np.clip(at, 0, size - 1), (_PREVIEW_SLICES - 1) / 2 * (axis != "T")
        else:
            middle, reach = (first + last) / 2, min(last - first, _PREVIEW_SIDE) / 2
        region.append(slice(max(0, int(middle - reach)), min(size, int(middle + reach) + 1)))
    return tuple(region)
