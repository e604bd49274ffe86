"""Compile the numerical kernels with Numba, and say so, because the first time takes a while."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile on first use and cache on disk. Threads may run a kernel side by side."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


class _Notice(event.Listener):
    shown = False

    def on_start(self, compilation: Any) -> None:
        if not self.shown and compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.shown = True
            print("dsqp_lite: compiling the solver's kernels. This happens once.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Numba requires this method."""


event.register("numba:compile", _Notice())
