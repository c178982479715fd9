"""SigMF recordings, collections and archives."""

import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ....errors import InputError
from ....signals.catalog import DEFAULT_SIGNAL
from ....signals.selection import select_signals
from ...text.antennas import checked_positions
from ...text.quantities import parse_number, parse_utc
from ..layouts import InterleavedLayout
from ..sample_types import sample_type_named
from ..sources import MAX_CHANNELS, SAME_BAND_HZ, Description, Gap, Overrides, Source, side_by_side
from ..stored_bytes import Extent, StoredBytes
from ..time_stamps import losses_s
from .containers import ARCHIVE_SUFFIXES, Archive, Folder
from .writer import COLLECTION_SUFFIX, DATA_SUFFIX, EXTENSION, META_SUFFIX, NAMESPACE, sigmf_paths

ENTRY_SUFFIXES = (META_SUFFIX, COLLECTION_SUFFIX, *ARCHIVE_SUFFIXES)
_MAX_CAPTURES = 200_000


def find_sigmf(path: Path, *, has_format: bool) -> Path | None:
    """The metadata, collection or archive meant by `path`, which may be a data file or a stem."""
    name = path.name.lower()
    if name.endswith(ENTRY_SUFFIXES) and (os.path.exists(path) or not name.endswith(".sigmf")):
        return path
    meta_path = sigmf_paths(path)[0]
    if name.endswith(DATA_SUFFIX):
        return meta_path if os.path.exists(meta_path) else None
    if os.path.isfile(path):
        beside = (meta_path, path.with_suffix(META_SUFFIX))
        return None if has_format else next((p for p in beside if _describes(p, path)), None)
    candidates = (meta_path, *(Path(f"{path}{suffix}") for suffix in ENTRY_SUFFIXES))
    return next((path for path in candidates if os.path.isfile(path)), None)


def _describes(meta_path: Path, dataset: Path) -> bool:
    if not os.path.isfile(meta_path):
        return False
    overall = _Fields(Folder().json(meta_path), str(meta_path)).object("global")
    return overall.text("core:dataset") == dataset.name


class _Fields:
    """A JSON object whose values are checked as they are taken. Absent and null give None."""

    def __init__(self, content: Any, name: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{name} must be a JSON object")
        self.content, self.name = content, name

    def _typed(self, key: str, kind: type, words: str) -> Any:
        value = self.content.get(key)
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{self.name}: {key} must be {words}")
        return value

    def object(self, key: str) -> "_Fields":
        return _Fields(self.content.get(key), f"{self.name}: {key}")

    def items(self, key: str) -> list[Any]:
        return self._typed(key, list, "a list") or []

    def text(self, key: str) -> str | None:
        return self._typed(key, str, "text")

    def flag(self, key: str) -> bool:
        return bool(self._typed(key, bool, "true or false"))

    def number(self, key: str) -> float | None:
        try:
            return None if self.content.get(key) is None else parse_number(self.content[key])
        except InputError as error:
            raise InputError(f"{self.name}: {key}: {error}") from None

    def count(self, key: str, lowest: int = 0, highest: int = 2**64) -> int | None:
        if (value := self.number(key)) is None:
            return None
        if value % 1 or not lowest <= value <= highest:
            raise InputError(
                f"{self.name}: {key} must be a whole number from {lowest} to {highest}"
            )
        # A sample counter that runs from 1970 is too long for a float.
        return self.content[key] if isinstance(self.content[key], int) else int(value)


def describe_sigmf(path: Path, given: Overrides) -> Description:
    place: Folder | Archive = Folder()
    entries = [path]
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        place = Archive(path)
        entries = place.named(COLLECTION_SUFFIX) or place.named(META_SUFFIX)
        if len(entries) != 1:
            raise InputError(
                f"{path} must hold one SigMF recording or collection, not {len(entries)}"
            )
    is_collection = entries[0].suffix.lower() == COLLECTION_SUFFIX
    if is_collection:
        entries = _collection_members(place, entries[0])
    parts = [_describe_recording(place, meta, given) for meta in entries]
    # A collection may hold other bands as well as other antennas.
    in_band = [part for part in parts if abs(part.if_hz or 0) < (part.sample_rate_hz or 0) / 2]
    names = [part.signal_names for part in parts if part.signal_names]
    if given.signal is None and len({part.signal.band for part in parts}) > 1:
        in_band = [part for part in parts if part.signal.band == "L1"]
    found = side_by_side(in_band or parts[:1] * (parts[0].in_band is False) or parts)
    found.signal_names = ",".join(names) or None
    found.files = place.files
    return found


def _collection_members(place: Folder | Archive, path: Path) -> list[Path]:
    streams = _Fields(place.json(path), str(path)).object("collection").items("core:streams")
    if not 1 <= len(streams) <= MAX_CHANNELS:
        raise InputError(f"{path} must list 1 to {MAX_CHANNELS} core:streams, not {len(streams)}")
    members = []
    for stream in streams:
        fields = {"name": stream[0]} if isinstance(stream, list) and stream else stream
        name = _Fields(fields, f"{path}: a stream").text("name")
        if not name or "\0" in name:
            raise InputError(f"{path}: a stream has no name")
        member = sigmf_paths(path.parent / name)[0]
        if isinstance(place, Archive):
            member = next((p for p in place.named(META_SUFFIX) if p.name == member.name), member)
        members.append(member)
    return members


def _describe_recording(place: Folder | Archive, path: Path, given: Overrides) -> Description:
    metadata = _Fields(place.json(path), str(path))
    overall = metadata.object("global")
    if len(metadata.items("captures")) > _MAX_CAPTURES:
        raise InputError(f"{path} is too large: it has more than {_MAX_CAPTURES} captures")
    captures = [_Fields(capture, f"{path}: a capture") for capture in metadata.items("captures")]
    captures = captures or [_Fields({}, str(path))]
    datatype = overall.text("core:datatype")
    if given.sample_type is None and datatype is None:
        raise InputError(f"{path} has no core:datatype: give --format")
    layout = InterleavedLayout(
        given.sample_type or sample_type_named(datatype or ""),
        given.channels or overall.count("core:num_channels", 1, MAX_CHANNELS) or 1,
    )
    starts = [capture.count("core:sample_start") or 0 for capture in captures]
    if starts != sorted(starts):
        raise InputError(f"{path}: the captures are not in order of core:sample_start")
    origin = first_index(metadata.content)
    starts = [start - origin for start in starts]
    extents = _sample_extents(_dataset(place, path, overall), overall, captures, starts, layout)

    names = overall.text(f"{NAMESPACE}:signal")
    signal = given.signal or select_signals(names or DEFAULT_SIGNAL).signals[0]
    tuned_hz = captures[0].number("core:frequency")
    positions = overall.content.get(f"{NAMESPACE}:antenna_positions_m")
    found = Description(
        [Source(StoredBytes(extents), layout)],
        [path],
        signal,
        sample_rate_hz=overall.number("core:sample_rate")
        if given.rate_hz is None
        else given.rate_hz,
        # Recorders that were not told the frequency write zero.
        if_hz=signal.carrier_hz - tuned_hz if tuned_hz else None,
        bandwidth_hz=overall.number(f"{NAMESPACE}:bandwidth_hz"),
        conjugate=overall.flag(f"{NAMESPACE}:conjugate"),
        antenna_positions_m=None if positions is None else checked_positions(positions, str(path)),
        warnings=_extension_warnings(overall),
        sigmf_metadata=metadata.content,
        signal_names=names,
    )
    if found.if_hz is not None:
        found.in_band = abs(found.if_hz) < SAME_BAND_HZ
    _follow_captures(found, captures, starts)
    return found


def first_index(metadata: dict[str, Any]) -> int:
    """The index that captures and annotations give the data file's first sample."""
    offset = _Fields(metadata["global"], "global").count("core:offset") or 0
    captures = metadata.get("captures") or [{}]
    start = _Fields(captures[0], "a capture").count("core:sample_start") or 0
    # Indices should include core:offset, but some writers count from the file's start.
    return offset if start >= offset else 0


def _extension_warnings(overall: _Fields) -> list[str]:
    warnings = []
    listed = overall.content.get("core:extensions")
    for entry in listed if isinstance(listed, list) else []:
        extension = _Fields(entry, f"{overall.name}: an extension")
        name, version = extension.text("name"), extension.text("version") or ""
        if name == NAMESPACE and version.split(".")[0] != str(EXTENSION["version"]).split(".")[0]:
            raise InputError(f"{overall.name}: {NAMESPACE} {version!r} needs a newer release")
        if name != NAMESPACE and extension.content.get("optional") is False:
            warnings.append(f"The SigMF extension {name!r} is marked as required, and is ignored.")
    return warnings


def _dataset(place: Folder | Archive, path: Path, overall: _Fields) -> Extent:
    if name := overall.text("core:dataset"):
        if "/" in name or "\0" in name:
            raise InputError(f"{path}: core:dataset must name a file beside it, not {name!r}")
        return place.extent(path.parent / name)
    if overall.flag("core:metadata_only"):
        raise InputError(f"{path} is marked core:metadata_only: it comes without samples")
    return place.extent(path.with_suffix(DATA_SUFFIX))


def _sample_extents(
    whole: Extent,
    overall: _Fields,
    captures: list[_Fields],
    starts: list[int],
    layout: InterleavedLayout,
) -> list[Extent]:
    """The dataset without the header of any capture, and without its trailer."""
    end = max(whole.length - (overall.count("core:trailing_bytes") or 0), 0)
    extents, offset, skipped = [], 0, 0
    for capture, start in zip(captures, starts, strict=True):
        if header := capture.count("core:header_bytes"):
            header_at = min(skipped + start * layout.record_bytes // layout.record_samples, end)
            extents.append(replace(whole, offset=offset, length=header_at - offset))
            offset, skipped = min(header_at + header, end), skipped + header
    return [*extents, replace(whole, offset=offset, length=end - offset)]


def _capture_time(capture: _Fields, found: Description) -> datetime | None:
    try:
        return parse_utc(text) if (text := capture.text("core:datetime")) else None
    except InputError:
        _warn_once(
            found, f"{found.files[0]} has a core:datetime that is not a time; it is ignored."
        )
        return None


def _warn_once(found: Description, warning: str) -> None:
    if warning not in found.warnings:
        found.warnings.append(warning)


def _follow_captures(found: Description, captures: list[_Fields], starts: list[int]) -> None:
    """Find the start time, the gaps, and a retune that ends the usable samples."""
    times = [_capture_time(capture, found) for capture in captures]
    found.start_utc = times[0]
    rate_hz = found.sample_rate_hz
    if not rate_hz or rate_hz < 1:
        return
    tuned_hz = captures[0].number("core:frequency")
    counter = captures[0].count("core:global_index")
    counter_lead = 0 if counter is None else counter - (captures[0].count("core:sample_start") or 0)
    # Each time stamp's sample, and how late it is beyond the losses that the counter shows.
    stamped, late_s, counted_s = list[int](), list[float](), 0.0
    first_time = next(filter(None, times), None)
    losses: list[tuple[int, float]] = []
    for capture, start, time in zip(captures, starts, times, strict=True):
        if (
            tuned_hz
            and start
            and abs((capture.number("core:frequency") or tuned_hz) - tuned_hz) > 1
        ):
            found.sample_limit = start
            found.warnings.append(
                f"{found.files[0]} is retuned at sample {start}; the rest is not read."
            )
            break
        if (counter := capture.count("core:global_index")) is not None:
            lead = counter - (capture.count("core:sample_start") or 0)
            losses.append((start, (lead - counter_lead) / rate_hz))
            counted_s, counter_lead = counted_s + losses[-1][1], lead
        if time and first_time:
            own_s = (time - first_time).total_seconds() - start / rate_hz - counted_s
            # Where there is a counter, it is believed.
            if counter is not None and late_s:
                counted_s, own_s = counted_s + own_s - late_s[-1], late_s[-1]
            stamped.append(start)
            late_s.append(own_s)
    losses += zip(stamped[1:], losses_s(stamped, late_s, rate_hz), strict=True)
    found.gaps = [Gap(start, lost_s) for start, lost_s in sorted(losses) if lost_s > 0]
    if any(lost_s < 0 for _, lost_s in losses):
        _warn_once(found, f"Time runs backwards between captures of {found.files[0]}.")
