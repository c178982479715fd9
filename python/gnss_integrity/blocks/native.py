"""The receiver as the C++ blocks want it, and the items on the streams between blocks."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from ..compiled import native
from ..detectors.conditioning.interval import interval_dtype
from ..detectors.decision import Decision, Notice, Reading
from ..detectors.live.evidence import CusumPlan
from ..errors import InputError
from ..theory.receiver_description import MAX_SLOTS, TRACKING_OFFSET_CHIPS, Receiver
from ..theory.tap_model import TapModel

_MOST_DECISION_ROWS = 2 * MAX_SLOTS
_DETAILS_BYTES = 8192


def check_receiver(receiver: object) -> None:
    if not isinstance(receiver, Receiver):
        raise InputError(f"expected a gnss_integrity.Receiver, not {receiver!r}")


def native_config(receiver: Receiver) -> Any:
    check_receiver(receiver)
    signal, model = receiver.signal, TapModel(receiver)
    config = native.ReceiverConfig()
    config.sample_rate_hz = receiver.sample_rate_hz
    config.if_hz = receiver.if_hz
    config.full_scale = receiver.full_scale or 0.0
    config.antenna_count = receiver.antennas
    config.slot_count = receiver.slots
    config.carrier_hz = signal.carrier_hz
    config.epoch_s = signal.epoch_s
    config.code_chips = signal.code_chips
    config.epochs_per_symbol = signal.epochs_per_symbol
    config.replicas = [signal.replica(prn).tolist() for prn in signal.prns]
    config.secondary_code = signal.secondary_signs().tolist()
    config.tap_offsets_chips = receiver.taps_chips.tolist()
    config.replica_filter = receiver.replica_filter().tolist()
    config.replica_spectrum = model.replica_spectrum().tolist()
    config.tracking_offset_chips = TRACKING_OFFSET_CHIPS
    config.discriminator_slope = model.discriminator_slope()
    config.doppler_span_hz = receiver.doppler_span_hz
    config.search_false_alarm_probability = receiver.search_false_alarm_probability
    return config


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
    taps = (receiver.slots, receiver.epochs_per_frame, receiver.antennas, len(receiver.taps_chips))
    return stream_item(
        ("header", native.frame_header),
        ("slots", native.slot_status, (receiver.slots,)),
        ("spectrum", "f4", (receiver.spectrum_bins,)),
        ("taps", "c8", taps),
    )


def interval_item(receiver: Receiver) -> np.dtype:
    return stream_item(("interval", interval_dtype(receiver)))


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


def write_decision(decision: Decision, item: np.void) -> None:
    item["header"] = (decision.time_s, 0.0, decision.detector)
    item["rows"] = 0
    for row, (prn, reading) in enumerate(decision.readings.items()):
        item["rows"][row] = (
            reading.onset_s,
            prn,
            reading.alarm,
            reading.statistic,
            reading.threshold,
        )
    extras = [decision.details, [asdict(notice) for notice in decision.notices]]
    item["details"] = json.dumps(extras) if any(extras) else ""


def read_decision(item: np.void) -> Decision:
    time_s, _, detector = item["header"].item()
    details, notices = json.loads(item["details"] or "[{}, []]")
    readings = {
        prn: Reading(bool(alarm), statistic, threshold, onset_s)
        for onset_s, prn, alarm, statistic, threshold in item["rows"][
            item["rows"]["prn"] != 0
        ].tolist()
    }
    return Decision(
        detector.decode(), time_s, readings, details, [Notice(**keys) for keys in notices]
    )
