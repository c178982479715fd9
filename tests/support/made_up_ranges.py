"""A system's ranges, rates and levels, with noise and no samples behind them."""

import numpy as np
from gnuradio.gnss_integrity.detectors.agreement.ranges import RANGE, Ranges

PRNS = range(1, 9)


def ranges_at(time_s, rng, *, prns=PRNS, flags=0, range_m=0.0, rate_m_s=0.0, level_db=0.0):
    """The keywords are added to a steady sky, for all satellites or for each."""
    rows = np.zeros(len(prns), RANGE)
    rows["prn"], rows["noise_m"] = prns, 1.5
    own_m_s = 700 * np.sin(rows["prn"])
    rows["range_m"] = (
        37e3 * rows["prn"] + own_m_s * time_s + range_m + rng.normal(0, 1.5, len(rows))
    )
    rows["rate_m_s"] = own_m_s + rate_m_s + rng.normal(0, 0.15, len(rows))
    rows["cn0_dbhz"] = rows["power_db"] = 44 + level_db + rng.normal(0, 0.4, len(rows))
    return Ranges(time_s, flags, rows, rows["prn"])
