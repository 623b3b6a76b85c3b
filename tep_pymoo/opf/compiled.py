"""The decorators that mark a function as compiled. `native/` turns them into machine code."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from tep_pymoo.opf.native.entry import EntryPoint
from tep_pymoo.opf.native.source import Source

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code never allocates, so it runs without numba's reference counts, over which threads would contend.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


def fast(function: Function) -> Function:
    """Compile a function that only other compiled code calls, letting the compiler reorder its arithmetic."""
    return cast(Function, Source(function, partial(_jit, fastmath=_REORDERING)))


def inlined(function: Function) -> Function:
    """As `fast`, for a small function in an inner loop. A call copies every array's header in its arguments."""
    return cast(Function, Source(function, partial(_jit, fastmath=_REORDERING, forceinline=True)))


def exact(function: Function) -> Function:
    """Compile a function that only other compiled code calls, with its arithmetic as written."""
    return cast(Function, Source(function, _jit))


def entry_point(function: Function) -> Function:
    """As `exact`, for a function that Python calls, with positional arguments. It returns numbers, or nothing."""
    return cast(Function, EntryPoint(function, _jit))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """As numba's decorator of this name."""
    return Source(function, _intrinsic)


def _jit(function: Callable[..., Any], fastmath: set[str] | bool = False, **options: Any) -> Any:
    import numba

    return numba.njit(fastmath=fastmath, **_OPTIONS | options)(function)


def _intrinsic(function: Callable[..., Any]) -> Any:
    import numba.extending

    return numba.extending.intrinsic(function)
