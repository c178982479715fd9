"""Recordings of L1 and L5: which file holds which band, and how the two are joined."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...receiver.front_end import FrontEnd
from ...signals.catalog import Signal
from ...signals.selection import Selection, signal_names
from .recording import Recording

# Bands that start further apart give ranges that differ by more than a metre.
_TOGETHER_S = 1e-3
_FLAGS = {"sample_rate_hz": "--rate", "if_hz": "--if", "bandwidth_hz": "--bandwidth"}


def files_by_band(
    paths: list[Path], wanted: Selection, holds: Callable[[Path, Signal], bool | None]
) -> dict[str, list[Path]]:
    """`holds` gives None for a file that does not say. Such a file is of L1, unless both bands
    were named."""
    bands = wanted.bands
    if len(bands) == 1:
        return {bands[0]: paths}
    held = {band: [holds(path, wanted.in_band(band)[0]) for path in paths] for band in bands}
    if None not in held[bands[0]]:
        files = {
            band: [path for path, has in zip(paths, held[band], strict=True) if has]
            for band in bands
        }
        for band in bands if not wanted.is_all else ():
            if not files[band]:
                names = signal_names(wanted.in_band(band))
                raise InputError(f"{names} cannot be watched: the recording does not hold {band}")
        if stray := [path for path in paths if not any(path in own for own in files.values())]:
            # Opening it says where it is tuned.
            return {bands[0]: stray}
        return {band: own for band, own in files.items() if own}
    if wanted.is_all:
        return {bands[0]: paths}
    half, odd = divmod(len(paths), 2)
    if odd:
        raise InputError(
            f"{signal_names(wanted.in_band(bands[1]))} cannot be watched: it is in {bands[1]}, "
            f"and that needs as many files of its own as {bands[0]} has"
        )
    return {bands[0]: paths[:half], bands[1]: paths[half:]}


def values_of_band(options: dict[str, Any], index: int, band_count: int) -> dict[str, Any]:
    """Each option has one value for all bands, or a value for each with a comma between."""
    own = {}
    for name, value in options.items():
        listed = re.split(r"\s*,\s*", value) if isinstance(value, str) and band_count > 1 else value
        if isinstance(listed, list | tuple) and len(listed) not in (1, band_count):
            flag = _FLAGS.get(name, f"--{name}")
            raise InputError(f"{flag} has {len(listed)} values, for {band_count} band(s)")
        own[name] = listed[index % len(listed)] if isinstance(listed, list | tuple) else value
    return own


def joined(recordings: Sequence[Recording], wanted: Selection) -> Recording:
    """L1, with L5 as its second band. Both end together."""
    if len(recordings) == 1:
        return recordings[0]
    l1, l5 = sorted(recordings, key=lambda it: it.signal.band)
    front_end = FrontEnd(l5.sample_rate_hz, l5.if_hz, l5.real_samples, l5.bandwidth_hz)
    if wanted.is_all and not front_end.holds(l5.signal):
        l1.warn(f"The band of L5 is too narrow for {l5.signal.name}, which is left out.")
        return l1
    if l1.start_utc and l5.start_utc:
        apart_s = abs(l1.start_utc - l5.start_utc).total_seconds()
        if apart_s > _TOGETHER_S:
            raise InputError(
                f"L1 and L5 start {apart_s:g} s apart, so they cannot check each other; "
                "watch one at a time with --signal"
            )
    if l1.sample_limit and l5.sample_limit:
        spans_s = [(it.sample_limit or 0) / it.sample_rate_hz for it in (l1, l5)]
        if max(spans_s) - min(spans_s) > _TOGETHER_S:
            l1.warn(f"L1 and L5 are of unequal length; the first {min(spans_s):g} s are read.")
        l1, l5 = (
            replace(it, sample_limit=round(min(spans_s) * it.sample_rate_hz)) for it in (l1, l5)
        )
    l1.warn(*l5.warnings)
    files = list(dict.fromkeys([*l1.files, *l5.files]))
    return replace(l1, files=files, second_band=replace(l5, warnings=l1.warnings))
