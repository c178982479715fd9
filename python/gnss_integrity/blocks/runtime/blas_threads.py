"""Keeps numpy's BLAS from starving the flowgraph."""

import ctypes
import os

from numpy.linalg import _umath_linalg  # type: ignore[attr-defined]


def use_one_blas_thread() -> None:
    """Our matrices are small, and OpenBLAS's workers would spin on the correlator's core.

    It holds for the whole process, unless the user has set a number.
    """
    setter = getattr(ctypes.CDLL(_umath_linalg.__file__), "openblas_set_num_threads", None)
    if setter and "OPENBLAS_NUM_THREADS" not in os.environ:
        setter(1)
