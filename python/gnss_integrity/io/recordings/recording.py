"""An opened recording, and reading its samples in constant memory."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...signals.catalog import Signal
from .pipes import Pipe, receive_any
from .sources import Gap, Source

# Beyond this a float is a misread byte pattern, and its square would overflow in the correlators.
_MAX_FLOAT = 1e12
_BAD_FLOATS = "Some samples are not numbers or are absurdly large; they were read as zero."


class Antenna(NamedTuple):
    source: Source
    channel: int


@dataclass(frozen=True, eq=False)
class Recording:
    """Made by `open_recording`. Sample indices and times count from the first sample delivered."""

    signal: Signal
    sample_rate_hz: float
    if_hz: float
    """The carrier's frequency in the delivered stream, within half the sample rate of zero."""
    bandwidth_hz: float | None
    conjugate: bool
    antenna_positions_m: np.ndarray | None
    first_sample: int
    """Samples skipped at the start of the files."""
    sample_limit: int | None
    start_utc: datetime | None
    gaps: list[Gap]
    warnings: list[str]
    """Sentences for the user. Reading can add more, so look again at the end."""
    files: list[Path]
    """Every file that is read, metadata included."""
    antennas: list[Antenna]
    sigmf_metadata: dict[str, Any] | None
    signals: tuple[Signal, ...] = ()
    """All that are to be watched in this band, `signal` first."""
    second_band: "Recording | None" = None
    """L5, beside L1. It shares this one's `warnings`, and its `files` are among these."""

    @property
    def antenna_count(self) -> int:
        return len(self.antennas)

    @property
    def real_samples(self) -> bool:
        return not self.antennas[0].source.layout.is_complex

    @property
    def full_scale(self) -> float | None:
        """Where samples clip; None for floats, and for few bits, which reach it by design."""
        layouts = [source.layout for source in self.sources]
        return None if any(layout.is_float or layout.bits < 8 for layout in layouts) else 1.0

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(antenna.source for antenna in self.antennas))

    @property
    def sample_count(self) -> int | None:
        """Per antenna; None for a pipe."""
        return None if any(s.data.size is None for s in self.sources) else self.sample_limit

    def chunks(self, samples: int) -> Iterator[np.ndarray]:
        """Arrays of antennas x `samples`; only the last may be shorter."""
        if samples < 1:
            raise ValueError("a chunk needs at least one sample")
        reader = SampleReader(self)
        while not reader.finished:
            chunk = np.empty((self.antenna_count, samples), np.complex64)
            count = 0
            while count < samples and not reader.finished:
                count += reader.read_into(list(chunk[:, count:]), timeout_s=1.0)
            if count:
                yield chunk[:, :count]

    def peek(self, samples: int, *, timeout_s: float = 5.0) -> np.ndarray:
        """Up to `samples` first samples. A pipe keeps them for a later reader."""
        chunk = np.empty((self.antenna_count, samples), np.complex64)
        count = SampleReader(self, consume=False).read_into(list(chunk), timeout_s=timeout_s)
        return chunk[:, :count]

    def warn(self, *warnings: str) -> None:
        self.warnings.extend(warning for warning in warnings if warning not in self.warnings)


class SampleReader:
    """One pass over a recording, decoding into the caller's arrays."""

    def __init__(self, recording: Recording, *, consume: bool = True) -> None:
        self.position = 0
        self.finished = False
        self._recording = recording
        self._consume = consume
        self._pipes = {s: s.data for s in recording.sources if isinstance(s.data, Pipe)}

    def read_into(self, outputs: Sequence[np.ndarray], *, timeout_s: float) -> int:
        """Fill one complex64 array an antenna, as far as samples arrive in time."""
        recording, count = self._recording, len(outputs[0])
        if recording.sample_limit is not None:
            count = min(count, recording.sample_limit - self.position)
        first = recording.first_sample + self.position
        if self._pipes:
            count = self._wait_for(first, count, timeout_s)
        for source in recording.sources:
            parts = {
                antenna.channel: output[:count]
                for antenna, output in zip(recording.antennas, outputs, strict=True)
                if antenna.source is source
            }
            source.read(first, parts)
            for part in parts.values():
                if source.layout.is_float:
                    self._clear_bad_floats(part.view(np.float32))
                if recording.conjugate:
                    np.conjugate(part, out=part)
        if self._consume:
            for source, pipe in self._pipes.items():
                pipe.release(source.position_of(first + count))
        self.position += count
        self.finished |= self.position == recording.sample_limit
        return count

    def _clear_bad_floats(self, values: np.ndarray) -> None:
        with np.errstate(all="ignore"):
            if not values @ values < _MAX_FLOAT**2 and (bad := ~(abs(values) < _MAX_FLOAT)).any():
                values[bad] = 0
                self._recording.warn(_BAD_FLOATS)

    def _wait_for(self, first: int, count: int, timeout_s: float) -> int:
        """How many of `count` samples from `first` on all the pipes have by the timeout."""
        deadline = time.monotonic() + timeout_s
        while True:
            reach = {s: pipe.reach(s.position_of(first)) for s, pipe in self._pipes.items()}
            ready = {s: max(s.samples_in(reach[s]) - first, 0) for s in reach}
            fewest = min(ready.values())
            if fewest >= count:
                return count
            for source, pipe in self._pipes.items():
                if reach[source] < pipe.received:  # read before: only its head is left
                    return fewest
                if pipe.ended and ready[source] == fewest:
                    self._end_with(source, self.position + fewest, max(ready.values()) > fewest)
                    return fewest
            remaining_s = deadline - time.monotonic()
            if remaining_s <= 0:
                return fewest
            receive_any(list(self._pipes.values()), remaining_s)

    def _end_with(self, source: Source, sample_count: int, others_go_on: bool) -> None:
        pipe = self._pipes[source]
        if sample_count == 0:
            cause = "is empty" if pipe.received <= 0 else "ended before the first sample wanted"
            raise InputError(f"{pipe.name} {cause}")
        self._recording.warn(*source.truncation_warnings(pipe.received))
        if others_go_on:
            self._recording.warn(
                f"The antennas are of unequal length: {pipe.name} ended first, "
                f"after {sample_count} samples."
            )
        self.finished = True
