"""Settings of the whole process, which a command may make and a block may not."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_M_ARENA_MAX = -8
# OpenBLAS's name for a set of kernels, best first, and the processor flags that it needs.
_BLAS_KERNELS = {
    "SkylakeX": {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"},
    "Haswell": {"avx2", "fma"},
}


def tune_process() -> None:
    """Call it before numpy is imported, and before any thread is started."""
    for name, value in blas_settings(processor_flags()).items():
        os.environ.setdefault(name, value)
    # No array here overrides numpy's functions, and asking each one costs as much as a small sum.
    os.environ.setdefault("NUMPY_EXPERIMENTAL_ARRAY_FUNCTION", "0")
    # Each search runs in a new thread, and glibc would keep its buffers in up to 8 heaps a core.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For the first imports: what they make lives for ever, so the collector need not walk it."""
    first = "numpy" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if first:
            gc.freeze()
        gc.enable()


def blas_settings(flags: set[str]) -> dict[str, str]:
    # The matrices are small, and BLAS worker threads would spin on the correlator's core.
    settings = {"OPENBLAS_NUM_THREADS": "1"}
    # Debian 12's OpenBLAS takes Intel processors newer than itself for a Pentium 4.
    if kernels := next((name for name, needed in _BLAS_KERNELS.items() if needed <= flags), None):
        settings["OPENBLAS_CORETYPE"] = kernels
    return settings


def processor_flags() -> set[str]:
    try:
        with Path("/proc/cpuinfo").open(errors="replace") as lines:
            return next((set(line.split()) for line in lines if line.startswith("flags")), set())
    except OSError:
        return set()
