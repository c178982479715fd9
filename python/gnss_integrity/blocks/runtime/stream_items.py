"""The items on the streams between blocks."""

import json
from dataclasses import asdict

import numpy as np

from ...compiled import native
from ...conditioning.interval import interval_dtype
from ...detectors.common.decision import WHOLE_SKY, Decision, Notice, Reading, whole_sky_of
from ...detectors.common.sequential_test import CusumPlan
from ...native_config import check_one_family
from ...navigation.epoch import epoch_dtype
from ...receiver.description import MAX_SLOTS, Receiver
from ...signals.catalog import SIGNALS, Signal

_MOST_DECISION_ROWS = 2 * MAX_SLOTS
_DETAILS_BYTES = 8192


def stream_item(*fields: tuple) -> np.dtype:
    """Fields one after another, padded as the C++ blocks pad their items."""
    packed = np.dtype(list(fields))
    assert packed.names is not None
    return np.dtype(
        {
            "names": packed.names,
            "formats": [packed[name] for name in packed.names],
            "itemsize": native.padded_to_pages(packed.itemsize),
        }
    )


def frame_dtype(receiver: Receiver) -> np.dtype:
    """One item of the correlator bank: 20 ms of every slot."""
    check_one_family(receiver)
    taps = (receiver.slots, receiver.epochs_per_frame, receiver.antennas, len(receiver.taps_chips))
    return stream_item(
        ("header", native.frame_header),
        ("slots", native.slot_status, (receiver.slots,)),
        ("spectrum", "f4", (receiver.spectrum_bins,)),
        ("taps", "c8", taps),
        ("observables", native.slot_observables, (receiver.slots,)),
    )


def observables_dtype(receiver: Receiver) -> np.dtype:
    """One item of the bank's second output: the ranges and symbols of a frame, without its taps."""
    return stream_item(
        ("header", native.frame_header),
        ("observables", native.slot_observables, (receiver.slots,)),
    )


def interval_item(receiver: Receiver) -> np.dtype:
    check_one_family(receiver)
    return stream_item(
        ("interval", interval_dtype(receiver)), ("epoch", epoch_dtype(receiver.slots))
    )


def evidence_item(receiver: Receiver, plan: CusumPlan) -> np.dtype:
    return stream_item(
        ("header", native.interval_header),
        ("slots", native.slot_evidence, (receiver.slots,)),
        ("values", "f4", (receiver.slots, plan.steps, plan.width)),
    )


DECISION_ITEM = stream_item(
    ("header", native.interval_header),
    ("rows", native.slot_decision, (_MOST_DECISION_ROWS,)),
    ("details", f"S{_DETAILS_BYTES}"),
)


def write_decision(decision: Decision, item: np.void, *, several_families: bool = False) -> None:
    item["header"] = (decision.time_s, 0.0, decision.detector)
    item["rows"] = 0
    readings = list(decision.readings.items())
    if len(readings) > _MOST_DECISION_ROWS:
        readings = sorted(readings, key=lambda it: it[1], reverse=True)[:_MOST_DECISION_ROWS]
    for row, (channel, reading) in enumerate(readings):
        item["rows"][row] = (
            reading.onset_s,
            channel.prn,
            reading.alarm,
            reading.statistic,
            reading.threshold,
        )
    extras = [decision.details, [asdict(notice) for notice in decision.notices]]
    # Within one family of codes, a PRN says which signal it is.
    extras.append([channel.signal for channel, _ in readings] if several_families else [])
    item["details"] = json.dumps(extras) if any(extras) else ""


def read_decision(item: np.void, signal: Signal | None) -> Decision:
    """`signal` leads the family that it covers, or is None if it covers several."""
    time_s, _, detector = item["header"].item()
    details, notices, names = json.loads(text) if (text := item["details"]) else ({}, [], [])
    rows, readings = item["rows"], {}
    for row, (onset_s, prn, alarm, statistic, threshold) in enumerate(
        rows[rows["prn"] != 0].tolist()
    ):
        own = signal or SIGNALS[names[row]]
        sky = WHOLE_SKY if signal else whole_sky_of(own)
        reading = Reading(bool(alarm), statistic, threshold, onset_s)
        readings[own.channel(prn) if prn > 0 else sky] = reading
    return Decision(
        detector.decode(),
        time_s,
        readings,
        details,
        [Notice(**keys) for keys in notices],
        signal.name if signal else "",
    )
