"""The arrays of xarray, astropy and PyTorch come back as what they were. None is imported here."""

import copy
import sys
import warnings
from typing import Any

import numpy as np

from tvs_numba.prepare import masks

Axis = int | str | None
_PACKING = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


def _is_a(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _is_xarray(value: Any) -> bool:
    return _is_a(value, "xarray", "DataArray")


def bare(value: Any) -> Any:
    """The NumPy or Dask array inside it, masked where the container says that it has no data."""
    if _is_xarray(value):
        inner = bare(value.data)
        return masks.masked(inner, np.isnan(inner)) if inner.dtype.kind in "fc" else inner
    if _is_a(value, "torch", "Tensor"):
        if value.device.type != "cpu":
            raise TypeError(f"the tensor is on {value.device}; pass tensor.cpu()")
        tensor = value.detach().resolve_conj()
        return (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()
    if _is_a(value, "astropy.nddata", "NDData"):
        if value.mask is None:
            return bare(value.data)
        return masks.masked(bare(value.data), np.broadcast_to(value.mask, value.data.shape) != 0)
    if _is_a(value, "astropy.utils.masked", "Masked"):
        return np.ma.masked_array(bare(value.unmasked), value.mask)
    if _is_a(value, "astropy.units", "Quantity"):
        return value.value
    return value


def like(original: Any, result: Any) -> Any:
    """The result in the original's container. If `result` has no mask, nothing is missing."""
    if _is_xarray(original):
        inner = masks.unmasked(result) if masks.is_masked(result) else result
        twin = original.copy(deep=False, data=like(original.data, inner))
        twin.encoding = _without_packing(original.encoding)
        return twin
    if _is_a(original, "torch", "Tensor"):
        if original.requires_grad:
            _warn("the tensor requires a gradient, and the result has none")
        return sys.modules["torch"].from_numpy(result)
    if _is_a(original, "astropy.nddata", "NDData"):
        return _like_nddata(original, result)
    if _is_a(original, "astropy.utils.masked", "Masked"):
        inner = like(original.unmasked, np.ma.getdata(result))
        return sys.modules["astropy.utils.masked"].Masked(inner, np.ma.getmaskarray(result))
    if _is_a(original, "astropy.units", "Quantity"):
        return result << original.unit
    return result


def _without_packing(encoding: dict[str, Any]) -> dict[str, Any]:
    if np.dtype(encoding.get("dtype", float)).kind not in "iub":
        return dict(encoding)
    _warn(f"the encoding as {encoding['dtype']} was left out, since it would round the result")
    return {key: value for key, value in encoding.items() if key not in _PACKING}


def _like_nddata(original: Any, result: Any) -> Any:
    if original.uncertainty is not None:
        _warn("the uncertainty was left out, since it is not true of the result")
    kept = {name: getattr(original, name) for name in ("wcs", "meta", "unit", "psf")}
    if getattr(original, "flags", None) is not None:
        kept["flags"] = original.flags
    if masks.is_masked(result):
        kept["mask"], result = original.mask, masks.unmasked(result)
    elif original.mask is not None:
        kept["mask"] = np.zeros_like(original.mask)
    return type(original)(result, **copy.deepcopy(kept))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def lined_up(name: str, value: Any, image: Any) -> Any:
    """A map or a mask as a bare array, in the image's unit, order of axes and coordinates."""
    if getattr(image, "unit", None) and _is_a(value, "astropy.units", "Quantity"):
        value = value.to(image.unit)
    if not (_is_xarray(value) and _is_xarray(image)):
        return bare(value)
    if unknown := set(value.dims) - set(image.dims):
        raise ValueError(
            f"{name} has the axis {unknown.pop()!r}, and the image has no such axis: {image.dims}"
        )
    for axis in set(value.dims) & set(value.indexes) & set(image.indexes):
        value = value.isel({axis: _matches(name, axis, value.indexes[axis], image.indexes[axis])})
    value = value.expand_dims([axis for axis in image.dims if axis not in value.dims])
    return bare(value.transpose(*image.dims).data)


def _matches(name: str, axis: Any, own: Any, wanted: Any) -> Any:
    """Where each of the image's coordinates is among those of a map or a mask."""
    if own.equals(wanted):
        return slice(None)
    options = {}
    if own.dtype.kind == "f" and (own.is_monotonic_increasing or own.is_monotonic_decreasing):
        options = {"method": "nearest", "tolerance": np.ptp(own.values) / len(own) / 100}
    if not own.is_unique or (places := own.get_indexer(wanted, **options)).min() < 0:
        raise ValueError(
            f"the coordinates of {name} along {axis!r} are not the image's; "
            "align them, or pass its .values to match by position"
        )
    return places


def lined_up_kernel(psf: Any, image: Any, channel_axis: Axis) -> tuple[Any, list[float]]:
    """A PSF in the order and direction of the image's axes, and its voxel over the image's."""
    if not (_is_xarray(psf) and _is_xarray(image) and set(psf.dims) & set(image.dims)):
        return bare(psf), []
    if unknown := set(psf.dims) - set(image.dims):
        raise ValueError(
            f"psf has the axis {unknown.pop()!r}, and the image has no such axis: {image.dims}"
        )
    psf, ratios = psf.transpose(*(axis for axis in image.dims if axis in psf.dims)), []
    number = axis_number("channel_axis", channel_axis, image)
    for axis in (axis for axis in psf.dims if number is None or axis != image.dims[number]):
        own, wanted = _step(psf, axis), _step(image, axis)
        ratios.append(abs(own / wanted) if own and wanted else 1.0)
        if own * wanted < 0:
            psf = psf.isel({axis: slice(None, None, -1)})
    return bare(psf), ratios


def _step(array: Any, axis: Any) -> float:
    """Between its coordinates, or 0 if they are not numbers."""
    index = array.indexes.get(axis)
    if index is None or index.dtype.kind not in "fi" or len(index) < 2:
        return 0.0
    return float(index[-1] - index[0]) / (len(index) - 1)


def axis_number(name: str, axis: Axis, image: Any) -> int | None:
    if not isinstance(axis, str):
        return axis
    if axis not in (names := getattr(image, "dims", ())):
        advice = f"pass one of {', '.join(map(repr, names))}" if names else "pass its number"
        raise ValueError(f"{name}={axis!r} is not the name of an axis of the image; {advice}")
    return int(names.index(axis))
