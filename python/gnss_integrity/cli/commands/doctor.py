"""Check the installation. Imports are tried in child processes, since a bad one can crash."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata, util
from pathlib import Path

from ...blocks.sources import driver_files
from ...report.terminal import printable
from ..settings.flags import Settings

_PACKAGE = Path(__file__).parents[2]
_SYSTEM_PYTHON = "/usr/bin/python3"
_BLOCK_FILES = "gnss_integrity_*.block.yml"
_PROBE_TIMEOUT_S = 120
_NEEDED_PACKAGES = ("scipy", "matplotlib", "jinja2", "rich", "threadpoolctl")
_EXTRAS = {
    "distributed": ("--scheduler", "sudo apt install python3-distributed"),
    "prometheus_client": ("metrics", "sudo apt install python3-prometheus-client"),
    "h5py": ("MATLAB 7.3 files", "sudo apt install python3-h5py"),
    "zstandard": ("zstd files", "sudo apt install python3-zstandard"),
}

OK, NOTE, BROKEN = "ok", "note", "BROKEN"


@dataclass(frozen=True)
class Finding:
    subject: str
    state: str
    detail: str
    fix: str = ""


@dataclass(frozen=True)
class Answer:
    worked: bool
    text: str  # the last line printed, or the error


def _probe(code: str, *, python: str = sys.executable, own_path: bool = True) -> Answer:
    """Run `code` with this process's module path, or else with the one a user's script gets."""
    path = {"PYTHONPATH": os.pathsep.join(sys.path)} if own_path else {}
    try:
        child = subprocess.run(
            [python, "-c", code],
            env=os.environ | path | {"PYTHONSAFEPATH": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PROBE_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, str(error))
    if child.returncode < 0:
        return Answer(False, f"Python crashed with signal {-child.returncode}")
    lines = (child.stderr if child.returncode else child.stdout).strip().splitlines()
    return Answer(child.returncode == 0, lines[-1] if lines else "")


def _gnuradio_folder() -> Path | None:
    """The folder of packages that holds GNU Radio, found without importing it."""
    found = util.find_spec("gnuradio.gr")
    return Path(found.origin).parents[2] if found and found.origin else None


def _interpreter() -> Finding:
    answer = _probe("from gnuradio import gr; print(gr.version())")
    if answer.worked:
        return Finding("interpreter", OK, f"{sys.executable} with GNU Radio {answer.text}")
    if _gnuradio_folder():
        fix = "mend numpy if it is broken, or else: sudo apt install --reinstall gnuradio"
    elif not _probe("from gnuradio import gr", python=_SYSTEM_PYTHON, own_path=False).worked:
        fix = "sudo apt install gnuradio"
    elif sys.prefix != sys.base_prefix:
        fix = f"make the venv anew: {_SYSTEM_PYTHON} -m venv --system-site-packages FOLDER"
    else:
        fix = f"use {_SYSTEM_PYTHON}, which GNU Radio is installed for"
    detail = f"{sys.executable} cannot import GNU Radio: {answer.text}"
    return Finding("interpreter", BROKEN, detail, fix)


def _numpy_of_gnuradio() -> str | None:
    folder = _gnuradio_folder()
    beside = metadata.distributions(name="numpy", path=[str(folder)] if folder else [])
    return next((package.version for package in beside), None)


def _numpy() -> Finding:
    found, wanted = util.find_spec("numpy"), _numpy_of_gnuradio()
    answer = _probe("import numpy; print(numpy.__version__)")
    if answer.worked and wanted in (None, answer.text):
        return Finding("numpy", OK, answer.text)
    folder = Path(found.origin).parents[1] if found and found.origin else None
    if wanted is None or folder in (None, _gnuradio_folder()):
        return Finding("numpy", BROKEN, answer.text, "sudo apt install --reinstall python3-numpy")
    compatible = answer.worked and answer.text.split(".")[0] == wanted.split(".")[0]
    return Finding(
        "numpy",
        NOTE if compatible else BROKEN,
        f"the one in {folder} ({answer.text}) hides {wanted}, which GNU Radio is built for",
        f"{shlex.quote(sys.executable)} -m pip uninstall numpy; "
        f"from then on add numpy=={wanted} to every pip install",
    )


def _bindings() -> Iterator[Finding]:
    answer = _probe(
        "from gnuradio.gnss_integrity.compiled import native; print(*native.instruction_sets())"
    )
    if not answer.worked:
        cause, _, advice = answer.text.removeprefix("ImportError: ").partition("). ")
        fix = advice or "build in an empty folder and install again"
        yield Finding("bindings", BROKEN, cause + ")" * bool(advice), fix)
        return
    yield Finding("bindings", OK, str(_PACKAGE))
    best, *others = answer.text.replace("AVX3", "AVX-512").split()
    if others:
        yield Finding("vector instructions", OK, f"{best} (also {', '.join(others)})")
    else:
        fix = "in a virtual machine, pass the host's processor features through"
        yield Finding("vector instructions", NOTE, "none: correlation will be slow", fix)


def _module_path() -> Finding:
    answer = _probe("import gnuradio.gnss_integrity as m; print(m.__file__)", own_path=False)
    if answer.worked and Path(answer.text).resolve() == (_PACKAGE / "__init__.py").resolve():
        return Finding("module path", OK, "flowgraphs find this copy")
    return Finding(
        "module path",
        BROKEN,
        f"flowgraphs import another copy, {answer.text}"
        if answer.worked
        else f"flowgraphs cannot import the module: {answer.text}",
        _export("PYTHONPATH", _PACKAGE.parents[1]),
    )


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _default_python() -> Finding:
    python = shutil.which("python3")
    code = "from gnuradio import gnss_integrity, gr"
    if python and _probe(code, python=python, own_path=False).worked:
        return Finding("python3 on PATH", OK, python)
    return Finding(
        "python3 on PATH",
        NOTE,
        f"{python or 'python3'} cannot import GNU Radio and this module, so ./flowgraph.py fails",
        f"name the interpreter: {shlex.quote(sys.executable)} flowgraph.py",
    )


def _own_blocks_folder() -> Path | None:
    for parent in Path(__file__).resolve().parents:
        for folder in (parent / "share/gnuradio/grc/blocks", parent / "grc"):
            if any(folder.glob(_BLOCK_FILES)):
                return folder
    return None


def _companion_blocks() -> Finding:
    answer = _probe(
        "import os; from gnuradio import gr; from gnuradio.grc.core.Config import Config;"
        "print(*Config(gr.version(), prefs=gr.prefs()).block_paths, sep=os.pathsep)"
    )
    if not answer.worked:
        return Finding("GRC blocks", NOTE, f"GRC did not load: {answer.text}")
    for folder in filter(None, answer.text.split(os.pathsep)):
        if any(Path(folder).rglob(_BLOCK_FILES)):
            return Finding("GRC blocks", OK, folder)
    own = _own_blocks_folder()
    return Finding(
        "GRC blocks",
        NOTE,
        "not on GRC's path: it will show missing blocks, and grcc unconnected ports",
        _export("GRC_BLOCKS_PATH", own) if own else "install the module again",
    )


def _companion_start() -> Finding:
    if not _probe("import gi; gi.require_version('Gtk', '3.0')").worked:
        detail = "Gtk 3 is missing, so only grcc works"
        return Finding("GRC window", NOTE, detail, "sudo apt install gir1.2-gtk-3.0")
    if _probe("import gnuradio.gnss_integrity", python=_SYSTEM_PYTHON, own_path=False).worked:
        return Finding("GRC window", OK, "start it with gnuradio-companion")
    companion = shutil.which("gnuradio-companion") or "/usr/bin/gnuradio-companion"
    return Finding(
        "GRC window",
        NOTE,
        f"GRC and grcc run under {_SYSTEM_PYTHON}, which does not see this module",
        f"start them as {shlex.join([sys.executable, companion])}",
    )


def _libraries() -> Iterator[Finding]:
    for name in _NEEDED_PACKAGES:
        answer = _probe(f"import {name}")
        if answer.worked:
            yield Finding(name, OK, "imports")
        else:
            yield Finding(name, BROKEN, answer.text, f"sudo apt install python3-{name}")
    for name, (purpose, fix) in _EXTRAS.items():
        if util.find_spec(name):
            yield Finding(name, OK, f"present, for {purpose}")
        else:
            yield Finding(name, NOTE, f"absent, and needed only for {purpose}", fix)


def _radio_drivers() -> Iterator[Finding]:
    for subject, lack in (
        ("UHD images", driver_files.missing_uhd_images()),
        ("UHD udev rules", driver_files.missing_uhd_rules()),
    ):
        yield Finding(subject, NOTE, *lack) if lack else Finding(subject, OK, "present")
    if modules := driver_files.soapy_modules():
        yield Finding("SoapySDR modules", OK, ", ".join(modules))
    else:
        fix = "sudo apt install soapysdr0.8-module-rtlsdr, or -hackrf, -airspy, -bladerf, -lms7"
        yield Finding("SoapySDR modules", NOTE, "none, so --device driver=... opens nothing", fix)


def _findings() -> Iterator[Finding]:
    interpreter = _interpreter()
    yield interpreter
    yield _numpy()
    if interpreter.state == OK:
        yield from _bindings()
        yield _module_path()
        yield _default_python()
        yield _companion_blocks()
        yield _companion_start()
    else:
        yield Finding("bindings and GRC", NOTE, "cannot be checked until GNU Radio imports")
    yield from _libraries()
    yield from _radio_drivers()


class DoctorSettings(Settings):
    EPILOG = "The exit status is 1 if something needed is broken. No radio is looked for."


def run(settings: DoctorSettings) -> int:
    broken = False
    for finding in _findings():
        broken |= finding.state == BROKEN
        print(f"{finding.state:8}{finding.subject:21}{printable(finding.detail)}", flush=True)
        if finding.fix:
            print(f"{'':24}fix: {printable(finding.fix)}")
    return int(broken)
