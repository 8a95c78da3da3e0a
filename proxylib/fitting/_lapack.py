"""Two of LAPACK's routines, called without the interpreter lock, which SciPy's wrappers hold."""

import ctypes
from typing import Literal

from numba.extending import get_cython_function_address
from scipy.linalg import LinAlgError

from proxylib.arrays import FloatArray

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_char_p, *[ctypes.c_void_p] * 4)
_ROUTINES = {
    name: _SIGNATURE(get_cython_function_address("scipy.linalg.cython_lapack", name))
    for name in ("dpotrf", "dpotri")
}


def in_place(routine: Literal["dpotrf", "dpotri"], lower: FloatArray) -> FloatArray:
    """Cholesky's factor, or the inverse from that factor, over a lower triangle in column order."""
    assert lower.flags.f_contiguous and lower.dtype == float and len(lower) == lower.shape[1]
    size, failed = ctypes.byref(ctypes.c_int(len(lower))), ctypes.c_int()
    _ROUTINES[routine](b"L", size, lower.ctypes.data, size, ctypes.byref(failed))
    if failed:
        raise LinAlgError
    return lower
