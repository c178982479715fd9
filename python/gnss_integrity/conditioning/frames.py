"""Copies the bank's frames into an interval, and decides whether each satellite can be judged."""

import numpy as np

from ..receiver.description import FRAMES_PER_INTERVAL, Receiver
from ..signals.catalog import Signal
from ..signals.code_doppler import predicted_drift_chips
from .interval import INTERRUPTED, Flag, Status, tracked

# Derived: the number that the correlator bank gives to a locked channel.
_LOCKED = 1
# An interval is skipped with less signal, or with a step through which one noise level does not
# describe it: in gain, or in the prompt's noise alone, which a spoofer's onset moves by less.
# Chosen; checked by tests/end_to_end/test_stream_faults.py.
_SHORTEST_JUDGED_S = 0.008
_LARGEST_GAIN_STEP_RATIO = 10**0.15
_LARGEST_NOISE_STEP_RATIO = 10**0.3
_STARTING_AFRESH = INTERRUPTED | Flag.NO_ARRAY | Flag.MISREAD | Flag.SHIFTING


def gather_frames(receiver: Receiver, frames: np.ndarray, interval: np.void) -> np.ndarray:
    """Fill in all that needs no computing, and return the input's mean spectrum."""
    headers = frames["header"]
    interval["time_s"] = headers["time_s"][-1] + headers["duration_s"][-1] + headers["lost_s"][-1]
    interval["duration_s"] = headers["duration_s"].sum()
    interval["start_utc_s"] = headers["start_utc_s"][-1]
    interval["flags"] = np.bitwise_or.reduce(headers["flags"])
    interval["interruption_s"] = headers["time_s"][np.argmax(headers["flags"] & INTERRUPTED > 0)]
    interval["lost_s"] = headers["lost_s"].sum()

    antennas = receiver.antennas
    realigned = headers["flags"][:, None] & Flag.REALIGNED << np.arange(antennas) > 0
    interval["offsets_samples"] = headers["offset_samples"] @ realigned
    weights = headers["duration_s"] * frames["spectrum"].any(axis=1)
    weights /= max(weights.sum(), 1e-9)
    for name in ("power", "dc", "clipped_share"):
        interval[name] = weights @ headers[name][:, :antennas]
    noise = headers["prompt_noise"][:, :antennas, :antennas]
    interval["prompt_noise"] = np.einsum("f,fab->ab", weights, noise)

    _gather_satellites(receiver, frames, interval)
    levels = [headers["power"][:, :antennas], noise.diagonal(axis1=1, axis2=2).real]
    power = np.stack(levels, axis=1)[weights > 0.02]
    flags = int(interval["flags"])
    if not len(power) or flags & _STARTING_AFRESH or realigned.any():
        tracked(interval)["status"] = Status.RESET if interval["duration_s"] else Status.HOLD
    elif flags & Flag.UNALIGNED or _has_a_step(power):
        tracked(interval)["status"] = np.minimum(tracked(interval)["status"], Status.HOLD)
    return weights @ frames["spectrum"]


def _has_a_step(levels: np.ndarray) -> bool:
    """`levels` is (frames, power and prompt's noise, antennas). Pulses move the power alone."""
    highest, lowest = levels.max(axis=0), levels.min(axis=0)
    in_gain = (highest > _LARGEST_GAIN_STEP_RATIO * lowest).all(axis=0)
    return bool((in_gain | (highest[1] > _LARGEST_NOISE_STEP_RATIO * lowest[1])).any())


def _gather_satellites(receiver: Receiver, frames: np.ndarray, interval: np.void) -> None:
    slots = np.flatnonzero(frames["slots"]["prn"][-1])
    interval["count"] = len(slots)
    rows = tracked(interval)
    rows.view(np.uint8)[:] = 0
    statuses = frames["slots"][:, slots]
    rows["slot"] = slots
    for name in ("prn", "track", "doppler_hz", "code_drift_chips_s"):
        rows[name] = statuses[name][-1]
    rows["azimuth_elevation_deg"] = rows["geometric_signature"] = np.nan

    own = statuses["track"] == rows["track"]
    first = own.argmax(axis=0)
    rows["first_time_s"] = frames["header"]["time_s"][first]
    for name in ("doppler_hz", "code_phase_chips", "cn0_dbhz"):
        rows[f"first_{name}"] = statuses[name][first, np.arange(len(slots))]
    ranked_cn0 = np.sort(np.where(own, statuses["cn0_dbhz"], np.inf), axis=0)
    rows["cn0_dbhz"] = ranked_cn0[own.sum(axis=0) // 2, np.arange(len(slots))]
    rows["code_phases_chips"] = _code_phases_chips(
        receiver.signal, statuses, frames["header"]["duration_s"]
    )

    locked = own & (statuses["state"] == _LOCKED)
    per_frame = receiver.epochs_per_frame
    valid = (statuses["valid_epochs"] * locked)[..., None] >> np.arange(per_frame) & 1 == 1
    by_frame = (len(slots), FRAMES_PER_INTERVAL, per_frame)
    rows["epoch_valid"].reshape(by_frame)[:, : len(frames)] = valid.swapaxes(0, 1)
    taps = rows["epoch_taps"]
    framed = taps.reshape(*taps.shape[:2], *by_frame[1:], taps.shape[-1])[:, :, : len(frames)]
    for row, slot in enumerate(slots):
        framed[row] = frames["taps"][:, slot].transpose(2, 0, 1, 3)
    taps.swapaxes(1, 2)[~rows["epoch_valid"]] = 0
    rows["epochs"] = rows["epoch_valid"].sum(axis=1)
    enough = rows["epochs"] * receiver.signal.epoch_s >= _SHORTEST_JUDGED_S
    rows["status"] = np.where(
        enough, Status.VALID, np.where(locked.any(axis=0), Status.HOLD, Status.RESET)
    )


def _code_phases_chips(signal: Signal, statuses: np.ndarray, durations_s: np.ndarray) -> np.ndarray:
    rates_hz = signal.chip_rate_hz + predicted_drift_chips(signal, statuses["doppler_hz"], 1.0)
    advances = rates_hz * durations_s[:, None]
    starts = statuses["code_phase_chips"] - (advances.cumsum(axis=0) - advances)
    start = starts[0] + signal.wrapped_chips(starts - starts[0]).mean(axis=0)
    return np.column_stack([start, start + advances.sum(axis=0)])
