"""Which machine code this process can run, and linking it in."""

import ctypes
import os
import platform
import sys
import threading
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from tep_pymoo.opf.native.source import hash_file

_HERE = Path(__file__).parent
_GENERATORS = [
    *(_HERE / f"{name}.py" for name in ("compiler", "references", "wrapper")),
    _HERE.with_name("compiled.py"),
]
# Beside its source, this is all that the code depends on. The versions of Python and numba are no part of it.
INTERFACE = (
    sys.implementation.name,
    sys.platform,
    platform.machine(),
    object.__basicsize__,
    np.__version__.partition(".")[0],
    *map(hash_file, _GENERATORS),
)
_X86_64_V3 = "cx16 popcnt sahf sse3 ssse3 sse4.1 sse4.2 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_CALL = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)
_LINKING, _NUMBERS = threading.Lock(), count()


class Unusable(Exception):
    """Machine code of our own cannot be made or loaded here."""


@cache
def processor() -> str:
    """A level, and not a model, so that what one machine compiled serves another."""
    if not llvm.get_process_triple().startswith("x86_64"):
        return "generic"
    features = llvm.get_host_cpu_features()
    has_avx2 = all(map(features.get, _X86_64_V3.split())) and not os.environ.get("TEP_PYMOO_NO_AVX")
    return "x86-64-v3" if has_avx2 else "x86-64"


def link(code: bytes) -> Callable[[tuple[type, ...], tuple[Any, ...]], Any]:
    """The function `call` of an object file."""
    builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol("call")
    try:
        with _LINKING:
            library = builder.link(_linker(), f"tep_pymoo_{next(_NUMBERS)}")
    except RuntimeError as error:
        raise Unusable(error) from error
    library.detach()  # a thread may still be inside when Python exits
    return _CALL(library["call"])


@cache
def _linker() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    linker = llvm.create_lljit_compiler(use_jit_link=sys.platform != "win32")
    linker.close = lambda: None
    return linker
