"""Each test breaks a private installation for real, and reads what the command says."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

BUILD = Path(__file__).resolve().parents[2] / "build"
SYSTEM_PYTHON = "/usr/bin/python3"


class Installation:
    def __init__(self, prefix):
        subprocess.run(
            ["cmake", "--install", BUILD, "--prefix", prefix], check=True, capture_output=True
        )
        self.prefix = prefix
        (self.site,) = prefix.glob("lib/python3*/*-packages")
        (self.library,) = prefix.rglob("libgnuradio-gnss_integrity.so")
        (self.bindings,) = prefix.rglob("_native.*")
        self.environment = {
            "HOME": str(prefix),
            "PATH": "/usr/bin:/bin",
            "PYTHONPATH": str(self.site),
            "GRC_BLOCKS_PATH": str(prefix / "share/gnuradio/grc/blocks"),
            "OPENBLAS_NUM_THREADS": "1",
        }
        # The slowest imports have a test of their own.
        for name in ("matplotlib", "jinja2"):
            self.add_module(name, "")

    def add_module(self, name, text):
        (self.site / name).mkdir(exist_ok=True)
        (self.site / name / "__init__.py").write_text(text)

    def run(self, *arguments, python=SYSTEM_PYTHON):
        return subprocess.run(
            [python, self.prefix / "bin/gnss-integrity", *arguments],
            env=self.environment,
            cwd=self.prefix,
            capture_output=True,
            text=True,
        )

    def doctor(self, python=SYSTEM_PYTHON):
        """The exit status, and for each subject its line and its fix."""
        result = self.run("doctor", python=python)
        assert not result.stderr
        entries = re.findall(r"^\S.*(?:\n .*)?", result.stdout, re.MULTILINE)
        return result.returncode, {entry[8:29].strip(): entry for entry in entries}

    def apply(self, entry):
        """Run an `export` fix in a shell, and keep its effect."""
        fix = entry.split("fix: ")[1]
        variable = re.match(r"export (\w+)=", fix)[1]
        self.environment[variable] = subprocess.check_output(
            ["sh", "-c", f'{fix}; printf %s "${variable}"'], env=self.environment, text=True
        )

    def venv(self, *options):
        folder = self.prefix / "venv"
        subprocess.run([SYSTEM_PYTHON, "-m", "venv", "--without-pip", *options, folder], check=True)
        return folder / "bin/python"


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path / "a prefix")


def compile_library(source, output, *options):
    command = ["g++", "-shared", "-fPIC", "-x", "c++", "-", "-o", output, *options]
    subprocess.run(command, input=source, text=True, check=True)


def test_the_printed_fixes_mend_both_search_paths(installed):
    del installed.environment["PYTHONPATH"], installed.environment["GRC_BLOCKS_PATH"]
    status, found = installed.doctor()
    assert status == 1
    assert found["bindings"].startswith("ok")
    assert found["module path"].startswith("BROKEN")
    assert found["GRC blocks"].startswith("note")

    installed.apply(found["module path"])
    installed.apply(found["GRC blocks"])
    status, found = installed.doctor()
    assert status == 0
    for subject in ("module path", "GRC blocks", "python3 on PATH", "numpy"):
        assert found[subject].startswith("ok")
    assert {"UHD images", "UHD udev rules", "SoapySDR modules"} <= found.keys()
    assert ("AVX2" in found["vector instructions"]) == ("avx2" in Path("/proc/cpuinfo").read_text())


def test_another_copy_that_comes_first(installed):
    installed.environment["PYTHONPATH"] = str(BUILD / "site")
    status, found = installed.doctor()
    assert status == 1
    assert f"another copy, {BUILD}" in found["module path"]


def test_a_venv_that_hides_gnuradio(installed):
    status, found = installed.doctor(installed.venv())
    assert status == 1
    assert "--system-site-packages" in found["interpreter"]
    assert "absent" in found["distributed"] and "apt install" in found["distributed"]
    assert found["scipy"].startswith("BROKEN") and "apt install python3-scipy" in found["scipy"]


def test_an_interpreter_that_is_not_gnuradios(installed):
    home = installed.prefix / "python"
    (home / "bin").mkdir(parents=True)
    (home / "lib").mkdir()
    standard_library = Path(os.__file__).parent
    (home / "lib" / standard_library.name).symlink_to(standard_library)
    status, found = installed.doctor(shutil.copy(SYSTEM_PYTHON, home / "bin"))
    assert status == 1
    assert f"fix: use {SYSTEM_PYTHON}" in found["interpreter"]


def test_a_venv_is_told_how_to_start_companion_and_flowgraphs(installed):
    python = installed.venv("--system-site-packages")
    (packages,) = installed.prefix.glob("venv/lib/*/site-packages")
    (packages / "module.pth").write_text(installed.environment.pop("PYTHONPATH"))
    status, found = installed.doctor(python)
    assert status == 0
    assert f"'{python}' flowgraph.py" in found["python3 on PATH"]
    if "Gtk 3 is missing" not in found["GRC window"]:
        assert f"'{python}' /usr/bin/gnuradio-companion" in found["GRC window"]


def test_no_gnuradio_for_any_interpreter(installed):
    installed.add_module("gnuradio", "")
    status, found = installed.doctor()
    assert status == 1
    assert "fix: sudo apt install gnuradio" in found["interpreter"]


@pytest.mark.parametrize(("version", "state"), [("2.4.6", "BROKEN"), ("1.26.4", "note")])
def test_a_newer_numpy_that_hides_the_systems(installed, version, state):
    installed.add_module("numpy", f"__version__ = {version!r}")
    _, found = installed.doctor()
    assert found["numpy"].startswith(state)
    assert version in found["numpy"] and "pip uninstall numpy" in found["numpy"]


def test_no_vector_instructions(installed):
    with (installed.site / "gnuradio/gnss_integrity/compiled.py").open("a") as loader:
        loader.write("native.restrict_instruction_set(native.instruction_sets()[-1])")
    status, found = installed.doctor()
    assert status == 0
    assert "none" in found["vector instructions"]


def test_missing_gtk_and_a_broken_library(installed):
    installed.add_module("gi", "def require_version(*_): raise ValueError('not available')")
    installed.add_module("matplotlib", "import os; os.abort()")
    status, found = installed.doctor()
    assert status == 1
    assert "gir1.2-gtk-3.0" in found["GRC window"]
    assert "crashed" in found["matplotlib"]


def lose_the_library(installed):
    installed.library.unlink()


def use_an_older_library(installed):
    compile_library("", installed.library)


def lose_the_bindings(installed):
    installed.bindings.unlink()


def build_for_another_python(installed):
    installed.bindings.rename(installed.bindings.with_name("_native.cpython-39.so"))


def build_with_another_pybind11(installed):
    source = """
        #include <pybind11/pybind11.h>
        namespace gr { struct sync_block {}; }
        struct bank : gr::sync_block {};
        PYBIND11_MODULE(_native, module) { pybind11::class_<bank, gr::sync_block>(module, "bank"); }
    """
    include = sysconfig.get_path("include", vars={"installed_base": sys.base_prefix})
    compile_library(source, installed.bindings, f"-I{include}", '-DPYBIND11_COMPILER_TYPE="_other"')


@pytest.mark.parametrize(
    ("damage", "advice"),
    [
        (lose_the_library, "ldconfig"),
        (use_an_older_library, "remove older copies"),
        (lose_the_bindings, "only the Python sources"),
        (build_for_another_python, "the Python it was built for"),
        (build_with_another_pybind11, "pybind11-dev"),
    ],
)
def test_bindings_that_do_not_load(installed, damage, advice):
    damage(installed)
    status, found = installed.doctor()
    assert status == 1
    assert found["bindings"].startswith("BROKEN")
    assert advice in found["bindings"].split("fix: ")[1]

    demo = installed.run("demo")
    assert demo.returncode == 1
    assert advice in demo.stderr and "doctor" in demo.stderr and "Traceback" not in demo.stderr
