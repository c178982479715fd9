"""Status items and events of a long, noisy run, made without a flowgraph."""

import numpy as np
from gnuradio.gnss_integrity import status_dtype
from gnuradio.gnss_integrity.blocks.processing.detector_choice import DETECTORS
from gnuradio.gnss_integrity.blocks.runtime.status_item import MAX_DETECTORS
from gnuradio.gnss_integrity.conditioning.interval import Status
from gnuradio.gnss_integrity.verdicts.events import make_event, make_warning


def quiet_items(receiver, count, prns, rng):
    """`count` intervals of 100 ms from time zero."""
    items = np.zeros(count, status_dtype(receiver))
    items["time_s"] = np.arange(1, count + 1) / 10
    items["detectors"] = list(DETECTORS)[:MAX_DETECTORS]
    items["count"], items["coverage"], items["sky_judged"] = len(prns), 1, True
    items["satellites"]["range_error_m"] = np.nan
    items["power"] = rng.uniform(0.009, 0.011, items["power"].shape)
    items["sky"]["statistic"] = np.nan
    rows = items["satellites"][:, : len(prns)]
    rows["prn"], rows["status"], rows["threshold"] = prns, Status.VALID, 10
    rows["channel"] = prns
    rows["cn0_dbhz"] = rng.normal(np.linspace(36, 50, len(prns)), 1, rows.shape)
    rows["statistic"] = rng.uniform(0, 5, rows["statistic"].shape)
    rows["expected"] = np.maximum(1 - abs(receiver.taps_chips), 0)
    rows["measured"] = rows["expected"] + rng.normal(0, 0.05, rows["expected"].shape)
    return items


def troubled_day(history, step_s):
    """The worst case for a page: 32 PRNs, 16 detectors, wild values, and endless alarms.

    It gives `history` an interval every `step_s`, and returns the summary.
    """
    rng = np.random.default_rng(0)
    count = round(60 / step_s)
    items = quiet_items(history.receiver, count, range(1, 33), rng)
    rows = items["satellites"]
    items["detectors"] = [f"detector_{number}" for number in range(MAX_DETECTORS)]
    for minute in range(24 * 60):
        start_s, name = minute * 60, f"G{minute % 32 + 1:02d}"
        cause = ("multipath", "spoofing", "evil_waveform")[minute % 3]
        items["time_s"] = start_s + step_s * np.arange(1, count + 1)
        rows["cn0_dbhz"] = rng.uniform(30, 55, 32) + rng.normal(0, 1, rows.shape)
        rows["statistic"] = 10 ** rng.uniform(-1, 2, (32, 16))
        rows["cause"], rows["range_error_m"] = "", np.nan
        rows["range_error_m"][:, minute % 32] = 10 ** rng.uniform(0, 3)
        rows["cause"][:, minute % 32] = cause
        history.add(items)
        for state, time_s in (("alarm", start_s + step_s), ("clear", start_s + 60)):
            history.listen(make_event("verdict", time_s, name, state=state, cause=cause))
        history.listen(make_warning(start_s, "clipping", f"warning number {minute}"))
    record = {"doppler_hz": 0.0, "cn0_dbhz": 40.0, "causes": ["spoofing"], "monitored_s": 86400.0}
    satellites = {f"G{prn:02d}": record for prn in range(1, 33)}
    return make_event(
        "summary",
        86400.0,
        verdict="alarm",
        causes=["spoofing"],
        coverage=1.0,
        satellites=satellites,
    )
