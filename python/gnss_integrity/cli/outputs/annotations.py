"""--annotations: the alarms as SigMF annotations."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import InputError
from ...io.outputs.sigmf_annotations import (
    annotation_path,
    holds_alarm_annotations,
    write_alarm_annotations,
)
from ...io.recordings.opening import Recording
from ...receiver.description import INTERVAL_S
from ...report.alarm_log import AlarmLog
from ..session import Session
from .paths import check_output

# About 30 MB, which a SigMF reader still opens.
_MOST_ANNOTATIONS = 100_000


@contextmanager
def attach(session: Session, path: str) -> Iterator[None]:
    recording = session.samples
    if not isinstance(recording, Recording):
        raise InputError("--annotations needs a recording of samples to annotate")
    meta_path = annotation_path(recording, path)
    check_output(session, "--annotations", meta_path, holds_alarm_annotations)
    log = AlarmLog(_MOST_ANNOTATIONS)
    session.listeners.append(log.listen)
    yield
    # An alarm that is raised as the recording ends marks the samples that raised it.
    latest_start_s = max(session.monitor.time_s - INTERVAL_S, 0)
    alarms = [
        alarm._replace(start_s=min(alarm.start_s, latest_start_s))
        for alarm in log.intervals(session.monitor.time_s)
    ]
    write_alarm_annotations(recording, alarms, path, coverage=session.monitor.summary()["coverage"])
    if log.count > len(alarms):
        print(
            f"gnss-integrity: only {len(alarms)} of {log.count} alarms are annotated",
            file=sys.stderr,
        )
