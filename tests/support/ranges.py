"""Intervals that hold only what is needed to follow codes and carriers."""

import numpy as np
from gnuradio.gnss_integrity.conditioning.code_minus_carrier import CodeMinusCarrier
from gnuradio.gnss_integrity.conditioning.interval import Status, interval_dtype, tracked
from gnuradio.gnss_integrity.receiver.description import Receiver

RECEIVER = Receiver(4e6, slots=8)
SATELLITES = 8
RANGE_RATES_M_S = np.array([-610.0, 340, 80, -220, 700, -40, 510, -430])
FIRST = np.arange(SATELLITES) == 0


def after(time_s, start_s):
    return max(time_s - start_s, 0)


def ranged_intervals(duration_s, code_m, *, carrier_m=None, noise_m=1.5, change=None, seed=0):
    """`code_m(time_s)` and `carrier_m(time_s)` lengthen each satellite's two ranges.

    `change(time_s, rows)` may alter the rows before they are split. One item is used for all.
    """
    signal, rng = RECEIVER.signal, np.random.default_rng(seed)
    splitter, starts_chips = CodeMinusCarrier(signal), rng.uniform(0, 1023, SATELLITES)
    interval = np.zeros(1, interval_dtype(RECEIVER))[0]
    interval["count"], interval["duration_s"] = SATELLITES, 0.1
    rows = tracked(interval)
    rows["slot"], rows["prn"] = range(SATELLITES), range(1, SATELLITES + 1)
    rows["doppler_hz"], rows["epochs"] = -RANGE_RATES_M_S / signal.wavelength_m, 100
    rows["phase_locked"] = True
    for index in range(round(10 * duration_s)):
        ends_s = np.array([index, index + 1]) / 10
        interval["time_s"], middle_s = ends_s[1], ends_s.mean()
        carriers_m = np.outer(ends_s, RANGE_RATES_M_S)
        if carrier_m:
            carriers_m += [carrier_m(it) + np.zeros(SATELLITES) for it in ends_s]
        codes_m = middle_s * RANGE_RATES_M_S + code_m(middle_s) + rng.normal(0, noise_m, SATELLITES)
        ranges_m = codes_m + carriers_m - carriers_m.mean(axis=0)
        phases = (starts_chips + signal.chip_rate_hz * ends_s[:, None] - ranges_m / signal.chip_m).T
        rows["code_phases_chips"] = phases - phases[:, :1] // 1023 * 1023
        rows["status"], rows["steady"], rows["energy"] = Status.VALID, True, 3000
        rows["code_noise_m"], rows["distortion"], rows["arc"] = noise_m, 0, 0
        if change:
            change(middle_s, rows)
        splitter.fill(interval)
        yield interval


def lost(who, start_s, stop_s):
    def change(time_s, rows):
        if start_s < time_s < stop_s:
            rows["status"][who] = Status.RESET

    return change
