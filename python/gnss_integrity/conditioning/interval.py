"""The conditioner's output: one item for each 100 ms, with a row for each tracked satellite."""

import numpy as np

from ..receiver.description import FRAMES_PER_INTERVAL, INTERVAL_S, Receiver

# The echoes that tests are matched to. Negative delays stand for a lock on a stronger, later
# signal. Chosen; checked by benchmarks/detection.py.
ECHO_DELAYS_CHIPS = np.array([0.08, 0.2, 0.35, 0.55, 0.8, 1.1, 1.5, -0.5, -1.0])
DESIGN_ECHO = 1  # An index into the delays.
# Derived: the peak itself and two components of its shape.
SPHERICITY_COLUMNS = 3


class Flag:
    """As frame_flag in frame.h. Plain numbers: numpy is several times slower with an enum's."""

    LAST = 1
    GAP = 2
    RETUNED = 4
    UNUSABLE = 8
    VANISHED = 16
    UNALIGNED = 1 << 8
    NO_ARRAY = 1 << 9
    MISREAD = 1 << 10
    SHIFTING = 1 << 11
    NEW_FRONT_END = 1 << 12  # set by the conditioner
    JAMMER_REMOVED = 1 << 15
    REALIGNED = 1 << 16  # for antenna 0, and one bit higher for each further one


INTERRUPTED = Flag.GAP | Flag.RETUNED | Flag.UNUSABLE | Flag.VANISHED


class Status:
    """As evidence_status in cusum.h."""

    RESET = 0
    HOLD = 1
    VALID = 2


def satellite_dtype(receiver: Receiver) -> np.dtype:
    antennas, taps = receiver.antennas, len(receiver.taps_chips)
    epochs, echoes = receiver.epochs_per_interval, len(ECHO_DELAYS_CHIPS)
    return np.dtype(
        [
            ("slot", "i4"),
            ("prn", "i4"),
            ("track", "i4"),
            ("status", "i4"),
            # The timing stood still, so sums over the interval are not smeared.
            ("steady", "?"),
            # The carrier loop held the phase, so its Doppler measures the range.
            ("phase_locked", "?"),
            ("first_time_s", "f8"),
            ("first_doppler_hz", "f8"),
            ("first_code_phase_chips", "f8"),
            ("first_cn0_dbhz", "f8"),
            ("doppler_hz", "f8"),
            ("cn0_dbhz", "f8"),
            ("code_drift_chips_s", "f8"),
            # At the interval's start and end: the code's mean place, carried there by the carrier.
            ("code_phases_chips", "f8", (2,)),
            # Code minus carrier less what the sky shares, from the start of its arc, and its noise.
            # An arc outlasts a short loss of lock; 0 means that nothing was measured.
            ("arc", "i4"),
            ("code_minus_carrier_m", "f8"),
            ("code_noise_m", "f8"),
            ("azimuth_elevation_deg", "f8", (2,)),
            ("epochs", "i4"),
            ("epoch_valid", "?", (epochs,)),
            ("epoch_taps", "c8", (antennas, epochs, taps)),
            # Signal over noise of all antennas and epochs together.
            ("energy", "f8"),
            # Peaks, scaled so that |whitener @ expected| = 1. `measured` is the coherent sum
            # without data bits; its noise covariance is `noise` / `energy`.
            ("measured", "c16", (taps,)),
            ("expected", "c16", (taps,)),
            ("slope", "c16", (taps,)),
            ("echoes", "c16", (echoes, taps)),
            ("noise", "c16", (taps, taps)),
            ("whitener", "c16", (taps, taps)),
            # The interval's `cross_covariance`, whitened.
            ("white_cross_covariance", "c16", (taps, taps)),
            # Of each whitened entry of `expected`.
            ("model_variance", "f8"),
            # The whitened energy of `measured` less `expected`, beyond its noise and that variance.
            ("distortion", "f8"),
            # Each epoch less its fitted peak, turned to zero phase; noise covariance `noise`.
            ("epoch_residuals", "c8", (epochs, taps)),
            # Each other satellite's SNR in one epoch, as this satellite's beam sees it.
            ("neighbour_snr", "f8", (receiver.slots,)),
            # How its phasors add up in this satellite's sum: 1 as noise does, `epochs` at most.
            ("neighbour_coherence", "f8", (receiver.slots,)),
            # The rest is for arrays, and whitened across antennas unless said otherwise.
            ("signature", "c16", (antennas,)),
            # Whitened taps that the signature and the satellite's own peak do not explain.
            ("second_arrival", "c16", (antennas, taps)),
            ("second_echoes", "c16", (echoes, taps)),
            ("channel_variance", "f8"),
            # Each epoch's peak off its signature, at zero phase.
            ("epoch_off_beam", "c8", (epochs, antennas)),
            # Two components of the shape, and the off-beam peak less all that is slow.
            ("epoch_columns", "c8", (epochs, antennas, SPHERICITY_COLUMNS)),
            # Not whitened: the peak on each antenna, and what geometry predicts (or NaN).
            ("frame_signatures", "c16", (FRAMES_PER_INTERVAL, antennas)),
            ("geometric_signature", "c16", (antennas,)),
        ],
        align=True,
    )


def interval_dtype(receiver: Receiver) -> np.dtype:
    antennas, taps = receiver.antennas, len(receiver.taps_chips)
    return np.dtype(
        [
            ("time_s", "f8"),  # at its end
            ("duration_s", "f8"),
            ("start_utc_s", "f8"),
            ("flags", "u4"),
            ("interruption_s", "f8"),  # start of the first frame that has such a flag
            ("lost_s", "f8"),
            # By how much each antenna was late, if that has just been put right.
            ("offsets_samples", "i4", (antennas,)),
            ("power", "f8", (antennas,)),
            ("dc", "c16", (antennas,)),
            ("clipped_share", "f8", (antennas,)),
            ("prompt_noise", "c16", (antennas, antennas)),
            # Narrow-band interference over the rest of the prompt's noise.
            ("tone_ratio", "f8"),
            ("live_antennas", "?", (antennas,)),
            ("antenna_whitener", "c16", (antennas, antennas)),
            ("calibration_set_aside", "?"),
            # Rows of each satellite's whitener that are in use.
            ("rank", "i4"),
            # Tap covariance of a unit peak at a random delay, per chip of delay.
            ("cross_covariance", "c16", (taps, taps)),
            # What the arcs share, from the start of `sky_arc`; valid if some row has an arc.
            ("sky_arc", "i4"),
            ("shared_code_minus_carrier_m", "f8"),
            # The carriers' mean range, less a straight line.
            ("shared_carrier_m", "f8"),
            ("count", "i4"),
            ("satellites", satellite_dtype(receiver), (receiver.slots,)),
        ],
        align=True,
    )


def tracked(interval: np.void) -> np.ndarray:
    """The rows in use, as a view."""
    return interval["satellites"][: interval["count"]]


def follows(interval: np.void, time_s: float) -> bool:
    """Whether this is the next interval after the one that ended then."""
    return bool(interval["time_s"] - time_s < 1.5 * INTERVAL_S)


def noise_correlation(interval: np.void) -> tuple[np.ndarray, np.ndarray]:
    """Between the live antennas, and the deviation of each."""
    live = interval["live_antennas"]
    noise = interval["prompt_noise"][live][:, live]
    deviations = np.sqrt(noise.diagonal().real)
    return noise / np.maximum(np.outer(deviations, deviations), 1e-60), deviations
