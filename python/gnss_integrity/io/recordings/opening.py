"""Open any recording: find its metadata, let the options override it, and check the result."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...receiver.front_end import FrontEnd
from ...signals.catalog import DEFAULT_SIGNAL, Signal, signal_named
from ...signals.selection import Selection, SignalNames, select_signals
from ..text.antennas import checked_positions, parse_selection, read_antenna_positions
from ..text.decoding import FilePath
from ..text.quantities import parse_duration_s, parse_frequency_hz
from . import bands, checks
from .containers.recognition import describe_container, no_metadata
from .ion.reader import describe_ion, find_ion_metadata
from .parts import end_to_end, header_sizes
from .pipes import Pipe, is_pipe
from .raw import narrowed_type, preset_named, raw_sources
from .recording import Antenna, Recording
from .sample_types import sample_type_named
from .sigmf.reader import describe_sigmf, find_sigmf
from .sources import MAX_CHANNELS, BandMissingError, Description, Gap, Overrides, side_by_side
from .stored_bytes import file_size

__all__ = ["MAX_OPEN_ANTENNAS", "Recording", "open_recording"]

MAX_OPEN_ANTENNAS = 32


def open_recording(
    paths: FilePath | Sequence[FilePath],
    *,
    format: str | None = None,
    sample_rate_hz: float | str | None = None,
    if_hz: float | str | None = None,
    bandwidth_hz: float | str | None = None,
    conjugate: bool | None = None,
    signal: SignalNames | None = None,
    antennas: FilePath | ArrayLike | None = None,
    start_s: float | str | None = None,
    duration_s: float | str | None = None,
    channels: int | str | None = None,
    layout: str | None = None,
    skip_header_bytes: int | str | None = None,
    preset: str | None = None,
    select: str | Iterable[int] | None = None,
    join: bool | None = None,
    max_antennas: int = MAX_OPEN_ANTENNAS,
) -> Recording:
    """Open files of any kind; several paths are different antennas, "-" is standard input.

    With `join`, the paths are consecutive parts of one recording instead.
    Each option mirrors a command-line flag, and overrides the metadata unless it is None.
    Bad input raises `InputError`.

    If `signal` reaches over L1 and L5, the result is L1 and has L5 as its `second_band`. Files
    without metadata go to the bands in the order in which those are named, and `format`,
    `sample_rate_hz`, `if_hz` and `bandwidth_hz` may have a value for each.
    """
    names = _checked_paths(paths, join=bool(join))
    of_each_band = {
        "format": format,
        "sample_rate_hz": sample_rate_hz,
        "if_hz": if_hz,
        "bandwidth_hz": bandwidth_hz,
    }
    open_band = partial(
        _open_band,
        conjugate=conjugate,
        antennas=antennas,
        start_s=start_s,
        duration_s=duration_s,
        channels=channels,
        layout=layout,
        skip_header_bytes=skip_header_bytes,
        preset=preset,
        select=select,
        join=join,
        max_antennas=max_antennas,
    )
    wanted = _named_in_metadata(names) if signal is None else select_signals(signal)
    if wanted is None:
        return open_band(names, None, **bands.values_of_band(of_each_band, 0, 1))
    files = bands.files_by_band(names, wanted, _holds_band)
    return bands.joined(
        [
            open_band(own, wanted, band, **bands.values_of_band(of_each_band, index, len(files)))
            for index, (band, own) in enumerate(files.items())
        ],
        wanted,
    )


def _metadata(path: Path, signal: Signal | None) -> Description | None:
    """What the file says of itself. A fault in that is reported when it is opened for reading."""
    try:
        return _describe(path, Overrides(signal, None, None, None, None), None, 0)
    except BandMissingError:
        raise
    except InputError:
        return None


def _named_in_metadata(paths: list[Path]) -> Selection | None:
    """Only if that is more than one signal."""
    with suppress(BandMissingError):
        found = _metadata(paths[0], None)
        if (
            found
            and len((wanted := select_signals(found.signal_names or DEFAULT_SIGNAL)).signals) > 1
        ):
            return wanted
    return None


def _holds_band(path: Path, signal: Signal) -> bool | None:
    try:
        found = _metadata(path, signal)
    except BandMissingError:
        return False
    return found.in_band if found else None


def _open_band(
    names: list[Path],
    wanted: Selection | None,
    band: str = "",
    *,
    format: str | None,
    sample_rate_hz: float | str | None,
    if_hz: float | str | None,
    bandwidth_hz: float | str | None,
    conjugate: bool | None,
    antennas: FilePath | ArrayLike | None,
    start_s: float | str | None,
    duration_s: float | str | None,
    channels: int | str | None,
    layout: str | None,
    skip_header_bytes: int | str | None,
    preset: str | None,
    select: str | Iterable[int] | None,
    join: bool | None,
    max_antennas: int,
) -> Recording:
    if preset is not None:
        usual = preset_named(preset)
        format = format or usual.format
        sample_rate_hz = usual.sample_rate_hz if sample_rate_hz is None else sample_rate_hz
    for name, switch in (("conjugate", conjugate), ("join", join)):
        if switch not in (None, True, False):
            raise InputError(f"{name} must be true or false, not {switch!r}")
    rate_hz = checks.option("--rate", sample_rate_hz, parse_frequency_hz)
    given_if_hz = checks.option("--if", if_hz, parse_frequency_hz)
    given_bandwidth_hz = checks.option("--bandwidth", bandwidth_hz, parse_frequency_hz)
    sample_type = None if format is None else sample_type_named(format)
    chosen = wanted.in_band(band)[0] if wanted else None
    channel_count = checks.whole_number("--channels", channels, 1, MAX_CHANNELS)
    header_bytes = checks.whole_number("--skip-header", skip_header_bytes, 0, 2**62)

    given = Overrides(chosen, sample_type, channel_count, rate_hz, given_if_hz)
    headers = header_sizes(names, header_bytes or 0) if join else [header_bytes or 0] * len(names)
    parts = [
        _describe(path, given, layout, size) for path, size in zip(names, headers, strict=True)
    ]
    for part in parts:
        part.sample_rate_hz = part.sample_rate_hz if rate_hz is None else rate_hz
        part.if_hz = part.if_hz if given_if_hz is None else given_if_hz
    found = end_to_end(parts) if join else side_by_side(parts)
    if len({os.path.realpath(path) for path in names}) < len(names):
        found.warnings.append(
            "A file is named twice."
            + ("" if join else " Antennas with the same samples look like a spoofer.")
        )
    rate_hz = checks.sample_rate(found)

    streams = [
        Antenna(s, channel) for s in found.sources for channel in range(s.layout.channel_count)
    ]
    picked = range(len(streams)) if select is None else parse_selection(select, len(streams))
    used = [streams[index] for index in picked]
    checks.antenna_streams(used, max_antennas)
    is_complex = used[0].source.layout.is_complex
    conjugate = found.conjugate if conjugate is None else bool(conjugate)
    carrier_hz = checks.carrier_in_stream(found, rate_hz, is_complex, from_option=if_hz is not None)
    first, limit = _span(
        found,
        used,
        rate_hz,
        checks.option("--start", start_s, parse_duration_s) or 0.0,
        checks.option("--duration", duration_s, parse_duration_s),
    )
    width_hz = checks.bandwidth(given_bandwidth_hz, found.bandwidth_hz, rate_hz)
    front_end = FrontEnd(rate_hz, carrier_hz, not is_complex, width_hz)
    signals = wanted.in_band(band, front_end.holds) if wanted else [found.signal]
    return Recording(
        signal=signals[0],
        signals=tuple(signals),
        sample_rate_hz=rate_hz,
        # Real samples are their own conjugate: the upright spectrum is then the mirror image.
        if_hz=-carrier_hz if conjugate and not is_complex else carrier_hz,
        bandwidth_hz=width_hz,
        conjugate=conjugate and is_complex,
        antenna_positions_m=_positions(found, antennas, picked, len(streams)),
        first_sample=first,
        sample_limit=limit,
        start_utc=_time_of(found, first, rate_hz),
        gaps=[
            Gap(gap.sample_index - first, gap.lost_s)
            for gap in found.gaps
            if 0 < gap.sample_index - first < (limit or 0)
        ],
        warnings=found.warnings,
        files=list(dict.fromkeys(found.files)),
        antennas=used,
        sigmf_metadata=found.sigmf_metadata if used[0].source is found.sources[0] else None,
    )


def _checked_paths(paths: FilePath | Sequence[FilePath], *, join: bool) -> list[Path]:
    names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not names or "" in names:
        raise InputError("no recording was given")
    if len(names) > MAX_CHANNELS and not join:
        raise InputError(f"{len(names)} files are too many to be antennas; {checks.JOIN_ADVICE}")
    if names.count("-") > 1:
        raise InputError("standard input can be named only once; use --channels for its antennas")
    return [Path(name) for name in names]


def _describe(path: Path, given: Overrides, layout: str | None, header_bytes: int) -> Description:
    described, sample_type = None, given.sample_type
    signal = given.signal or signal_named(DEFAULT_SIGNAL)
    if not is_pipe(path):
        if sigmf := find_sigmf(path, has_format=sample_type is not None):
            described = describe_sigmf(sigmf, given)
        elif file_size(path) and (ion := find_ion_metadata(path, beside=sample_type is None)):
            described = describe_ion(ion, signal, given)
    if described is not None:
        if header_bytes or layout not in (None, "interleaved"):
            raise InputError(
                f"--skip-header and --layout are for raw files, and {path} has metadata"
            )
        return described
    if not is_pipe(path) and (contained := describe_container(path, signal, given, header_bytes)):
        if layout not in (None, "interleaved"):
            raise InputError(f"--layout is for plain raw files, and {path} is not one")
        return contained
    if sample_type is None:
        raise no_metadata(path, given)
    stored_type = narrowed_type(path, sample_type, header_bytes)
    narrowed = (
        f"The bytes of {path} hold only {stored_type.bits} bit(s) each, "
        f"and are read as {stored_type.name}."
    )
    sources = raw_sources(
        path,
        stored_type,
        channels=given.channels or 1,
        layout=layout or "interleaved",
        header_bytes=header_bytes,
    )
    return Description(sources, [path], signal, warnings=[narrowed] * (stored_type != sample_type))


def _span(
    found: Description,
    used: list[Antenna],
    rate_hz: float,
    start_s: float,
    duration_s: float | None,
) -> tuple[int, int | None]:
    """The first sample to deliver, and how many at most."""
    if not 0 <= start_s <= checks.MAX_SECONDS:
        raise InputError(f"--start must be from 0 to {checks.MAX_SECONDS:g} s, not {start_s:g}")
    if duration_s is not None and not 1 / rate_hz <= duration_s <= checks.MAX_SECONDS:
        raise InputError(
            f"--duration must be from one sample to {checks.MAX_SECONDS:g} s, not {duration_s:g}"
        )
    first = round(start_s * rate_hz)
    ends = [] if found.sample_limit is None else [found.sample_limit]
    if duration_s is not None:
        ends.append(first + round(duration_s * rate_hz))
    lengths = []
    for source in dict.fromkeys(antenna.source for antenna in used):
        if isinstance(source.data, Pipe):
            source.data.start_at(source.position_of(first))
        else:
            lengths.append((source.data.name, source.samples_in(source.data.size)))
            found.warnings += source.truncation_warnings(source.data.size)
    if lengths:
        ends.append(checks.common_length(lengths, min(ends, default=None), rate_hz))
    if ends and first >= min(ends):
        raise InputError(
            f"--start {start_s:g} s is past the end: the recording lasts {min(ends) / rate_hz:g} s"
        )
    return first, min(ends) - first if ends else None


def _time_of(found: Description, sample: int, rate_hz: float) -> datetime | None:
    lost_s = sum(gap.lost_s for gap in found.gaps if gap.sample_index <= sample)
    try:
        return found.start_utc and found.start_utc + timedelta(seconds=sample / rate_hz + lost_s)
    except OverflowError:
        return None


def _positions(
    found: Description, antennas: FilePath | ArrayLike | None, picked: Sequence[int], streams: int
) -> np.ndarray | None:
    positions, name = found.antenna_positions_m, f"the antenna table in {found.files[0]}"
    if isinstance(antennas, str | os.PathLike):
        positions, name = read_antenna_positions(antennas), f"the antenna table {antennas}"
        found.files.append(Path(antennas))
    elif antennas is not None:
        name = "the antenna table"
        positions = checked_positions(antennas, name)
    if positions is None:
        return None
    if len(positions) == streams:
        return positions[list(picked)]
    if len(positions) != len(picked):
        selected = "" if len(picked) == streams else f", {len(picked)} of them selected"
        raise InputError(
            f"{name} has {len(positions)} rows, but the recording has {streams} streams{selected}"
        )
    return positions
