"""A USRP's channels as one coherent array."""

import math
from typing import Any

import pmt
from gnuradio import gr, uhd

from ...receiver.description import Receiver
from ..runtime.gnuradio_internals import post_message
from ..runtime.python_block import KeptAlive, mark_running
from .radio_settings import (
    UsrpSettings,
    buffer_samples,
    channel_centres_hz,
    driver_errors,
    preset_named,
)
from .usrp_setup import UsrpSetup

_COMMAND_PORT = "command"
# The streamer is made after the start time is set, which takes a networked radio a while.
_START_LEAD_S = 2.0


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
        address = ",".join(filter(None, [device, "rx_lo_source=external" * external_lo]))
        with driver_errors(f"the USRP {device!r}"):
            self.usrp = open_usrp(address, uhd.stream_args("fc32", "sc16", channels=channels))
            UsrpSetup(self.usrp, settings).apply()
        for channel in channels:
            self.usrp.set_min_output_buffer(channel, buffer_samples(receiver))
            self.connect((self.usrp, channel), (self, channel))
        self._relay = _command_relay(self.usrp)
        self.message_port_register_hier_in(_COMMAND_PORT)
        self.msg_connect(self, _COMMAND_PORT, self._relay, _COMMAND_PORT)

    def schedule_start(self) -> None:
        """Put the first sample on a whole second. Call it just before starting the flowgraph.

        Without it, gr-uhd starts the channels together 0.1 s after the flowgraph.
        """
        start_s = math.ceil(self.usrp.get_time_now(0).get_real_secs() + _START_LEAD_S)
        self.usrp.set_start_time(uhd.time_spec(float(start_s)))


class _command_relay(KeptAlive, gr.basic_block):
    """gr-uhd leaves no tag after a command, so the monitor would not know of the change."""

    def __init__(self, usrp: Any) -> None:
        super().__init__("usrp_command_relay", None, None)
        self._usrp = usrp
        self._port = pmt.intern(_COMMAND_PORT)
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.relay)
        mark_running(self)

    def relay(self, command: Any) -> None:
        # Posted, not connected: a connection would end the radio when the sender finishes.
        for message in (command, pmt.to_pmt({"tag": True})):
            post_message(self._usrp, self._port, message)
