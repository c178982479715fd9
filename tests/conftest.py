import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

pytest_plugins = ["support.intervals"]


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


DASK_WORKER = """
import asyncio, sys, distributed
async def main():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False,
                                  dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture
def cluster(tmp_path):
    """The address of a real scheduler with two worker processes, all on loopback."""
    distributed = pytest.importorskip("distributed")
    search_path = os.pathsep.join([str(ROOT / "tests"), *sys.path])
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **options
    ) as local:
        workers = [
            subprocess.Popen(
                [sys.executable, "-c", DASK_WORKER, local.scheduler_address],
                env=os.environ | {"PYTHONPATH": search_path},
                cwd=tmp_path,
            )
            for _ in range(2)
        ]
        try:
            with distributed.Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield local.scheduler_address
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
