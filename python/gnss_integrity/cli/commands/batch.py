"""Many recordings: each monitored alone, then ranked."""

import argparse
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from ...assessment.executor import MOST_JOBS, map_unordered
from ...errors import InputError
from ...io.outputs.atomic import refuse_unwritable, write_atomically
from ...io.recordings.finder import find_recordings
from ...io.recordings.stored_bytes import file_head
from ...limits import check_range
from ...report.batch_index import KIND, Entry, index_csv, index_json, index_page, ranked
from ...report.page import is_page
from ...report.terminal import printable
from ..main import EXIT_BAD_INPUT, EXIT_INTERNAL_FAULT
from ..options.config import apply_config, names_a_path
from ..options.monitor_options import add_monitor_arguments
from ..options.recording_options import add_recording_arguments, recording_options
from ..session import EXIT_ALARM
from . import monitor
from .batch_job import EVENTS, REPORT, Job, Result, finished_result, folder_name, run_job

_DEFAULT_FOLDER = "gnss-integrity-results"
_INDEX, _CSV, _JSON = "index.html", "results.csv", "results.json"
_OWN_GROUP = "batch"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, summary="a file, a folder, or a pattern such as 'day/**/*.bin'")
    add_monitor_arguments(parser)
    add = parser.add_argument_group(_OWN_GROUP).add_argument
    add("-o", "--output", metavar="FOLDER", help=f"for the results (default {_DEFAULT_FOLDER})")
    add("--jobs", type=int, metavar="N", help="recordings at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
    add(
        "--fail-on-alarm",
        action="store_true",
        default=None,
        help=f"exit with status {EXIT_ALARM} unless every verdict is clean",
    )


def run(arguments: argparse.Namespace) -> int:
    apply_config(arguments, shared_with=monitor.add_arguments)
    if arguments.jobs is not None:
        check_range("--jobs", arguments.jobs, 1, MOST_JOBS)
    folder = Path(os.path.abspath(arguments.output or _DEFAULT_FOLDER))
    settings, files = _settings(arguments)
    jobs = [
        Job(str(path), str(folder / folder_name(path)), settings, files)
        for path in _recordings(arguments, folder)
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
        errors = _run_all(waiting, entries, arguments)
    finally:
        _write_index(folder, ranked(entries.values()))
    print(f"The ranking is in {printable(str(folder / _INDEX))}")
    if errors:
        message = f"{len(errors)} of {len(jobs)} recordings failed; the first: {errors[0]}"
        print(f"gnss-integrity: {printable(message)}", file=sys.stderr)
        bad_input = all(isinstance(error, InputError) for error in errors)
        return EXIT_BAD_INPUT if bad_input else EXIT_INTERNAL_FAULT
    all_clean = all(entry.verdict == "clean" for entry in entries.values())
    return EXIT_ALARM if arguments.fail_on_alarm and not all_clean else 0


def _settings(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """What a worker in another folder needs to do as `monitor` would, and the files among it."""
    settings = {"receiver": arguments.receiver, "detector": arguments.detector}
    files = []
    for group in arguments.parser._action_groups:
        for action in group._group_actions if group.title != _OWN_GROUP else ():
            value = getattr(arguments, action.dest, None)
            if value is None or action.dest in ("recordings", "config"):
                continue
            if names_a_path(action):
                if not os.path.isfile(value):
                    raise InputError(f"{action.option_strings[-1]}: {value} is not a file")
                value = os.path.abspath(value)
                files.append(value)
            settings[action.dest] = value
    return settings, files


def _recordings(arguments: argparse.Namespace, folder: Path) -> list[Path]:
    found = find_recordings(arguments.recordings, recording_options(arguments), avoid=folder)
    hint = ""
    if found.passed_over:
        hint = printable(
            f"{len(found.passed_over)} file(s) without metadata, such as {found.passed_over[0]}, "
            "are passed over; raw samples need --format and --rate"
        )
    if not any(map(os.path.lexists, found.recordings)):
        names = printable(", ".join(arguments.recordings))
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
    jobs: list[Job], entries: dict[str, Entry], arguments: argparse.Namespace
) -> list[BaseException]:
    errors: list[BaseException] = []
    if not jobs:
        return errors
    outcomes: Any = map_unordered(run_job, jobs, jobs=arguments.jobs, scheduler=arguments.scheduler)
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
    )


def _write_index(folder: Path, entries: list[Entry]) -> None:
    common = os.path.commonpath([os.path.dirname(entry.recording) for entry in entries])
    write_atomically(folder / _JSON, index_json(entries))
    write_atomically(folder / _CSV, index_csv(entries))
    write_atomically(folder / _INDEX, index_page(entries, os.path.join(common, "")))
