"""The C++ half of the package. If it cannot load, the error says why and what to do."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

_REBUILD = "build in an empty folder and install again"


def _advice(error: ImportError) -> str:
    message = str(error)
    if "unknown base type" in message:
        return (
            "They were built with another pybind11 or compiler than GNU Radio was. Remove pip's "
            f"pybind11, install the system's (pybind11-dev), then {_REBUILD}."
        )
    if "libgnuradio-gnss_integrity" in message and "cannot open" in message:
        return "Their library is not where it was installed. Install again, then `sudo ldconfig`."
    if "undefined symbol" in message or "cannot open shared object" in message:
        return (
            "A library has changed since they were built, or an older one comes first. Check "
            f"LD_LIBRARY_PATH, remove older copies of this module, then {_REBUILD}."
        )
    if isinstance(error, ModuleNotFoundError):
        others = [path.name for path in Path(__file__).parent.glob("_native.*")]
        if others:
            return f"{others[0]} is not for {sys.executable}. Use the Python it was built for."
        return "This copy holds only the Python sources. Use tools/run, or install the module."
    return f"The file may be damaged: {_REBUILD}."


def _load() -> Any:
    import_module("gnuradio.gr")  # its failures are not the bindings'
    try:
        return import_module("._native", __package__)
    except ImportError as error:
        raise ImportError(f"the C++ bindings did not load ({error}). {_advice(error)}") from error


native = _load()
synthesis = native.synthesis
