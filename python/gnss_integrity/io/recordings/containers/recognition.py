"""Tells a container by its content, so that no header is read as samples."""

import re
from dataclasses import replace
from pathlib import Path

from ....errors import InputError
from ....signals.catalog import Signal
from ..layouts import InterleavedLayout
from ..pipes import ConvertedFile
from ..sources import SAME_BAND_HZ, Description, Overrides, Source
from ..stored_bytes import Extent, StoredBytes, file_head, file_size
from . import sdriq
from .columns import is_columns, read_columns, refuse_other_text
from .compressed import Compression, checked_head, compression_of, unpacked_pieces
from .contents import Contents
from .file_meta import detached_header, is_file_meta, read_file_meta
from .matlab import is_matlab, read_matlab
from .names import Named, gqrx_name, wav_name
from .npy import is_npy, read_npy
from .wav import is_wav, read_wav

HEAD_BYTES = 1 << 15
_WITH_HEADERS = (
    ("a WAV file", is_wav, read_wav),
    ("an SDRangel file", sdriq.is_sdriq, sdriq.read_sdriq),
    ("a GNU Radio metadata file", is_file_meta, read_file_meta),
    ("a NumPy file", is_npy, read_npy),
    ("a MATLAB file", is_matlab, read_matlab),
)
_UNPACK, _CONVERT = "unpack it first", "convert it to WAV, SigMF or raw samples"
# Each takes four bytes or more, so that samples match none by chance.
_NOT_READ = (
    (rb"PK\x03\x04", "a zip archive, or NumPy's .npz", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "a bzip2 file", _UNPACK),
    (rb"\x04\x22\x4d\x18[\x40-\x7f]", "an LZ4 file", _UNPACK),
    (rb"\x89HDF\r\n\x1a\n", "an HDF5 file", _CONVERT),
    (rb"fLaC[\x00\x80]", "a FLAC file", _CONVERT),
    (rb"OggS\x00", "an Ogg file", _CONVERT),
    (rb"riff\x2e\x91\xcf\x11", "a Wave64 file", _CONVERT),
    (rb"RIF[FX]....[A-Z]{3}", "a RIFF file other than a little-endian WAV", _CONVERT),
    (rb"FORM....AIF[FC]", "an AIFF file", _CONVERT),
    (rb"BLUE(EEEI|IEEE)", "a MIDAS Blue file", _CONVERT),
    (rb"TDSm.\x00\x00\x00", "a LabVIEW TDMS file", _CONVERT),
    (rb"\{TYPE: ?SMU-WV", "a Rohde & Schwarz waveform", _CONVERT),
    (rb"ZIQ_[\x00\x01]", "a SatDump ZIQ file", _CONVERT),
    (rb"\xd4\xc3\xb2\xa1\x02|\x4d\x3c\xb2\xa1\x02|\n\r\r\n....M<", "a packet capture", _CONVERT),
    (rb".{60}RINEX VERSION", "a RINEX file", "it holds a receiver's results, and no samples"),
)


def container_name(head: bytes) -> str | None:
    """Such as "a WAV file"; None for what may be raw samples."""
    if compression := compression_of(head):
        return f"compressed with {compression.name}"
    names = [name for name, is_it, _ in _WITH_HEADERS if is_it(head)]
    names += [name for magic, name, _ in _NOT_READ if re.match(magic, head, re.DOTALL)]
    return names[0] if names else "text" if is_columns(head) else None


def describes_itself(path: Path) -> bool:
    """Whether the file gives its type and its rate."""
    head = file_head(path, 256)
    return bool(is_wav(head) or sdriq.is_sdriq(head) or detached_header(path)) or (
        path.suffix != ".hdr" and bool(is_file_meta(head) or gqrx_name(path))
    )


def describe_container(
    path: Path, signal: Signal, given: Overrides, header_bytes: int
) -> Description | None:
    """None for a raw file. With `header_bytes` to skip, any file is raw once it is unpacked."""
    if (contents := _contents(path, given, header_bytes)) is None:
        return None
    # Recorders that were not told the frequency write zero.
    if_hz = signal.carrier_hz - contents.tuned_hz if contents.tuned_hz else None
    return Description(
        [contents.source],
        [path, *contents.other_files],
        signal,
        sample_rate_hz=contents.sample_rate_hz,
        if_hz=if_hz,
        in_band=None if if_hz is None else abs(if_hz) < SAME_BAND_HZ,
        start_utc=contents.start_utc,
        gaps=contents.gaps,
        warnings=contents.warnings,
    )


def _contents(path: Path, given: Overrides, header_bytes: int) -> Contents | None:
    head = file_head(path, HEAD_BYTES)
    if compression := compression_of(head):
        return _unpacked(path, compression, given, header_bytes)
    if header_bytes:
        return None
    if detached_header(path):
        return read_file_meta(path, given)
    for _, is_it, read in _WITH_HEADERS:
        if is_it(head):
            contents = read(path, given)
            return _with_name(contents, wav_name(path)) if is_wav(head) else contents
    if path.suffix.lower() == sdriq.SUFFIX and given.sample_type is None:
        return sdriq.read_sdriq(path, given)
    for magic, name, advice in _NOT_READ:
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"{path} is {name}, which is not read: {advice}")
    if is_columns(head):
        return read_columns(path, head, given)
    refuse_other_text(path, head)
    if named := gqrx_name(path):
        data = StoredBytes([Extent(path, 0, file_size(path))])
        return _with_name(Contents(Source(data, _raw_layout(path, named, given))), named)
    return None


def _unpacked(
    path: Path, compression: Compression, given: Overrides, header_bytes: int
) -> Contents:
    inner = container_name(checked_head(path, compression, HEAD_BYTES))
    if inner and not header_bytes:
        raise InputError(
            f"{path} is compressed with {compression.name}, and what it holds is {inner}; "
            f"only raw samples are read that way, so {_UNPACK}"
        )
    named = gqrx_name(path) or Named()
    layout = _raw_layout(path, named, given)
    data = ConvertedFile(path, lambda: unpacked_pieces(path, compression), header_bytes)
    return _with_name(Contents(Source(data, layout)), named)


def _raw_layout(path: Path, named: Named, given: Overrides) -> InterleavedLayout:
    if (sample_type := given.sample_type or named.sample_type) is None:
        raise no_metadata(path, given)
    return InterleavedLayout(sample_type, given.channels or 1)


def no_metadata(path: Path, given: Overrides) -> InputError:
    needed = "--format (such as ci16, ci8 or cf32)" + " and --rate" * (given.rate_hz is None)
    return InputError(f"{path} has no metadata: give {needed}, or a --preset")


def _with_name(contents: Contents, named: Named) -> Contents:
    """The name tells what the header does not."""
    return replace(
        contents,
        sample_rate_hz=contents.sample_rate_hz or named.sample_rate_hz,
        tuned_hz=contents.tuned_hz or named.tuned_hz,
        start_utc=contents.start_utc or named.start_utc,
    )
