"""The receiver as the C++ code wants it."""

from typing import Any

from .compiled import native
from .errors import InputError
from .receiver.description import Receiver
from .receiver.signal_taps import TRACKING_OFFSET_CHIPS
from .receiver.tap_model import TapModel


def check_receiver(receiver: object) -> None:
    if not isinstance(receiver, Receiver):
        raise InputError(f"expected a gnss_integrity.Receiver, not {receiver!r}")


def check_one_family(receiver: Receiver) -> None:
    check_receiver(receiver)
    if len(receiver.families) > 1:
        raise InputError(
            "this block takes one family of codes: give it one of receiver.families, "
            "or use integrity_monitor"
        )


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
    config.prns = list(signal.prns)
    config.symbol_epochs = [signal.member(prn).epochs_per_symbol for prn in signal.prns]
    config.companion_count = signal.prn_count - len(signal.own_prns)
    config.data_replicas = [replica.tolist() for replica in signal.data_replicas()]
    config.secondary_code = signal.secondary_signs().tolist()
    config.tap_offsets_chips = receiver.taps_chips.tolist()
    config.replica_filter = receiver.replica_filter().tolist()
    config.replica_spectrum = model.replica_spectrum().tolist()
    config.tracking_offset_chips = TRACKING_OFFSET_CHIPS
    config.discriminator_slope = model.discriminator_slope()
    config.doppler_span_hz = receiver.doppler_span_hz
    config.search_false_alarm_probability = receiver.search_false_alarm_probability
    return config
