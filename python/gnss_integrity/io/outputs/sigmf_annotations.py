"""Alarms as SigMF annotations, for viewers that draw them over the samples."""

import copy
import os
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...verdicts.events import Event
from ..recordings.layouts import InterleavedLayout
from ..recordings.recording import Recording
from ..recordings.sample_types import sample_type_named
from ..recordings.sigmf.reader import first_index
from ..recordings.sigmf.writer import (
    EXTENSION,
    NAMESPACE,
    new_annotation,
    new_metadata,
    sigmf_paths,
    write_metadata,
)
from ..recordings.stored_bytes import Extent, StoredBytes
from ..text.decoding import FilePath, read_json
from .atomic import refuse_overwriting
from .event_text import alarm_details

_ALARM_COUNT = f"{NAMESPACE}:alarm_count"
_COVERAGE = f"{NAMESPACE}:coverage"
_VERDICT_KEYS = ("evidence", "range_error_m", "kind", "loss_db", "signal", "signals", "band")


class AlarmInterval(NamedTuple):
    """Times count from the first sample delivered, and include the time lost in gaps."""

    start_s: float
    end_s: float
    satellite: str | None
    cause: str
    verdict: Event | None = None
    """The event that raised it."""


def write_alarm_annotations(
    recording: Recording,
    alarms: Iterable[AlarmInterval],
    path: FilePath,
    *,
    coverage: float | None = None,
) -> Path:
    """Write a metadata file with the alarms, and return its path. The inputs are not changed.

    It is a copy of the recording's SigMF metadata, or new metadata for other recordings. It
    refers to the first antenna's samples if SigMF can describe them where they lie.
    """
    meta_path, data_path = sigmf_paths(annotation_path(recording, path))
    dataset = _plain_extent(recording)
    if recording.sigmf_metadata is None:
        metadata = _metadata_for(recording, dataset)
    else:
        metadata = copy.deepcopy(recording.sigmf_metadata)
    overall = metadata["global"]
    extensions = [e for e in _objects(overall.get("core:extensions")) if e.get("name") != NAMESPACE]
    overall["core:extensions"] = [*extensions, EXTENSION]
    metadata["annotations"] = [
        annotation
        for annotation in _objects(metadata.get("annotations"))
        if isinstance(annotation.get("core:sample_start"), int | float)
    ]
    earlier_count = len(metadata["annotations"])
    origin = first_index(metadata) + recording.first_sample
    for alarm in alarms:
        start, end = (_sample_at(recording, time_s) for time_s in (alarm.start_s, alarm.end_s))
        label = f"alarm: {alarm.satellite or 'sky'} {alarm.cause}"
        fields = {"event": "alarm", "satellite": alarm.satellite, "cause": alarm.cause}
        details = {key: it for key, it in (alarm.verdict or {}).items() if key in _VERDICT_KEYS}
        comment = alarm_details(details).strip(" ()")
        metadata["annotations"].append(
            new_annotation(origin + start, max(end - start, 1), label, comment, fields | details)
        )
    overall.pop(_COVERAGE, None)
    if coverage is not None:
        overall[_COVERAGE] = coverage
    overall[_ALARM_COUNT] = len(metadata["annotations"]) - earlier_count
    _refer_to(dataset, data_path, overall)
    write_metadata(meta_path, metadata)
    return meta_path


def annotation_path(recording: Recording, path: FilePath) -> Path:
    """The metadata file meant by `path`, unless writing it would harm a recording."""
    meta_path, data_path = sigmf_paths(path)
    refuse_overwriting(meta_path, recording.files)
    dataset = _plain_extent(recording)
    if os.path.lexists(data_path) and not (dataset and _is_same_file(data_path, dataset.path)):
        raise InputError(f"{data_path} holds another recording; choose another name")
    return meta_path


def holds_alarm_annotations(path: Path) -> bool:
    """Whether `write_alarm_annotations` wrote this file."""
    try:
        return _ALARM_COUNT in read_json(path)["global"]
    except (InputError, KeyError, TypeError):
        return False


def _is_same_file(one: Path, other: Path) -> bool:
    return one.exists() and one.samefile(other)


def _objects(listed: Any) -> list[dict[str, Any]]:
    return [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []


def _sample_at(recording: Recording, time_s: float) -> int:
    for gap in recording.gaps:
        gap_s = gap.sample_index / recording.sample_rate_hz
        if time_s > gap_s:
            time_s = max(time_s - gap.lost_s, gap_s)
    return round(time_s * recording.sample_rate_hz)


def _plain_extent(recording: Recording) -> Extent | None:
    """The first antenna's bytes, if they lie in an ordinary file in a type that SigMF has."""
    data, layout = recording.sources[0].data, recording.sources[0].layout
    if not isinstance(data, StoredBytes) or not isinstance(layout, InterleavedLayout):
        return None
    extent = data.extents[0]
    in_one_piece = len(data.extents) == 1 or recording.sigmf_metadata is not None
    plain = in_one_piece and not (extent.framing or extent.member or layout.sample_type.is_packed)
    return extent if plain else None


def _metadata_for(recording: Recording, dataset: Extent | None) -> dict[str, Any]:
    layout = recording.sources[0].layout
    sample_type = sample_type_named("rf32" if recording.real_samples else "cf32")
    if dataset and isinstance(layout, InterleavedLayout):
        sample_type = layout.sample_type
    skipped = timedelta(seconds=recording.first_sample / recording.sample_rate_hz)
    metadata = new_metadata(
        sample_type=sample_type,
        sample_rate_hz=recording.sample_rate_hz,
        signal=recording.signals or recording.signal,
        if_hz=recording.if_hz,
        antenna_count=layout.channel_count,
        bandwidth_hz=recording.bandwidth_hz,
        antenna_positions_m=None,
        start_utc=recording.start_utc and recording.start_utc - skipped,
    )
    if recording.conjugate:
        metadata["global"][f"{NAMESPACE}:conjugate"] = True
    if dataset and dataset.offset:
        metadata["captures"][0]["core:header_bytes"] = dataset.offset
    if dataset and (trailing := dataset.path.stat().st_size - dataset.offset - dataset.length) > 0:
        metadata["global"]["core:trailing_bytes"] = trailing
    return metadata


def _refer_to(dataset: Extent | None, data_path: Path, overall: dict[str, Any]) -> None:
    overall.pop("core:dataset", None)
    if dataset is None:
        overall["core:metadata_only"] = True
    elif data_path.parent.resolve() == dataset.path.parent.resolve():
        overall["core:dataset"] = dataset.path.name
    elif not os.path.lexists(data_path):
        # SigMF cannot name a file in another folder.
        try:
            data_path.symlink_to(dataset.path.resolve())
        except OSError as error:
            raise InputError(f"cannot write {data_path}: {error.strerror}") from None
