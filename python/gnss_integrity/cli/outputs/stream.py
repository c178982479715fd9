"""-o of `mitigate`: the cleaned samples, as SigMF or on standard output."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...blocks.processing.mitigated_monitor import MitigatedMonitor
from ...blocks.sinks.stream_sink import StreamSink
from ...errors import InputError
from ...io.outputs.atomic import refuse_too_large
from ...io.outputs.output_file import OutputFile
from ...io.recordings.sigmf.writer import NAMESPACE, SigmfWriter, sigmf_paths
from ...io.text.decoding import read_json
from ...mitigation.removals import OUTNUMBERED_CODE
from ...report.removal_log import RemovalLog
from ...verdicts.events import Event
from ..session import Session
from .events import STANDARD_OUTPUT
from .paths import check_output

# About 30 MB, which a SigMF reader still opens.
_MOST_ANNOTATIONS = 100_000
_DELAY_KEY = "delay_samples"
_ANNOTATED_KEYS = ("removed", "depth_db", "nulls", "satellites")


def check(session: Session, path: str) -> None:
    if path in STANDARD_OUTPUT:
        if session.settings.outputs.events in STANDARD_OUTPUT:
            raise InputError("-o and --events cannot both write standard output")
        if os.isatty(session.standard_output.fileno()):
            raise InputError("-o - writes binary samples: pipe them to a program or a file")
        return
    if Path(path).is_dir():
        raise InputError(f"-o needs the name of a recording, and {path!r} is a folder")
    meta_path, data_path = sigmf_paths(path)
    for each in meta_path, data_path:
        check_output(session, "--output", each, lambda _: _is_earlier(meta_path))
    annotations = session.settings.outputs.annotations
    if annotations and sigmf_paths(annotations)[0].resolve() == meta_path.resolve():
        raise InputError(f"--output and --annotations cannot both write {meta_path}")
    samples = (session.duration_s or 0) * session.monitor.receiver.sample_rate_hz
    refuse_too_large(data_path, samples * np.dtype(np.complex64).itemsize)


def _is_earlier(meta_path: Path) -> bool:
    try:
        return f"{NAMESPACE}:{_DELAY_KEY}" in read_json(meta_path)["global"]
    except (InputError, KeyError, TypeError):
        return False


@contextmanager
def attach(session: Session, path: str) -> Iterator[None]:
    if path in STANDARD_OUTPUT:
        output = OutputFile(session.standard_output)
        _connect(session, lambda samples: output.write(samples.view(np.uint8).data), lambda _: None)
        yield
        return
    receiver = session.monitor.receiver
    writer = SigmfWriter(
        path,
        sample_type="cf32",
        sample_rate_hz=receiver.sample_rate_hz,
        signal=[family.signal for family in receiver.families],
        if_hz=receiver.if_hz,
        bandwidth_hz=(
            receiver.bandwidth_hz if receiver.bandwidth_hz < receiver.sample_rate_hz else None
        ),
        start_utc=receiver.start_utc or getattr(session.samples, "start_utc", None),
        description=f"Mitigated from {receiver.antennas} antenna{'s' * (receiver.antennas > 1)}",
    )
    writer.describe(**{_DELAY_KEY: 0})
    log = RemovalLog(_MOST_ANNOTATIONS)
    complaints: list[Event] = []

    def listen(event: Event) -> None:
        log.listen(event)
        if event.get("code") == OUTNUMBERED_CODE and len(complaints) < _MOST_ANNOTATIONS:
            complaints.append(event)

    session.listeners.append(listen)
    _connect(session, writer.write, writer.mark_gap)
    failure = None
    with writer:
        try:
            yield
        except Exception as error:
            # A radio that fails in its last hour must not cost the day's samples.
            if not (session.live and writer.sample_count):
                raise
            failure = error
        _annotate(writer, log.spans, complaints)
    if failure:
        raise failure


def _connect(
    session: Session, write: Callable[[np.ndarray], None], mark_gap: Callable[[float], None]
) -> None:
    assert isinstance(session.monitor, MitigatedMonitor)
    sink = StreamSink(session.monitor.receiver.sample_rate_hz, write, mark_gap)
    session.monitor.add_stream_sink(sink)
    session.watched.append(sink)


def _annotate(writer: SigmfWriter, spans: list[Event], complaints: list[Event]) -> None:
    for span in spans:
        first, end = span["first_sample"], span["end_sample"] or writer.sample_count
        keys = {key: span[key] for key in _ANNOTATED_KEYS if span[key] not in (None, [])}
        label = f"mitigation: {span['removed']}"
        writer.annotate(first, max(end - first, 1), label, comment=span["message"], **keys)
    for event in complaints:
        label = f"warning: {OUTNUMBERED_CODE}"
        writer.annotate(event["first_sample"], 1, label, comment=event["message"])
