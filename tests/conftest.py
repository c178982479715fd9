import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds recordings/ and navigation/. It may be absent, but not in CI."""
    folder = Path(os.environ.get("GNSS_INTEGRITY_TEST_DATA", ROOT.parent / "shared"))
    if not (folder / "recordings").is_dir():
        reason = f"no real recordings in {folder}; set GNSS_INTEGRITY_TEST_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture
def command(tmp_path):
    """Run gnss-integrity as a user would, in a scratch folder."""

    def run(*arguments, **options):
        return subprocess.run(
            [sys.executable, ROOT / "build" / "gnss-integrity", *map(str, arguments)],
            **{"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 600, **options},
        )

    return run
