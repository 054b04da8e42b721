"""The one place that configures Numba."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


class _Announcer:
    """Says once that kernels are being compiled. Loading them from the cache raises no event."""

    said = False

    def notify(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].__module__.startswith("kermack."):
            self.said = True
            logging.getLogger("kermack").warning(
                "Compiling for this machine. It takes up to half a minute, once for each method."
            )


event.Listener.register(_Announcer)
event.register("numba:compile", _Announcer())


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # no writable cache folder: compile in each process instead
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def compiled(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the interpreter lock."""
    return _compile(function, _nrt=True)


def compiled_lean(function: Function) -> Function:
    """As `compiled`, for code that allocates nothing, so that no call counts array references."""
    return _compile(function, _nrt=False)


def compiled_inline(function: Function) -> Function:
    """As `compiled_lean`, for the small steps of an inner loop."""
    return _compile(function, _nrt=False, forceinline=True)
