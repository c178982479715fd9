"""A spoofer that overlaps the true peaks is one of the two arrivals of each."""

import numpy as np

from ...conditioning.interval import tracked
from ...linear_algebra import energy, inner, principal_direction, without
from ...receiver.description import Receiver
from .common_direction import shared_arrival

# Off the beam, in one epoch. Chosen; checked by benchmarks/confusion.py.
_FADING_ARRIVAL_SNR = 2.0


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
