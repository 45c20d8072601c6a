"""What a TIFF says about its pixels' size and meaning, in the form that writes it back."""

from typing import Any

import tifffile
from tifffile import PHOTOMETRIC, PLANARCONFIG, RESUNIT

_IMAGEJ_LAYOUT = {"ImageJ", "images", "channels", "slices", "frames", "hyperstack"}
_OME_PREFIXES = ("PhysicalSize", "TimeIncrement")
_OME_CHANNEL_KEYS = ("Name", "Color", "EmissionWavelength", "ExcitationWavelength")
_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "um": 1e-6, "nm": 1e-9}


def write_options(tiff: tifffile.TiffFile) -> dict[str, Any]:
    """Arguments for `tifffile.imwrite`."""
    page = tiff.series[0].keyframe
    options: dict[str, Any] = {"byteorder": tiff.byteorder}
    if "XResolution" in page.tags and min(page.resolution) > 0:
        options |= {"resolution": page.resolution, "resolutionunit": page.resolutionunit}
    if page.samplesperpixel > 1 and page.planarconfig == PLANARCONFIG.SEPARATE:
        options["planarconfig"] = "separate"
    if page.extrasamples:
        options["extrasamples"] = page.extrasamples
    packed = page.bitspersample in range(2, 16) and page.bitspersample != 8
    if packed and page.photometric != PHOTOMETRIC.PALETTE:
        options["bitspersample"] = page.bitspersample
    if tiff.is_ome:
        options |= {"ome": True, "metadata": _ome_metadata(tiff)}
    elif tiff.is_imagej:
        kept = {k: v for k, v in (tiff.imagej_metadata or {}).items() if k not in _IMAGEJ_LAYOUT}
        options |= {"imagej": True, "metadata": kept}
        if page.photometric == PHOTOMETRIC.PALETTE:
            options["colormap"] = page.colormap
    elif tiff.shaped_metadata:
        options["metadata"] = {k: v for k, v in tiff.shaped_metadata[0].items() if k != "shape"}
    elif page.description.isascii() and page.description:
        options["description"] = page.description
    return options


def spacing(tiff: tifffile.TiffFile) -> dict[str, float]:
    """A voxel's size along Z, Y and X, or nothing unless all three are known."""
    if tiff.is_ome:
        sizes = _ome_metadata(tiff)
        steps = [
            sizes.get(f"PhysicalSize{axis}", 0)
            * _METRES.get(sizes.get(f"PhysicalSize{axis}Unit", "µm"), 0)
            for axis in "ZYX"
        ]
    else:
        x, y = tiff.series[0].keyframe.resolution
        steps = [(tiff.imagej_metadata or {}).get("spacing", 0), y and 1 / y, x and 1 / x]
    return dict(zip("ZYX", map(abs, steps), strict=True)) if all(steps) else {}


def dpi(page: Any) -> tuple[float, float] | None:
    inches = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54}.get(page.resolutionunit)
    if not inches or "XResolution" not in page.tags or min(page.resolution) <= 0:
        return None
    return page.resolution[0] * inches, page.resolution[1] * inches


def _ome_metadata(tiff: tifffile.TiffFile) -> dict[str, Any]:
    pixels = _listed(tifffile.xml2dict(tiff.ome_metadata or "")["OME"]["Image"])[0]["Pixels"]
    metadata = {key: value for key, value in pixels.items() if key.startswith(_OME_PREFIXES)}
    channels = _listed(pixels.get("Channel", {}))
    metadata["Channel"] = {
        key: [str(channel[key]) for channel in channels]
        for key in _OME_CHANNEL_KEYS
        if all(key in channel for channel in channels)
    }
    return metadata


def _listed(element: Any) -> list[Any]:
    return element if isinstance(element, list) else [element]
