"""How kernels are compiled. They are serial and release the GIL: numba's `parallel=True` can abort the process when
two threads call it at once, as a spreadsheet may."""

import contextlib
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from xlcredit.atomic import check_writable
from xlcredit.cache import disk
from xlcredit.cache.keys import source_version

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Callable[..., Any] = numba.njit
# Without numba's runtime a kernel cannot allocate, and so spends no time counting references to its arrays.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """An entry point from Python, compiled once per installation."""
    # numba's disk cache misses changes in callees from other files. It is keyed by this name, so they count here.
    function.__qualname__ += "_" + source_version(*sorted({"numerics", function.__module__.split(".")[1]}))
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    if folder is None:  # Each process compiles for itself.
        return cast(Function, _njit(function, **_OPTIONS))
    config: Any = numba.config
    chosen, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        return cast(Function, _njit(function, cache=True, **_OPTIONS))
    finally:
        config.CACHE_DIR = chosen


@functools.cache
def _cache_folder(source: Path) -> str | None:
    """The first that is writable of NUMBA_CACHE_DIR, __pycache__ (which numba calls "") and the user's own cache.

    numba's own search would hang on Windows at a folder that an administrator owns.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for setting in (*([chosen] if chosen else []), "", str(disk.kernel_directory())):
        folder = Path(setting or source / "__pycache__")
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            check_writable(folder)
            return setting
    return None


def inline(function: Function) -> Function:
    """A step of a hot loop."""
    return cast(Function, _njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def routine(function: Function) -> Function:
    """A larger or rarer step, which is called rather than copied into its callers."""
    return cast(Function, _njit(function, no_cpython_wrapper=True, **_OPTIONS))
