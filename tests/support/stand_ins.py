"""Radios that play a scene. Each call is checked against the real class's signatures.

As a script, it runs the command with these in place of the drivers:
    stand_ins.py '{"scene": {...}, ...}' monitor --device ...
"""

import json
import math
import re
import sys

import pmt
from gnuradio import gnss_integrity, soapy, uhd
from gnuradio.gnss_integrity.blocks.sources import soapy_source, usrp_setup, usrp_source
from support.flowgraphs import Player

UTC_S = 1_800_000_000.25
_PYTHON_TYPES = {"str": str, "float": float | int, "int": int, "bool": bool}


def check_call(real_class, name, arguments):
    """Raise unless some overload of the binding takes these arguments."""
    documentation = getattr(real_class, name).__doc__
    for listed in re.findall(rf"{name}\(self: [\w.]+(.*)\) ->", documentation):
        parameters = re.findall(r", \w+: ([\w.\[\]]+)( = )?", listed)
        required = sum(not default for _, default in parameters)
        if required <= len(arguments) <= len(parameters) and all(
            isinstance(value, _PYTHON_TYPES.get(kind) or _binding_type(kind))
            for value, (kind, _) in zip(arguments, parameters, strict=False)
        ):
            return
    raise TypeError(f"{real_class.__name__}.{name} does not take {arguments}")


def _binding_type(dotted):
    named = getattr(uhd.uhd_python, dotted.rpartition(".")[2], type(None))
    return named.__base__ if named.__module__ == "gnuradio.uhd" else named


class Clock:
    """Takes the place of the time module while a radio is set up, so that no test waits."""

    def __init__(self):
        self.now_s = UTC_S

    def time(self):
        return self.now_s

    monotonic = time

    def sleep(self, span_s):
        self.now_s += span_s


class _StandIn(Player):
    """`answers` replace the `answer_*` methods; other calls are only recorded."""

    def __init__(self, antennas, pieces=(), answers=None, **options):
        super().__init__(antennas, pieces, **options)
        self.calls, self._answers = [], answers or {}

    def __getattr__(self, name):
        if name == "gateway" or hasattr(self.gateway, name):
            return super().__getattr__(name)
        getattr(self.real_class, name)

        def call(*arguments):
            check_call(self.real_class, name, arguments)
            self.calls.append((name, *arguments))
            if name in self._answers:
                return self._answers[name](*arguments)
            answer = getattr(type(self), f"answer_{name}", None)
            return answer(self, *arguments) if answer else None

        return call

    def called(self, name):
        return [call[1:] for call in self.calls if call[0] == name]


class Usrp(_StandIn):
    real_class = uhd.usrp_source

    def __init__(self, address, stream_args, clock, **options):
        super().__init__(len(stream_args.channels), **options)
        self.address, self.stream_args, self.commands = address, stream_args, []
        self.clock, self._tuned_hz = clock, {}
        self._behind_s, self._next_pps = math.floor(clock.now_s) - 7, None
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.handle_command)

    def handle_command(self, message):
        self.commands.append(pmt.to_python(message))

    def _radio_time_s(self, host_s):
        if self._next_pps and self.clock.now_s >= self._next_pps[0]:
            self._behind_s = self._next_pps[0] - self._next_pps[1]
        return host_s - self._behind_s

    def answer_get_time_now(self, board):
        return uhd.time_spec(float(self._radio_time_s(self.clock.now_s)))

    def answer_get_time_last_pps(self, board):
        return uhd.time_spec(float(self._radio_time_s(math.floor(self.clock.now_s))))

    def answer_set_time_next_pps(self, moment):
        self._next_pps = math.floor(self.clock.now_s) + 1, moment.get_real_secs()

    def answer_get_num_mboards(self):
        return 1

    def answer_get_samp_rate(self):
        return self.called("set_samp_rate")[-1][0]

    def answer_get_gain_range(self, channel):
        return uhd.meta_range(0, 76)

    def answer_set_center_freq(self, request, channel):
        result = uhd.tune_result()
        manual = request.rf_freq_policy == uhd.tune_request.POLICY_MANUAL
        result.actual_rf_freq = request.rf_freq if manual else request.target_freq + 1234
        result.actual_dsp_freq = result.actual_rf_freq - request.target_freq
        self._tuned_hz[channel] = request.target_freq
        return result

    def answer_get_center_freq(self, channel):
        return self._tuned_hz[channel]

    def answer_get_sensor_names(self, channel):
        return ["lo_locked"]

    def answer_get_mboard_sensor_names(self, board):
        return ["ref_locked", "gps_locked", "gps_time"]

    def answer_get_sensor(self, name, channel):
        return sensor(True)

    def answer_get_mboard_sensor(self, name, board):
        if name == "gps_time":
            return uhd.sensor_value(name, str(math.floor(self.clock.now_s) + 100), "seconds")
        return sensor(True)


class Soapy(_StandIn):
    real_class = soapy.source

    def answer_get_sample_rate(self, channel):
        return self.called("set_sample_rate")[-1][1]

    def answer_get_frequency(self, channel):
        return self.called("set_frequency")[-1][1]

    def answer_has_gain_mode(self, channel):
        return True

    def answer_get_gain_range(self, channel):
        return soapy.range_t(0, 49.6)


def sensor(locked):
    return uhd.sensor_value("lock", locked, "locked", "unlocked")


def install(replace, **options):
    """Swap both drivers, using `replace` as setattr. Returns the list of radios opened."""
    opened, clock = [], Clock()

    def open_usrp(address, stream_args):
        opened.append(Usrp(address, stream_args, clock, **options))
        return opened[-1]

    def open_soapy(device):
        opened.append(Soapy(1, **options))
        opened[-1].address = device
        return opened[-1]

    replace(usrp_source, "open_usrp", open_usrp)
    replace(usrp_setup, "time", clock)
    replace(soapy_source, "open_soapy", open_soapy)
    return opened


def _pieces(scene, tagged):
    if tagged:
        yield {"rx_time": (int(UTC_S), 0.0)}
    yield from gnss_integrity.scene_chunks(scene)


if __name__ == "__main__":
    from gnuradio.gnss_integrity.cli.main import main

    options = json.loads(sys.argv[1])
    pieces = _pieces(options.pop("scene", None), options.pop("tagged", True))
    install(setattr, pieces=pieces, **options)
    sys.exit(main(sys.argv[2:]))
