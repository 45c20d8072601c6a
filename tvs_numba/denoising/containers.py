"""xarray's and PyTorch's arrays come back as what they were. Neither package is imported."""

import sys
from typing import Any

Axis = int | str | None


def _is_a(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def bare(value: Any) -> Any:
    """The NumPy or Dask array inside it, or anything else as it is."""
    if _is_a(value, "xarray", "DataArray"):
        return value.data
    if _is_a(value, "torch", "Tensor"):
        if value.device.type != "cpu":
            raise TypeError(f"the tensor is on {value.device}; pass tensor.cpu()")
        tensor = value.detach().resolve_conj()
        return (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()
    return value


def aligned(value: Any, image: Any) -> Any:
    """A map or a mask, with its axes in the order of the image's if both have names."""
    if _is_a(value, "xarray", "DataArray") and _is_a(image, "xarray", "DataArray"):
        if unknown := set(value.dims) - set(image.dims):
            raise ValueError(f"the image has no axis {unknown.pop()!r}; it has {image.dims}")
        value = value.expand_dims([d for d in image.dims if d not in value.dims])
        value = value.transpose(*image.dims)
    return bare(value)


def like(original: Any, result: Any) -> Any:
    if _is_a(original, "xarray", "DataArray"):
        copy = original.copy(deep=False, data=result)
        copy.encoding = {}  # it may say to pack the values into the old integers
        return copy
    if _is_a(original, "torch", "Tensor"):
        return sys.modules["torch"].from_numpy(result)
    return result


def axis_number(name: str, axis: Axis, image: Any) -> int | None:
    if not isinstance(axis, str):
        return axis
    if axis not in (names := getattr(image, "dims", ())):
        advice = f"pass one of {', '.join(map(repr, names))}" if names else "pass its number"
        raise ValueError(f"{name}={axis!r} is not the name of an axis of the image; {advice}")
    return int(names.index(axis))
