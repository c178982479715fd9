"""Runs the verdict on made-up decisions, with no samples and no flowgraph."""

import numpy as np
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.conditioning.interval import Flag, Status, interval_dtype, tracked
from gnuradio.gnss_integrity.detectors.common.decision import WHOLE_SKY, Decision, Reading
from gnuradio.gnss_integrity.verdicts.event_builder import EventBuilder

PRNS = range(1, 11)
SKY = [None]
THRESHOLD = 20.0


def reads(detector, prns, start_s, stop_s=np.inf, share=1.5, **details):
    """A detector at this share of its threshold. The PRN None is the whole sky."""
    return detector, prns, start_s, stop_s, share, details


def verdict_events(*readings, duration_s=5, antennas=2, judged=lambda time_s: len(PRNS), **options):
    receiver = gi.Receiver(4e6, antennas=antennas)
    builder, events = EventBuilder(receiver, **options), []
    interval = np.zeros(1, interval_dtype(receiver))[0]
    interval["count"], interval["duration_s"], interval["live_antennas"] = len(PRNS), 0.1, True
    rows = tracked(interval)
    rows["prn"] = rows["track"] = PRNS
    rows["cn0_dbhz"], rows["energy"], rows["epochs"] = 45, 3000, 100
    interval["rank"] = 1
    for tenths in range(1, round(10 * duration_s) + 1):
        time_s = interval["time_s"] = tenths / 10
        interval["flags"] = Flag.LAST * (time_s == duration_s)
        rows["status"] = np.where(np.arange(len(PRNS)) < judged(time_s), Status.VALID, Status.HOLD)
        decisions = []
        for detector, prns, start_s, stop_s, share, details in readings:
            on = start_s <= time_s < stop_s
            reading = Reading(on and share >= 1, on * share * THRESHOLD, THRESHOLD, start_s)
            channels = [receiver.signal.channel(prn) if prn else WHOLE_SKY for prn in prns]
            decisions.append(
                Decision(detector, time_s, dict.fromkeys(channels, reading), details if on else {})
            )
        events += builder.update([interval], decisions)
    return [*events, builder.summary()]


def told(events):
    """Each verdict as (time, satellite, cause), with "clear" for the cause when it ends."""
    return [
        (it["time_s"], it["satellite"], it["cause"] if it["state"] == "alarm" else "clear")
        for it in events
        if it["event"] == "verdict"
    ]
