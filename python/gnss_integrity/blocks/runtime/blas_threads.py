"""Keeps numpy's BLAS from starving the flowgraph."""

import os


def use_one_blas_thread() -> None:
    """Our matrices are small, and OpenBLAS's workers would spin on the correlator's core.

    It holds for the whole process, unless the user or our command has set a number.
    """
    if "OPENBLAS_NUM_THREADS" not in os.environ:
        from threadpoolctl import ThreadpoolController

        ThreadpoolController().select(internal_api="openblas").limit(limits=1)
