"""Many recordings: each monitored alone, then ranked."""

import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from ...assessment.executor import MOST_JOBS, map_unordered
from ...errors import InputError
from ...io.outputs.atomic import refuse_unwritable, write_atomically
from ...io.outputs.event_text import largest_error_m
from ...io.recordings.finder import find_recordings
from ...io.recordings.stored_bytes import file_head
from ...limits import check_range
from ...report.batch_index import KIND, Entry, index_csv, index_json, index_page, ranked
from ...report.page import is_page
from ...report.terminal import printable
from ..main import EXIT_BAD_INPUT, EXIT_INTERNAL_FAULT
from ..settings.flags import Settings, flag, given_flags, switch
from ..settings.monitor import MonitorSettings
from ..settings.recording import RecordingSettings, recordings_flag
from ..settings.run import EXIT_ALARM, RunSettings
from .batch_job import EVENTS, REPORT, Job, Result, finished_result, folder_name, run_job

_DEFAULT_FOLDER = "gnss-integrity-results"
_INDEX, _CSV, _JSON = "index.html", "results.csv", "results.json"
_RECORDINGS_HELP = "a file, a folder, or a pattern such as 'day/**/*.bin'"


class BatchSettings(Settings):
    HEADING = ("batch",)
    SHARES_CONFIG_WITH = RunSettings

    recordings: tuple[str, ...] = recordings_flag(_RECORDINGS_HELP)
    recording: RecordingSettings = RecordingSettings()
    monitor: MonitorSettings = MonitorSettings()
    output: str | None = flag(
        "--output FOLDER", f"for the results (default {_DEFAULT_FOLDER})", short="-o"
    )
    jobs: int | None = flag("--jobs N", "recordings at once (default: one a core)", int)
    scheduler: str | None = flag("--scheduler ADDRESS", "run on this dask.distributed cluster")
    fail_on_alarm: bool = switch(
        "--fail-on-alarm", f"exit with status {EXIT_ALARM} unless every verdict is clean"
    )


def run(settings: BatchSettings) -> int:
    if settings.recording.join:
        raise InputError("a batch takes each file alone; --join is for `monitor`")
    if settings.jobs is not None:
        check_range("--jobs", settings.jobs, 1, MOST_JOBS)
    folder = Path(os.path.abspath(settings.output or _DEFAULT_FOLDER))
    texts, files = _worker_settings(settings)
    jobs = [
        Job(str(path), str(folder / folder_name(path)), texts, files)
        for path in _recordings(settings, folder)
    ]
    _prepare(folder)
    entries, waiting = {}, []
    for job in jobs:
        if result := finished_result(job):
            entries[job.recording] = _entry(job, result)
        else:
            entries[job.recording] = Entry(printable(job.recording), "not run")
            waiting.append(job)
    if skipped := len(jobs) - len(waiting):
        print(f"Skipping {skipped} of {len(jobs)} recordings, which are finished and unchanged.")
    try:
        errors = _run_all(waiting, entries, settings)
    finally:
        _write_index(folder, ranked(entries.values()))
    print(f"The ranking is in {printable(str(folder / _INDEX))}")
    if errors:
        message = f"{len(errors)} of {len(jobs)} recordings failed; the first: {errors[0]}"
        print(f"gnss-integrity: {printable(message)}", file=sys.stderr)
        bad_input = all(isinstance(error, InputError) for error in errors)
        return EXIT_BAD_INPUT if bad_input else EXIT_INTERNAL_FAULT
    all_clean = all(entry.verdict == "clean" for entry in entries.values())
    return EXIT_ALARM if settings.fail_on_alarm and not all_clean else 0


def _worker_settings(settings: BatchSettings) -> tuple[dict[str, Any], list[str]]:
    """What a worker in another folder needs to do as `monitor` would, and the files among it."""
    monitor, files = settings.monitor, []
    texts = {"receiver": dict(monitor.receiver), "detector": dict(monitor.detector)}
    for given, text in given_flags(settings.recording, monitor.detection, monitor.geometry).items():
        if given.names_a_path:
            if not os.path.isfile(text):
                raise InputError(f"{given.name}: {text} is not a file")
            text = os.path.abspath(text)
            files.append(text)
        texts[given.key] = text
    return texts, files


def _recordings(settings: BatchSettings, folder: Path) -> list[Path]:
    found = find_recordings(settings.recordings, settings.recording.keywords(), avoid=folder)
    hint = ""
    if found.passed_over:
        hint = printable(
            f"{len(found.passed_over)} file(s) without metadata, such as {found.passed_over[0]}, "
            "are passed over; raw samples need --format and --rate"
        )
    if not any(map(os.path.lexists, found.recordings)):
        names = printable(", ".join(settings.recordings))
        raise InputError(f"no recording was found in {names}" + f": {hint}" * bool(hint))
    if hint:
        print(f"{hint}.", file=sys.stderr)
    return found.recordings


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    openings = {_CSV: index_csv([]).encode()[:20], _JSON: KIND.encode()}
    for name in (_INDEX, _CSV, _JSON):
        refuse_unwritable(path := folder / name)
        own = is_page(path, KIND) if name == _INDEX else openings[name] in file_head(path, 100)
        if path.exists() and not own:
            raise InputError(f"{path} was not written by batch; choose another folder with -o")


def _run_all(
    jobs: list[Job], entries: dict[str, Entry], settings: BatchSettings
) -> list[BaseException]:
    errors: list[BaseException] = []
    if not jobs:
        return errors
    outcomes: Any = map_unordered(run_job, jobs, jobs=settings.jobs, scheduler=settings.scheduler)
    with closing(outcomes):
        for done, outcome in enumerate(outcomes, start=1):
            job = outcome.item
            if outcome.error is None:
                entry = _entry(job, outcome.value)
            else:
                errors.append(outcome.error)
                entry = Entry(
                    printable(job.recording), "failed", message=printable(str(outcome.error))
                )
            entries[job.recording] = entry
            print(
                f"[{done}/{len(jobs)}] {entry.recording}: {entry.verdict}. {entry.message}",
                flush=True,
            )
    return errors


def _entry(job: Job, result: Result) -> Entry:
    summary, folder = result["summary"], Path(job.folder).name
    return Entry(
        printable(job.recording),
        summary["verdict"],
        causes=summary["causes"],
        alarm_s=result["alarm_s"],
        duration_s=summary["time_s"],
        satellites=len(summary["satellites"]),
        alarmed_satellites=[name for name, it in summary["satellites"].items() if it["causes"]],
        warnings=result["warnings"],
        message=result["sentence"].partition(". ")[2],
        report=f"{folder}/{REPORT}",
        events=f"{folder}/{EVENTS}",
        coverage=summary.get("coverage"),
        range_error_m=largest_error_m(summary),
    )


def _write_index(folder: Path, entries: list[Entry]) -> None:
    common = os.path.commonpath([os.path.dirname(entry.recording) for entry in entries])
    write_atomically(folder / _JSON, index_json(entries))
    write_atomically(folder / _CSV, index_csv(entries))
    write_atomically(folder / _INDEX, index_page(entries, os.path.join(common, "")))
