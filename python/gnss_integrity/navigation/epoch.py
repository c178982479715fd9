"""What the navigation stage hands on once a second: the time, and each satellite's range."""

import numpy as np

from .ephemeris import EPHEMERIS

RANGE = np.dtype(
    [
        ("prn", "i4"),
        ("cn0_dbhz", "f8"),
        # How far its message's time is from the sky's; NaN until it has been read.
        ("time_offset_s", "f8"),
        # Its time is the sky's, so it has these raw observations, with the signs of RINEX.
        ("observed", "?"),
        ("pseudorange_m", "f8"),
        ("doppler_hz", "f8"),
        ("carrier_cycles", "f8"),
        # Track, arc and carrier arc: cycles may have slipped if any changes. No phase if zeros.
        ("carrier_arc", "i4", (3,)),
        ("half_cycle_known", "?"),
        # With no ephemeris that is fit for a fix, its `prn` is zero.
        ("ephemeris", EPHEMERIS),
        ("unhealthy", "?"),
        ("impossible_orbit", "?"),
        # How far its broadcast orbit and clock are from the file's of the same issue.
        ("off_file_m", "f8"),
        ("azimuth_elevation_deg", "f8", (2,)),
        # It has all that a fix needs, which is the rest.
        ("usable", "?"),
        ("satellite_m", "f8", (3,)),
        # Without the satellite's clock and the atmosphere; the rate without its motion too.
        ("corrected_m", "f8"),
        ("rate_m_s", "f8"),
        # Standard deviations: of its own error, and of the ionosphere's that all share.
        ("sigma_m", "f8"),
        ("shared_sigma_m", "f8"),
    ],
    align=True,
)


def epoch_dtype(slots: int) -> np.dtype:
    return np.dtype(
        [
            # The rest holds only in the interval in which a second of the receiver's clock ends.
            ("fresh", "?"),
            ("time_s", "f8"),
            # That clock's GPS time, once `timed`. Its week is a guess until it is `dated`.
            ("timed", "?"),
            ("dated", "?"),
            ("era_guessed", "?"),
            ("clock_ms", "i8"),
            # GPS time less UTC: now, and at the first sample.
            ("utc_offset_s", "f8"),
            ("start_utc_offset_s", "f8"),
            # The ionosphere's broadcast coefficients, filled up with NaN.
            ("ionosphere", "f8", (8,)),
            # Within a kilometre of the fix; NaN if there is none.
            ("near_m", "f8", (3,)),
            # How much faster the codes' ranges grow than the carriers', as a mistuned radio has it.
            ("code_drift_m_s", "f8"),
            ("count", "i4"),
            ("ranges", RANGE, (slots,)),
        ],
        align=True,
    )


def ranges_of(epoch: np.void) -> np.ndarray:
    """The rows in use, one for each tracked satellite, as a view."""
    return epoch["ranges"][: epoch["count"]]


def missing_for_a_fix(epoch: np.void) -> str:
    """In words, for an epoch that has none."""
    rows = ranges_of(epoch)
    counts = {
        "are tracked": len(rows),
        "have told the time": np.count_nonzero(rows["observed"]),
        "have a healthy ephemeris": np.count_nonzero(rows["usable"]),
    }
    for what, count in counts.items():
        if count < 4:
            return f"only {count} of the four satellites needed {what}"
    return "the ranges fit no place near the Earth"
