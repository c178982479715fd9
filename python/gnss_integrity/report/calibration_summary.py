"""A calibration in a few lines for a terminal."""

import numpy as np

from ..receiver.calibration import PROCEDURES, Calibration, Spread
from ..signals.selection import whole_family
from .terminal import plain_table

_BIN_HEADINGS = {"cn0_dbhz": "From dB-Hz", "elevation_deg": "From degrees"}


def calibration_summary(calibration: Calibration, gains_note: str) -> str:
    names = map(whole_family(calibration.set_up.signal).satellite_name, sorted(calibration.peaks))
    lines = [f"Peaks: {' '.join(names) or 'none'}"]
    if calibration.spread:
        lines.append(_spread_table(calibration.spread))
    if gains_note:
        lines.append(f"Channel gains: {gains_note}")
    if calibration.channel_gains is not None:
        rows = [
            (str(antenna), f"{20 * np.log10(abs(gain)):z.2f}", f"{np.angle(gain, deg=True):z.1f}")
            for antenna, gain in enumerate(calibration.channel_gains)
        ]
        lines.append(plain_table(("Antenna", "Gain dB", "Phase deg"), rows))
    return "\n".join(lines)


def _spread_table(spread: Spread) -> str:
    headings = (_BIN_HEADINGS[spread.binned_by], "Sums", "Noise", "Tails", "Floor")
    rows = [
        (
            f"{one.lowest:g}",
            str(one.sums),
            f"{one.noise_scale:.2f}",
            f"{one.tail_inflation:.2f}",
            f"{one.floor_variance:.1e}",
            ", ".join(name for name in PROCEDURES if name in one.sqm2b_thresholds) or "none",
        )
        for one in spread.bins
    ]
    return plain_table((*headings, f"SQM2b thresholds ({spread.sqm2b_preset})"), rows)
