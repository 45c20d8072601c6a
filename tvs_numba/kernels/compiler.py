"""How every kernel is compiled and cached."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, and only sums may be reordered.
_FAST_MATH = {"contract", "nsz", "arcp", "afn"}

# Numba watches only a function's own file, so an edited callee would leave its callers stale.
_SOURCE_DIGEST = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
)


class _DisjointArrays(Compiler):
    """Promise LLVM that arguments never overlap; it will not vectorise the 3-D loops otherwise."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def _tolerating_a_full_disk(dispatcher: Any) -> Any:
    if hasattr(dispatcher, "_cache"):  # not with NUMBA_DISABLE_JIT
        save = dispatcher._cache.save_overload

        def save_if_there_is_room(*arguments: Any) -> None:
            with suppress(OSError):
                save(*arguments)

        dispatcher._cache.save_overload = save_if_there_is_room
    return dispatcher


def _compiler(**options: Any) -> Callable[[Function], Function]:
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, **options}

    def compile_lazily(function: Function) -> Function:
        function.__qualname__ += f"_{_SOURCE_DIGEST:08x}"
        try:
            return cast(
                Function, _tolerating_a_full_disk(numba.njit(cache=True, **options)(function))
            )
        except RuntimeError:  # nowhere to write a cache
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily


# Without Numba's runtime a kernel cannot allocate, and passing arrays costs no atomic counts.
kernel = _compiler(_nrt=False, pipeline_class=_DisjointArrays)
summing_kernel = _compiler(_nrt=False, fastmath=_FAST_MATH | {"reassoc"})
parallel_kernel = _compiler(parallel=True)
inlined = _compiler(inline="always")
