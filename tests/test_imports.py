"""Imports point one way, and the mathematics stands without GNU Radio."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest
from gnuradio import gnss_integrity

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "python" / "gnss_integrity"
NAME = "gnuradio.gnss_integrity"

# A part may import itself and the parts in later rows.
LAYERS = [
    {"cli"},
    {"blocks", "calibration"},
    {"cleaning"},
    {"acquisition", "assessment", "gui", "report", "simulation"},
    {"io", "native_config"},
    {"compiled"},
    {"mitigation"},
    {"verdicts"},
    {"detectors"},
    {"navigation"},
    {"conditioning"},
    {"receiver"},
    {"signals"},
    {"limits", "linear_algebra"},
    {"errors", "__init__"},
    {"aliases"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
PURE_PARTS = {part for part, depth in DEPTH.items() if depth > DEPTH["compiled"]}
MOST_MODULES = 16
DSP_GNURADIO_HEADERS = re.compile(r"gnuradio/(fft/fft|gnss_integrity/(frame|\w+_config))\.h")


def imported_modules(source, package):
    """Absolute names of everything imported, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def allowed(part, module):
    if not module.startswith(f"{NAME}."):
        pure = module.split(".")[0] in {"numpy", "scipy", *sys.stdlib_module_names}
        return pure or part not in PURE_PARTS
    target = module.removeprefix(f"{NAME}.").split(".")[0]
    if target == "__version__":
        return True
    return target == part or DEPTH.get(target, -1) > DEPTH[part]


def test_python_imports_point_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        relative = path.relative_to(PACKAGE)
        part = relative.with_suffix("").parts[0]
        assert part in DEPTH, f"give {part} a place in LAYERS"
        modules = imported_modules(path.read_text(), ".".join([NAME, *relative.parent.parts]))
        wrong += [f"{relative} imports {module}" for module in modules if not allowed(part, module)]
    assert not wrong


@pytest.mark.parametrize(
    ("part", "source"),
    [
        ("signals", "from ..io import text"),
        ("receiver", "def later():\n    import matplotlib.pyplot"),
        ("detectors", "from gnuradio import gr"),
        ("detectors", "from ..compiled import native"),
        ("io", "from .. import blocks"),
        ("io", "from .. import integrity_monitor"),
        ("report", "import gnuradio.gnss_integrity.assessment.executor"),
        ("blocks", "from .. import _native"),
    ],
)
def test_a_wrong_import_is_caught(part, source):
    (module,) = imported_modules(source, f"{NAME}.{part}")
    assert not allowed(part, module)


@pytest.mark.parametrize("tree", ["lib", "python", "tests"])
def test_a_folder_can_be_taken_in_at_once(tree):
    modules = {}
    for path in (ROOT / tree).rglob("*"):
        if path.suffix in {".py", ".cc", ".h"} and path.stem != "__init__":
            modules.setdefault(path.parent, set()).add(path.stem)
    assert modules
    assert [folder for folder, names in modules.items() if len(names) > MOST_MODULES] == []


def test_no_subpackage_hides_a_public_name():
    assert not DEPTH.keys() & gnss_integrity.__all__


def test_signal_processing_includes_no_scheduler_header():
    dsp, seen = ROOT / "lib" / "dsp", set()
    waiting = list(dsp.rglob("*.*"))
    assert waiting
    while waiting:
        path = waiting.pop()
        for bracket, header in re.findall(r'#include ([<"])(.+?)[>"]', path.read_text()):
            if bracket == '"':
                assert header.startswith("dsp/") and (dsp.parent / header).exists()
            elif header.startswith(("gnuradio/", "pmt/")):
                assert DSP_GNURADIO_HEADERS.fullmatch(header), f"{path.name} includes {header}"
                if header not in seen and (ROOT / "include" / header).exists():
                    seen.add(header)
                    waiting.append(ROOT / "include" / header)
