"""One antenna on any radio that SoapySDR drives."""

from typing import Any

from gnuradio import gr

from ...errors import InputError
from ...receiver.description import Receiver
from .driver_files import missing_soapy_module
from .radio_settings import (
    buffer_samples,
    centre_frequency_hz,
    check_gain,
    check_rate,
    check_requested_gain,
    check_tuning,
    device_keys,
    driver_errors,
)

USUAL_RATE_HZ = 2.048e6
# RTL-SDR and Airspy, HackRF, SDRplay, bladeRF.
_BIAS_TEE_KEYS = ("biastee", "bias_tx", "biasT_ctrl", "biastee_rx")


def open_soapy(device: str) -> Any:
    """The one call that reaches for hardware. Tests replace it."""
    from gnuradio import soapy

    return soapy.source(device, "fc32", 1, "", "", [""], [""])


def _opened(device: str) -> Any:
    driver = device_keys(device).get("driver")
    with driver_errors(
        f"the Soapy radio {device!r}", lambda: [missing_soapy_module(driver)] if driver else []
    ):
        return open_soapy(device)


def default_rate_hz(device: str) -> float:
    """The lowest from `USUAL_RATE_HZ` up that the radio lists. It is opened to ask."""
    radio = _opened(device)
    with driver_errors(f"the Soapy radio {device!r}"):
        spans = [it for it in radio.get_sample_rate_range(0) if it.maximum() >= USUAL_RATE_HZ]
    return float(min((max(it.minimum(), USUAL_RATE_HZ) for it in spans), default=USUAL_RATE_HZ))


class soapy_source(gr.hier_block2):
    """One complex output, tuned to the receiver's signal at a fixed gain.

    `device` holds SoapySDR's arguments, such as "driver=rtlsdr". `gain_db` defaults to two
    thirds of the radio's range. `bias_tee` powers the antenna. gr-soapy gives no UTC, and with
    most drivers marks a gap without its length. `soapy` is the gr-soapy block.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        device: str,
        gain_db: float | None = None,
        port: str | None = None,
        bias_tee: bool = False,
    ) -> None:
        centre_hz = centre_frequency_hz(receiver)
        check_requested_gain(gain_db)
        if receiver.input_count != 1:
            raise InputError(f"a Soapy radio gives one antenna, not {receiver.input_count}")
        super().__init__(
            "soapy_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        self.soapy = radio = _opened(device)
        with driver_errors(f"the Soapy radio {device!r}"):
            radio.set_sample_rate(0, receiver.sample_rate_hz)
            check_rate(radio.get_sample_rate(0), receiver.sample_rate_hz)
            if port:
                radio.set_antenna(0, port)
            if radio.has_gain_mode(0):
                radio.set_gain_mode(0, False)
            _set_gain(radio, gain_db)
            radio.set_frequency(0, centre_hz)
            check_tuning(radio.get_frequency(0), centre_hz, 0)
            if bias_tee:
                radio.write_setting(_bias_tee_key(radio), True)
        radio.set_min_output_buffer(0, buffer_samples(receiver))
        self.connect(radio, self)


def _set_gain(radio: Any, gain_db: float | None) -> None:
    span = radio.get_gain_range(0)
    value_db = check_gain(gain_db, span.minimum(), span.maximum())
    # SDRplay's elements are gain reductions.
    if "IFGR" in radio.list_gains(0):
        value_db = span.minimum() + span.maximum() - value_db
    radio.set_gain(0, value_db)


def _bias_tee_key(radio: Any) -> str:
    for setting in radio.get_setting_info():
        if setting.key in _BIAS_TEE_KEYS:
            return str(setting.key)
    raise InputError("this radio's driver has no bias tee; power the antenna through an outer one")
