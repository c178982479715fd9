"""The calls that bring a USRP's channels up coherently, in the order that they need."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio import uhd

from ...errors import InputError
from .radio_settings import UsrpSettings, check_gain, check_rate, check_tuning

_POLL_S = 0.02
_LOCK_TIMEOUT_S = 5.0
_PPS_TIMEOUT_S = 1.5
_COMMAND_LEAD_S = 0.2


@dataclass
class UsrpSetup:
    """`device` is a `uhd.usrp_source`."""

    device: Any
    settings: UsrpSettings

    def apply(self) -> None:
        # A new clock source or master clock rate loses the time, and LO routing undoes a tuning.
        self._choose_references()
        if subdevices := self.settings.preset.subdevices[: len(self._channels)]:
            self.device.set_subdev_spec(" ".join(subdevices), 0)
        self.device.set_samp_rate(self.settings.sample_rate_hz)
        check_rate(self.device.get_samp_rate(), self.settings.sample_rate_hz)
        self._set_time()
        self._route_oscillators()
        self._set_inputs()
        self._tune()
        self._check_channels()

    @property
    def _channels(self) -> range:
        return range(len(self.settings.centres_hz))

    def _choose_references(self) -> None:
        device, settings = self.device, self.settings
        boards = range(device.get_num_mboards())
        for board in boards:
            device.set_clock_source(settings.clock_source, board)
            device.set_time_source(settings.time_source, board)
        for board in boards:
            # Some radios change one source to suit the other, and say nothing.
            actual = device.get_clock_source(board), device.get_time_source(board)
            if actual != (settings.clock_source, settings.time_source):
                raise InputError(
                    f"the radio took the clock source {actual[0]} and the time source {actual[1]}, "
                    f"since it cannot have {settings.clock_source} with {settings.time_source}"
                )
            if settings.clock_source != "internal":
                self._await_board("ref_locked", board, "the radio does not lock to its 10 MHz")
            if settings.time_source == "gpsdo":
                self._await_board("gps_locked", board, "the GPSDO has no fix yet")

    def _await_board(self, sensor: str, board: int, problem: str) -> None:
        if sensor in self.device.get_mboard_sensor_names(board):
            _await(lambda: self.device.get_mboard_sensor(sensor, board).to_bool(), problem)

    def _set_time(self) -> None:
        """On a PPS edge, so that all boards and both halves of an X310 agree."""
        self._await_pps()
        if self.settings.time_source == "gpsdo":
            edge_s = self.device.get_mboard_sensor("gps_time", 0).to_int()
        elif self.settings.time_source == "external":
            edge_s = round(time.time())
        else:
            edge_s = round(time.time(), 3)
        self.device.set_time_next_pps(uhd.time_spec(float(edge_s + 1)))
        self._await_pps()

    def _await_pps(self) -> None:
        def last_edge_s() -> float:
            return float(self.device.get_time_last_pps(0).get_real_secs())

        before_s = last_edge_s()
        problem = f"no pulse per second arrives from the {self.settings.time_source} time source"
        _await(lambda: last_edge_s() != before_s, problem, _PPS_TIMEOUT_S)

    def _route_oscillators(self) -> None:
        sources = self.settings.lo_sources
        for channel, source in enumerate(sources):
            self.device.set_lo_source(source, uhd.ALL_LOS, channel)
        if "external" in sources:
            self.device.set_lo_export_enabled(True, uhd.ALL_LOS, 0)

    def _set_inputs(self) -> None:
        device, settings = self.device, self.settings
        for channel in self._channels:
            if settings.ports:
                device.set_antenna(settings.ports[channel], channel)
            if settings.preset.has_agc:
                device.set_rx_agc(False, channel)
            span = device.get_gain_range(channel)
            device.set_gain(check_gain(settings.gain_db, span.start(), span.stop()), channel)

    def _tune_band(self, centre_hz: float) -> Any:
        """Returns the request that its channels have taken."""
        device, settings = self.device, self.settings
        first, *others = (it for it in self._channels if settings.centres_hz[it] == centre_hz)
        request = uhd.tune_request(centre_hz)
        if settings.lo_offset_hz:
            request = uhd.tune_request(centre_hz, settings.lo_offset_hz)
        result = device.set_center_freq(request, first)
        if settings.lo_sources:
            # A channel that borrows its LO must use the lender's digital shift, not find its own.
            request = uhd.tune_request(
                centre_hz,
                rf_freq=result.actual_rf_freq,
                rf_freq_policy=uhd.tune_request.POLICY_MANUAL,
                dsp_freq=result.actual_dsp_freq,
                dsp_freq_policy=uhd.tune_request.POLICY_MANUAL,
            )
        for channel in others:
            device.set_center_freq(request, channel)
        return request

    def _tune(self) -> None:
        device, settings = self.device, self.settings
        requests = {it: self._tune_band(it) for it in dict.fromkeys(settings.centres_hz)}
        if settings.timed_tuning:
            moment = device.get_time_now(0) + uhd.time_spec(_COMMAND_LEAD_S)
            device.set_command_time(moment, uhd.ALL_MBOARDS)
            try:
                for channel, centre_hz in enumerate(settings.centres_hz):
                    device.set_center_freq(requests[centre_hz], channel)
            finally:
                device.clear_command_time(uhd.ALL_MBOARDS)
            time.sleep(2 * _COMMAND_LEAD_S)

    def _check_channels(self) -> None:
        # The sensor reads a channel's own synthesizer, which is idle while it borrows another.
        borrowed = [source != "internal" for source in self.settings.lo_sources]
        for channel in self._channels:
            wanted_hz = self.settings.centres_hz[channel]
            check_tuning(self.device.get_center_freq(channel), wanted_hz, channel)
            if not (self.settings.external_lo or (borrowed and borrowed[channel])):
                self._await_oscillator(channel)

    def _await_oscillator(self, channel: int) -> None:
        if "lo_locked" in self.device.get_sensor_names(channel):
            _await(
                lambda: self.device.get_sensor("lo_locked", channel).to_bool(),
                f"the local oscillator of channel {channel} does not lock",
            )


def _await(condition: Callable[[], bool], problem: str, timeout_s: float = _LOCK_TIMEOUT_S) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            raise InputError(problem)
        time.sleep(_POLL_S)
