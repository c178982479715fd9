import os
import subprocess
import sys

import pytest
from gnuradio.gnss_integrity.cli.process_tuning import blas_settings, processor_flags

AVX2 = {"sse2", "avx", "avx2", "fma"}
AVX512 = AVX2 | {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"}


@pytest.mark.parametrize(
    ("flags", "kernels"),
    [
        (AVX512, "SkylakeX"),
        pytest.param(AVX2 | {"avx512f", "avx512cd"}, "Haswell", id="Xeon Phi"),
        (AVX2, "Haswell"),
        (AVX2 - {"fma"}, None),
        (set(), None),
    ],
)
def test_blas_gets_only_kernels_that_the_processor_can_run(flags, kernels):
    assert blas_settings(flags).get("OPENBLAS_CORETYPE") == kernels


def kernels_in_use(**asked):
    script = (
        "import ctypes; from gnuradio.gnss_integrity.cli import main; main.tune_process();"
        "import numpy; blas = ctypes.CDLL(numpy.linalg._umath_linalg.__file__);"
        "name = getattr(blas, 'openblas_get_corename', None);"
        "name and setattr(name, 'restype', ctypes.c_char_p); print(name and name().decode())"
    )
    environment = {key: it for key, it in os.environ.items() if key != "OPENBLAS_CORETYPE"}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=environment | asked, text=True).strip()


def test_the_command_picks_the_kernels():
    if kernels_in_use(OPENBLAS_CORETYPE="Nehalem") != "Nehalem":
        pytest.skip("numpy does not use OpenBLAS for x86 here")
    assert "sse2" in processor_flags()
    if kernels := blas_settings(processor_flags()).get("OPENBLAS_CORETYPE"):
        assert kernels_in_use() == kernels
