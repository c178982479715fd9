"""The shell scripts, on a system without apt."""

import shutil
import subprocess
from pathlib import Path

COMMON = Path(__file__).resolve().parents[1] / "tools" / "common.sh"


def shell(folder, commands, **environment):
    """With no program in reach but those of any Unix."""
    (folder / "unix").mkdir()
    for name in ("cut", "dirname", "grep", "head"):
        (folder / "unix" / name).symlink_to(shutil.which(name))
    return subprocess.run(
        [shutil.which("bash"), "-c", f'source "$0"; {commands}', COMMON],
        env={"PATH": str(folder / "unix"), **environment},
        capture_output=True,
        text=True,
        check=True,
    )


def test_without_apt_the_packages_are_named_and_the_build_goes_on(tmp_path):
    result = shell(tmp_path, "install_packages run; echo building")
    assert "gnuradio-dev" in result.stderr and "libhwy-dev" in result.stderr
    assert result.stdout == "building\n"


def test_a_conda_environment_with_gnuradio_gives_the_interpreter(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "gnuradio-config-info").touch(0o755)
    result = shell(tmp_path, 'echo "$python"', CONDA_PREFIX=str(tmp_path))
    assert result.stdout == f"{tmp_path}/bin/python3\n"
