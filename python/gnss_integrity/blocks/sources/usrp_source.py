"""A USRP's channels as one coherent array."""

import math
import sys
from typing import Any

import pmt
from gnuradio import gr, uhd

from ...compiled import native
from ...receiver.description import Receiver
from ..runtime.python_block import KeptAlive, mark_running
from .driver_files import lacks_of_usrp
from .radio_settings import (
    UsrpSettings,
    buffer_samples,
    channel_centres_hz,
    device_keys,
    driver_errors,
    preset_named,
)
from .usrp_setup import UsrpSetup

_COMMAND_PORT = "command"
# The streamer is made after the start time is set, which takes a networked radio a while.
_START_LEAD_S = 2.0
# Twice the 2.5 GHz at which an N310 calibrates itself.
_INITIAL_LO_HZ = 5e9


def open_usrp(address: str, stream_args: Any) -> Any:
    """The one call that reaches for hardware. Tests replace it."""
    return uhd.usrp_source(address, stream_args)


class usrp_array_source(gr.hier_block2):
    """One complex output an antenna of `receiver`, tuned to its signal and stamped with UTC.
    The channels of a second band follow those of the first.

    `device` is a UHD address, and `preset` one of b210, x310-twinrx, n310 and generic.
    `gain_db` defaults to two thirds of the radio's range, and `port` (such as "TX/RX") and
    `timed_tuning` to what suits the preset. The clock and time sources are internal, external
    or gpsdo. Messages to `command` are gr-uhd's commands. `usrp` is the gr-uhd block.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        device: str = "",
        preset: str = "generic",
        gain_db: float | None = None,
        port: str | None = None,
        lo_offset_hz: float = 0.0,
        clock_source: str = "internal",
        time_source: str = "internal",
        timed_tuning: bool | None = None,
        external_lo: bool = False,
    ) -> None:
        model = preset_named(preset)
        settings = UsrpSettings(
            preset=model,
            centres_hz=channel_centres_hz(receiver),
            sample_rate_hz=receiver.sample_rate_hz,
            gain_db=gain_db,
            ports=(port,) * receiver.input_count if port else model.ports,
            lo_offset_hz=lo_offset_hz,
            clock_source=clock_source,
            time_source=time_source,
            timed_tuning=model.timed_tuning if timed_tuning is None else timed_tuning,
            external_lo=external_lo,
        )
        channels = list(range(receiver.input_count))
        super().__init__(
            "usrp_array_source",
            gr.io_signature(0, 0, 0),
            gr.io_signature(len(channels), len(channels), gr.sizeof_gr_complex),
        )
        if external_lo:
            _tell(f"the N310 needs {_INITIAL_LO_HZ / 1e6:g} MHz on its LO inputs while it starts")
        stream_args = uhd.stream_args("fc32", "sc16", channels=channels)
        with driver_errors(f"the USRP {device!r}", lambda: lacks_of_usrp(device_keys(device))):
            self.usrp = open_usrp(settings.address(device), stream_args)
        with driver_errors(f"the USRP {device!r}"):
            UsrpSetup(self.usrp, settings).apply()
        if external_lo:
            _tell(f"now set the LO to {2 * (settings.centres_hz[0] + lo_offset_hz) / 1e6:.10g} MHz")
        for channel in channels:
            self.usrp.set_min_output_buffer(channel, buffer_samples(receiver))
            self.connect((self.usrp, channel), (self, channel))
        self._relay = _command_relay(self.usrp.symbol_name())
        self.message_port_register_hier_in(_COMMAND_PORT)
        native.forward_messages(self.to_basic_block(), _COMMAND_PORT, self._relay.to_basic_block())

    def schedule_start(self) -> None:
        """Put the first sample on a whole second. Call it just before starting the flowgraph.

        Without it, gr-uhd starts the channels together 0.1 s after the flowgraph.
        """
        start_s = math.ceil(self.usrp.get_time_now(0).get_real_secs() + _START_LEAD_S)
        self.usrp.set_start_time(uhd.time_spec(float(start_s)))


def _tell(message: str) -> None:
    print(f"gnss_integrity: {message}", file=sys.stderr)


class _command_relay(KeptAlive, gr.basic_block):
    """gr-uhd leaves no tag after a command, so the monitor would not know of the change.

    It knows the radio only by name, so that it does not keep the device open.
    """

    def __init__(self, usrp_name: str) -> None:
        super().__init__("usrp_command_relay", None, None)
        self._port, self._output = pmt.intern(_COMMAND_PORT), pmt.intern("relayed")
        self._target = pmt.cons(pmt.intern(usrp_name), self._port)
        self.message_port_register_out(self._output)
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.relay)
        mark_running(self)

    def relay(self, command: Any) -> None:
        # A lasting connection would end the radio when the sender finishes.
        self.message_port_sub(self._output, self._target)
        for message in (command, pmt.to_pmt({"tag": True})):
            self.message_port_pub(self._output, message)
        self.message_port_unsub(self._output, self._target)
