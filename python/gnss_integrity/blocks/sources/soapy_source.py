"""One antenna on any radio that SoapySDR drives."""

from typing import Any

from gnuradio import gr

from ...errors import InputError
from ...receiver.description import Receiver
from .radio_settings import (
    buffer_samples,
    centre_frequency_hz,
    check_gain,
    check_rate,
    check_requested_gain,
    check_tuning,
    driver_errors,
)


def open_soapy(device: str) -> Any:
    """The one call that reaches for hardware. Tests replace it."""
    from gnuradio import soapy

    return soapy.source(device, "fc32", 1, "", "", [""], [""])


class soapy_source(gr.hier_block2):
    """One complex output, tuned to the receiver's signal at a fixed gain.

    `device` holds SoapySDR's arguments, such as "driver=rtlsdr". `gain_db` defaults to two
    thirds of the radio's range. gr-soapy gives no time tags, so events carry no UTC and gaps
    are not measured. `soapy` is the gr-soapy block.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        device: str,
        gain_db: float | None = None,
        port: str | None = None,
    ) -> None:
        centre_hz = centre_frequency_hz(receiver)
        check_requested_gain(gain_db)
        if receiver.input_count != 1:
            raise InputError(f"a Soapy radio gives one antenna, not {receiver.input_count}")
        super().__init__(
            "soapy_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        with driver_errors(f"the Soapy radio {device!r}"):
            self.soapy = radio = open_soapy(device)
            radio.set_sample_rate(0, receiver.sample_rate_hz)
            check_rate(radio.get_sample_rate(0), receiver.sample_rate_hz)
            if port:
                radio.set_antenna(0, port)
            if radio.has_gain_mode(0):
                radio.set_gain_mode(0, False)
            span = radio.get_gain_range(0)
            radio.set_gain(0, check_gain(gain_db, span.minimum(), span.maximum()))
            radio.set_frequency(0, centre_hz)
            check_tuning(radio.get_frequency(0), centre_hz, 0)
        radio.set_min_output_buffer(0, buffer_samples(receiver))
        self.connect(radio, self)
