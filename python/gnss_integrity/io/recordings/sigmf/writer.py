"""Write a SigMF recording piece by piece."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .... import __version__
from ....errors import InputError
from ....signals.catalog import DEFAULT_SIGNAL
from ....signals.selection import SignalNames, select_signals, signal_names
from ...outputs.atomic import atomic_output, write_atomically
from ...text.decoding import FilePath
from ...text.quantities import format_utc
from ..sample_types import SampleType, sample_type_named

SIGMF_VERSION = "1.2.0"
NAMESPACE = "gnss_integrity"
EXTENSION = {"name": NAMESPACE, "version": "1.0.0", "optional": True}
META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
COLLECTION_SUFFIX = ".sigmf-collection"


def sigmf_paths(path: FilePath) -> tuple[Path, Path]:
    """The metadata file and the data file, given either or their stem."""
    stem = str(path)
    for suffix in (META_SUFFIX, DATA_SUFFIX, ".sigmf"):
        stem = stem.removesuffix(suffix)
    return Path(stem + META_SUFFIX), Path(stem + DATA_SUFFIX)


def new_metadata(
    *,
    sample_type: SampleType,
    sample_rate_hz: float,
    signal: SignalNames,
    if_hz: float,
    antenna_count: int,
    bandwidth_hz: float | None,
    antenna_positions_m: ArrayLike | None,
    start_utc: datetime | None,
) -> dict[str, Any]:
    if sample_type.is_packed:
        raise InputError(
            f"SigMF has no packed types such as {sample_type.name}; use 8 bits or more"
        )
    signals = select_signals(signal).signals
    description = {
        "core:version": SIGMF_VERSION,
        "core:datatype": sample_type.name,
        "core:sample_rate": float(sample_rate_hz),
        "core:num_channels": int(antenna_count),
        "core:recorder": f"gr-gnss_integrity {__version__}",
        "core:extensions": [EXTENSION],
        f"{NAMESPACE}:signal": signal_names(signals),
    }
    if bandwidth_hz is not None:
        description[f"{NAMESPACE}:bandwidth_hz"] = float(bandwidth_hz)
    if antenna_positions_m is not None:
        positions = np.asarray(antenna_positions_m, dtype=float)
        description[f"{NAMESPACE}:antenna_positions_m"] = positions.tolist()
    tuned_hz = signals[0].carrier_hz - if_hz
    capture: dict[str, Any] = {"core:sample_start": 0, "core:frequency": tuned_hz}
    if start_utc is not None:
        capture["core:datetime"] = format_utc(start_utc)
    return {"global": description, "captures": [capture], "annotations": []}


def new_annotation(
    first_sample: int, sample_count: int, label: str, comment: str, fields: dict[str, Any]
) -> dict[str, Any]:
    return {
        "core:sample_start": int(first_sample),
        "core:sample_count": int(sample_count),
        "core:label": label,
        **({"core:comment": comment} if comment else {}),
        **{f"{NAMESPACE}:{key}": value for key, value in fields.items()},
    }


def write_metadata(path: FilePath, metadata: dict[str, Any]) -> None:
    metadata["annotations"].sort(key=lambda annotation: annotation["core:sample_start"])
    text = json.dumps(metadata, indent=2, default=lambda numpy_value: numpy_value.tolist())
    write_atomically(path, text + "\n")


def write_collection(path: FilePath, meta_paths: Sequence[Path]) -> None:
    """The recordings must lie beside it."""
    streams = [
        {"name": it.stem, "hash": hashlib.sha512(it.read_bytes()).hexdigest()} for it in meta_paths
    ]
    collection = {"core:version": SIGMF_VERSION, "core:streams": streams}
    write_atomically(path, json.dumps({"collection": collection}, indent=2) + "\n")


class SigmfWriter:
    """A context manager. Both files appear when it ends, and neither after an exception."""

    def __init__(
        self,
        path: FilePath,
        *,
        sample_type: str | SampleType,
        sample_rate_hz: float,
        signal: SignalNames = DEFAULT_SIGNAL,
        if_hz: float = 0.0,
        antenna_count: int = 1,
        bandwidth_hz: float | None = None,
        antenna_positions_m: ArrayLike | None = None,
        start_utc: datetime | None = None,
        description: str = "",
    ) -> None:
        self.meta_path, self.data_path = sigmf_paths(path)
        self.sample_count = 0
        self._type = sample_type_named(sample_type) if isinstance(sample_type, str) else sample_type
        self._sample_rate_hz = sample_rate_hz
        self._antenna_count = antenna_count
        self._start_utc = start_utc
        self._lost_samples = 0
        self._metadata = new_metadata(
            sample_type=self._type,
            sample_rate_hz=sample_rate_hz,
            signal=signal,
            if_hz=if_hz,
            antenna_count=antenna_count,
            bandwidth_hz=bandwidth_hz,
            antenna_positions_m=antenna_positions_m,
            start_utc=start_utc,
        )
        if description:
            self._metadata["global"]["core:description"] = description
        self._files = ExitStack()

    def __enter__(self) -> "SigmfWriter":
        self._data = self._files.enter_context(atomic_output(self.data_path))
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None:
            self._files.__exit__(kind, error, traceback)
            return
        with self._files:
            self._data.flush()
            write_metadata(self.meta_path, self._metadata)

    def write(self, samples: np.ndarray) -> None:
        """Append antennas x n samples. Integer types clip at 1.0; real types keep the real part."""
        samples = np.atleast_2d(samples)
        if len(samples) != self._antenna_count:
            raise ValueError(f"expected {self._antenna_count} antennas, got {len(samples)}")
        self._data.write(self._type.encode(samples))
        self.sample_count += samples.shape[1]

    def mark_gap(self, lost_s: float) -> None:
        """Start a new capture: `lost_s` of signal are missing before the next sample."""
        self._lost_samples += round(lost_s * self._sample_rate_hz)
        captures = self._metadata["captures"]
        if captures[-1]["core:sample_start"] < self.sample_count:
            captures.append({**captures[-1], "core:sample_start": self.sample_count})
        index = captures[-1]["core:global_index"] = self.sample_count + self._lost_samples
        captures[0].setdefault("core:global_index", 0)
        if self._start_utc is not None:
            elapsed = timedelta(seconds=index / self._sample_rate_hz)
            captures[-1]["core:datetime"] = format_utc(self._start_utc + elapsed)

    def describe(self, **fields: Any) -> None:
        """Store `fields` for the whole recording, in this module's namespace."""
        self._metadata["global"] |= {f"{NAMESPACE}:{key}": it for key, it in fields.items()}

    def annotate(
        self, first_sample: int, sample_count: int, label: str, *, comment: str = "", **fields: Any
    ) -> None:
        """Label a run of samples. `fields` are stored in this module's namespace."""
        annotation = new_annotation(first_sample, sample_count, label, comment, fields)
        self._metadata["annotations"].append(annotation)
