"""A spoofer that overlaps the true peaks is one of the two arrivals of each."""

import numpy as np

from ...conditioning.interval import tracked
from ...linear_algebra import energy, inner, principal_direction, without
from ...receiver.description import Receiver
from .common_direction import shared_arrival

# Off the beam, in one epoch. Chosen; checked by benchmarks/confusion.py.
_FADING_ARRIVAL_SNR = 2.0
# Fitted delays within this of each other are one. Shorter delays than the second are not resolved,
# so their fits agree whatever they are. Chosen; checked by benchmarks/field.py.
_SAME_DELAY_CHIPS = 0.1
_SHORTEST_DELAY_CHIPS = 0.22
# A reflection in the cable, or a new filter, gives every satellite one delay at one phase.
# Derived: the mean of six random unit phasors is longer one time in a hundred.
_SAME_PHASE = 0.85


def count_sharing_a_delay(delays_chips: np.ndarray, amplitudes: np.ndarray) -> int:
    """The most second rays that are equally late. Walls give each satellite its own delay."""
    resolved = delays_chips > _SHORTEST_DELAY_CHIPS
    same = (np.abs(delays_chips[:, None] - delays_chips) < _SAME_DELAY_CHIPS) & resolved
    if not same.any():
        return 0
    most = same[same.sum(axis=1).argmax()]
    phasors = np.exp(1j * np.angle(amplitudes[most]))
    return int(most.sum()) if abs(phasors.mean()) < _SAME_PHASE else 0


def shared_arrival_statistic(receiver: Receiver, interval: np.void, chosen: np.ndarray) -> float:
    """Minus the logarithm of the chance that echoes on the `chosen` rows would agree so well."""
    rows, live = tracked(interval), interval["live_antennas"]
    chosen = chosen & rows["signature"].any(axis=1)
    if live.sum() < 3 or chosen.sum() < 3:
        return 0.0
    matched = rows["second_arrival"][chosen] @ rows["second_echoes"][chosen].conj().swapaxes(1, 2)
    steady = principal_direction(matched.swapaxes(1, 2))
    # A spoofer with a Doppler of its own cancels in those sums, but not in the epochs' power.
    signatures = rows["signature"][chosen]
    columns = rows["epoch_columns"][chosen].swapaxes(2, 3).reshape(len(steady), -1, len(live))
    columns = without(columns.astype(complex), signatures)
    fading = principal_direction(columns)
    power = energy(inner(fading[:, None], columns)) / columns.shape[1]
    second = np.where((power > _FADING_ARRIVAL_SNR)[:, None], fading, steady)

    colouring = np.linalg.inv(interval["antenna_whitener"][live][:, live])
    arrivals = np.stack([signatures, second], axis=1)[..., live] @ colouring.T
    positions = receiver.level_positions_m
    return shared_arrival(
        arrivals,
        positions_m=None if positions is None else positions[live],
        wavelength_m=receiver.signal.wavelength_m,
    ).statistic
