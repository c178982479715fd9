"""Builds and runs the C++ tests, and the benchmark's comparison with VOLK."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def output_of(*command):
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_signal_processing_in_cpp():
    output_of("bash", "-c", "source tools/common.sh && build_target dsp_tests")
    assert "Status: SUCCESS" in output_of("build/tests/cpp/dsp_tests")


def test_the_benchmark_finds_the_same_taps_as_volk():
    assert "gps-l5q" in output_of("benchmarks/kernel", "--only", "typical", "--rounds", "1")
