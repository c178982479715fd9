"""One recording of a batch. Each runs in a process of its own, which a crash takes down alone."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple

from ... import __version__
from ...errors import InputError
from ...io.outputs.atomic import write_atomically
from ...io.outputs.event_text import verdict_sentence
from ...report.alarm_log import AlarmLog
from ...verdicts.events import COVERAGE_CODE
from ..main import EXIT_BAD_INPUT, exit_status
from ..process_tuning import blas_settings, processor_flags, tune_process

RESULT_VERSION = 1
EVENTS, REPORT, RESULT = "events.jsonl", "report.html", "result.json"

Result = dict[str, Any]


class Job(NamedTuple):
    recording: str
    folder: str
    settings: dict[str, Any]
    """`monitor`'s flags as typed, for `RunSettings.read`."""
    setting_files: list[str]


def folder_name(recording: Path) -> str:
    """Safe in a link and in any file system, and different for every path."""
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", recording.stem).strip("_-")[:60] or "recording"
    return f"{readable}-{hashlib.sha256(os.fsencode(recording)).hexdigest()[:10]}"


def finished_result(job: Job) -> Result | None:
    """An earlier run's result, unless a file, a setting or the program has changed since."""
    try:
        result: Result = json.loads(Path(job.folder, RESULT).read_bytes())
        current = result["made_from"] == _made_from(job, list(result["made_from"]["files"]))
        whole = all(Path(job.folder, name).is_file() for name in (EVENTS, REPORT))
        return result if current and whole and result["version"] == RESULT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def run_job(job: Job) -> Result:
    """Runs on a worker. The results appear only when all of them are complete."""
    folder = Path(job.folder)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".", suffix=".partial") as scratch:
        _run_child(job._replace(folder=scratch))
        folder.mkdir(exist_ok=True)
        (folder / RESULT).unlink(missing_ok=True)
        for name in (EVENTS, REPORT, RESULT):
            Path(scratch, name).replace(folder / name)
    result: Result = json.loads((folder / RESULT).read_bytes())
    return result


def _run_child(job: Job) -> None:
    search_path = os.pathsep.join(filter(None, sys.path))
    # Ctrl-C must not reach the child, where it would end the run as if the recording had ended.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=blas_settings(processor_flags())
        | os.environ
        | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    ) as child:
        assert child.stdin and child.stderr
        child.stdin.write(json.dumps(job, default=str).encode() + b"\n")
        child.stdin.flush()
        complaint = child.stderr.read().decode(errors="replace").strip()
        status = child.wait()
    if status < 0:
        raise RuntimeError(f"the monitor died ({signal.strsignal(-status)})")
    if status:
        message = complaint.rpartition("gnss-integrity: ")[2] or f"exit status {status}"
        raise (InputError if status == EXIT_BAD_INPUT else RuntimeError)(message)


def _made_from(job: Job, files: list[str]) -> dict[str, Any]:
    stats = {name: os.stat(name) for name in (job.recording, *files, *job.setting_files)}
    return {
        "program": __version__,
        "settings": json.loads(json.dumps(job.settings, default=str)),
        "files": {name: [stat.st_size, stat.st_mtime_ns] for name, stat in stats.items()},
    }


def _monitor(job: Job) -> int:
    from ..session import run_session
    from ..settings.run import RunSettings
    from ..sources.recording import recording_session

    if os.path.exists(job.recording) and not os.path.isfile(job.recording):
        raise InputError(f"{job.recording} is not a regular file")
    outputs = {"events": f"{job.folder}/{EVENTS}", "report": f"{job.folder}/{REPORT}"}
    texts = job.settings | outputs | {"recordings": [job.recording]}
    session = recording_session(RunSettings.read(texts))
    session.title = os.path.basename(job.recording)
    made_from = _made_from(job, [str(path) for path in session.inputs if os.path.isfile(path)])
    alarms, codes = AlarmLog(0), set()
    session.listeners.append(alarms.listen)
    session.listeners.append(lambda event: codes.add(event.get("code", "")))
    run_session(session)
    summary = session.summary
    assert summary is not None
    if summary["time_s"] < (session.duration_s or 0) - 0.1:
        raise RuntimeError(f"the monitor was stopped after {summary['time_s']:g} s")
    result = {
        "version": RESULT_VERSION,
        "summary": summary,
        "sentence": verdict_sentence(summary),
        "alarm_s": round(alarms.alarm_s(summary["time_s"]), 3),
        "warnings": sorted(codes - {"", COVERAGE_CODE}),
        "made_from": made_from,
    }
    write_atomically(Path(job.folder, RESULT), json.dumps(result, indent=1) + "\n")
    return 0


def _end_with_the_worker(scratch: str) -> None:
    """Standard input closes when the worker dies, however it does."""
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


if __name__ == "__main__":
    tune_process()
    given = Job(*json.loads(sys.stdin.readline()))
    threading.Thread(target=_end_with_the_worker, args=[given.folder], daemon=True).start()
    sys.exit(exit_status(lambda: _monitor(given)))
