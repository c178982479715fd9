"""Recordings described by the ION GNSS SDR metadata standard."""

import os
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....errors import InputError
from ....signals.catalog import Signal
from ...text.decoding import decode_text
from ...text.quantities import parse_utc
from ..layouts import InterleavedLayout, Layout
from ..sample_types import SAMPLE_TYPES
from ..sources import BandMissingError, Description, Overrides, Source, side_by_side
from ..stored_bytes import Extent, StoredBytes, file_head, file_size
from .document import Document, count, frequency_hz, local_file, text
from .layout import MAX_PATTERN_BYTES, IonLayout, Lane, Stream, read_lane

METADATA_SUFFIXES = (".sdrx", ".xml", ".smfx", ".usbx")
_MAX_LANES = 256


def _is_xml(path: Path) -> bool:
    head = file_head(path, 512)
    try:
        return (
            decode_text(head, path).lstrip().startswith(("<?xml", "<metadata", "<!DOCTYPE", "<!--"))
        )
    except InputError:
        return False


def find_ion_metadata(path: Path, *, beside: bool) -> Path | None:
    """`path` if it is metadata; else, if `beside`, metadata of the same name next to it."""
    if path.suffix.lower() in METADATA_SUFFIXES or _is_xml(path):
        return path
    candidates = (*map(path.with_suffix, METADATA_SUFFIXES), Path(f"{path}x"), Path(f"{path}.xml"))
    return next((path for path in candidates if os.path.isfile(path)), None) if beside else None


@dataclass(frozen=True)
class _Tuning:
    sample_rate_hz: float
    if_hz: float
    bandwidth_hz: float | None
    inverted: bool
    warning: str


def describe_ion(path: Path, signal: Signal, given: Overrides) -> Description:
    """One antenna for each stream whose band holds the signal, in the order of the files."""
    document = Document(path)
    try:
        parts: list[Description] = []
        bands: list[str] = []
        room_bytes = MAX_PATTERN_BYTES
        for element, files in _files_by_lane(document).items():
            lane = read_lane(document, element, room_bytes)
            room_bytes -= lane.record_bytes
            base_hz = frequency_hz(_system(document, element), "freqbase")
            tunings = [_tuning(document, s, base_hz, signal, bands) for s in lane.streams]
            if given.if_hz is not None and len(tunings) == 1 == len(document.defined("band")):
                rate_hz = _rate_hz(lane.streams[0], base_hz)
                tunings = [tunings[0] or _Tuning(rate_hz, 0.0, None, False, "")]
            chosen = [(s, t) for s, t in zip(lane.streams, tunings, strict=True) if t]
            if chosen:
                parts.append(_describe_lane(path, lane, files, chosen, signal, given))
        if not parts:
            raise BandMissingError(
                f"no stream holds {signal.name} at {signal.carrier_hz / 1e6:g} MHz; its bands are "
                f"at {', '.join(list(dict.fromkeys(bands))[:16]) or 'no frequency'} (see --signal)"
            )
        alike = [part for part in parts if _same_tuning(part, parts[0])]
        found = side_by_side(alike)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    if len(alike) < len(parts):
        found.warnings.append(
            f"Lanes of {path} with another rate or IF than the first are left out."
        )
    found.files = [*document.roots, *found.files]
    return found


def _same_tuning(one: Description, other: Description) -> bool:
    return (one.sample_rate_hz, one.if_hz) == (other.sample_rate_hz, other.if_hz)


def _files_by_lane(document: Document) -> dict[Element, list[tuple[Path, Element]]]:
    lanes: dict[Element, list[tuple[Path, Element]]] = {}
    for path, root in document.roots.items():
        for file in root.iter("file"):
            if not len(file):
                continue
            lane = next(document.children(file, "lane"), None)
            if lane is None or not text(file, "url"):
                raise InputError("a <file> needs a <url> and a <lane>")
            lanes.setdefault(lane, []).append((local_file(path, text(file, "url")), file))
    if not 1 <= len(lanes) <= _MAX_LANES:
        raise InputError(
            f"it must have <file> elements for 1 to {_MAX_LANES} lanes, not {len(lanes)}"
        )
    return lanes


def _system(document: Document, lane: Element) -> Element:
    if (system := next(document.children(lane, "system"), None)) is not None:
        return system
    systems = document.defined("system")
    if len(systems) != 1:
        raise InputError("a <lane> does not name its <system>, which gives the sample rate")
    return systems[0]


def _rate_hz(stream: Stream, base_hz: float) -> float:
    return base_hz * count(stream.element, "ratefactor", 1, 2**40, 1)


def _tuning(
    document: Document, stream: Stream, base_hz: float, signal: Signal, bands_seen: list[str]
) -> _Tuning | None:
    """Where the stream has the signal's carrier, if one of its bands holds it."""
    rate_hz = _rate_hz(stream, base_hz)
    for band in document.children(stream.element, "band"):
        centre_hz = frequency_hz(band, "centerfreq")
        translated_hz = frequency_hz(band, "translatedfreq", 0.0)
        width_hz = frequency_hz(band, "bandwidth", 0.0)
        bands_seen.append(f"{centre_hz / 1e6:g} MHz")
        off_centre_hz = signal.carrier_hz - centre_hz
        if abs(off_centre_hz) >= (width_hz or rate_hz * len(stream.signs) / 2) / 2:
            continue
        inverted = text(band, "inverted").lower() in ("true", "1")
        if_hz, warning = off_centre_hz + (-translated_hz if inverted else translated_hz), ""
        # Some published files give the oscillator as centre and the carrier's IF as translation.
        if translated_hz and abs(translated_hz - off_centre_hz) < 1:
            if_hz = off_centre_hz
            warning = (
                f"The band's centre and translated frequencies add up to the carrier, so the "
                f"IF is taken as {if_hz / 1e3:g} kHz and not twice that; --if overrides it."
            )
        around_carrier_hz = width_hz - 2 * abs(off_centre_hz) if width_hz else None
        return _Tuning(rate_hz, if_hz, around_carrier_hz, inverted, warning)
    return None


def _describe_lane(
    path: Path,
    lane: Lane,
    files: list[tuple[Path, Element]],
    chosen: list[tuple[Stream, _Tuning]],
    signal: Signal,
    given: Overrides,
) -> Description:
    tuning = chosen[0][1]
    streams = [
        replace(stream, signs=(stream.signs[0], -stream.signs[1]))
        if own.inverted and len(stream.signs) == 2
        else stream
        for stream, own in chosen
        if (own.sample_rate_hz, own.if_hz) == (tuning.sample_rate_hz, tuning.if_hz)
    ]
    warnings = [tuning.warning] if tuning.warning else []
    if len(streams) < len(chosen):
        warnings.append(f"Streams of {path} with another rate or IF than the first are left out.")
    layout = _fastest_layout(lane, streams)
    if given.sample_type is not None:
        layout = InterleavedLayout(given.sample_type, given.channels or len(streams))
    elif given.channels not in (None, len(streams)):
        raise InputError("--channels overrides ION metadata only together with --format")
    files = _in_sequence(files)
    extents = [_extent(name, file, lane) for name, file in files]
    return Description(
        [Source(StoredBytes(extents), layout)],
        [name for name, _ in files],
        signal,
        sample_rate_hz=tuning.sample_rate_hz,
        if_hz=tuning.if_hz,
        bandwidth_hz=tuning.bandwidth_hz,
        start_utc=_time_stamp(files[0][1]),
        warnings=warnings,
        in_band=True,
    )


def _fastest_layout(lane: Lane, streams: list[Stream]) -> Layout:
    """The plain layout that decodes a probe exactly as the general one does, if there is one."""
    general = IonLayout(lane.record_bytes, streams)
    records = 1024 // lane.record_bytes + 1
    probe = np.random.default_rng(0).integers(0, 256, records * lane.record_bytes, dtype=np.uint8)

    def decoded(layout: Layout) -> np.ndarray:
        samples = np.empty((len(streams), records * general.record_samples), np.complex64)
        with np.errstate(all="ignore"):
            layout.decode(probe, dict(enumerate(samples)))
        return samples

    expected = decoded(general)
    for sample_type in SAMPLE_TYPES.values():
        plain = InterleavedLayout(sample_type, len(streams))
        if (
            (plain.bits, plain.is_complex) == (general.bits, general.is_complex)
            and general.record_samples * len(streams) * sample_type.sample_bits
            == 8 * lane.record_bytes
            and np.array_equal(decoded(plain), expected, equal_nan=True)
        ):
            return plain
    return general


def _in_sequence(files: list[tuple[Path, Element]]) -> list[tuple[Path, Element]]:
    """The files of a lane, by their <next> links where those chain them all."""
    by_name = {name.name: (name, file) for name, file in files}
    following = {name: Path(text(file, "next")).name for name, (_, file) in by_name.items()}
    chain = list(set(by_name) - set(following.values()))[:1]
    while chain and following[chain[-1]] in by_name and len(chain) <= len(files):
        chain.append(following[chain[-1]])
    return [by_name[name] for name in chain] if len(chain) == len(files) else files


def _extent(path: Path, file: Element, lane: Lane) -> Extent:
    size, offset = file_size(path), count(file, "offset", 0, 2**62, 0)
    if offset >= size:
        raise InputError(f"{path} has {size} bytes: an <offset> of {offset} leaves no samples")
    return Extent(path, offset, size - offset, lane.framing)


def _time_stamp(file: Element) -> datetime | None:
    try:
        return parse_utc(text(file, "timestamp"))
    except InputError:
        return None
