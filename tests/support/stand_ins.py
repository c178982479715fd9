"""Radios that play a scene. Each call is checked against the real class's signatures.

As a script, it runs the command with these in place of the drivers:
    stand_ins.py '{"scene": {...}, ...}' monitor --device ...
"""

import json
import math
import re
import sys
from types import SimpleNamespace

import pmt
from gnuradio import gnss_integrity, soapy, uhd
from gnuradio.gnss_integrity.blocks.sources import soapy_source, usrp_setup, usrp_source
from support.flowgraphs import Player

UTC_S = 1_800_000_000.25
_PYTHON_TYPES = {"str": str, "float": float | int, "int": int, "bool": bool, "object": object}
# As the drivers' sources give them: ranges of rates, gain elements, and the bias tee's setting.
_SOAPY_DRIVERS = {
    "rtlsdr": ([(225_001, 300e3), (900_001, 3.2e6)], {"TUNER": (0, 49.6)}, "biastee"),
    "hackrf": (
        [(1e6 * n, 1e6 * n) for n in range(1, 21)],
        {"LNA": (0, 40), "AMP": (0, 14), "VGA": (0, 62)},
        "bias_tx",
    ),
    "airspy": ([(10e6, 10e6), (2.5e6, 2.5e6)], {"LNA": (0, 15), "VGA": (0, 15)}, "biastee"),
    "sdrplay": ([(2e6, 10.66e6)], {"IFGR": (20, 59), "RFGR": (0, 9)}, "biasT_ctrl"),
}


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

    def __init__(self, antennas, pieces=(), answers=None, start_error=None, **options):
        super().__init__(antennas, pieces, **options)
        self.calls, self._answers, self._start_error = [], answers or {}, start_error

    def start(self):
        """A driver makes its streamer here, in the block's own thread."""
        if self._start_error:
            raise RuntimeError(self._start_error)
        return True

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
        self.keys = dict(pair.split("=") for pair in address.split(",") if "=" in pair)
        self.sources = [self.keys.get(f"{kind}_source", "internal") for kind in ("clock", "time")]
        self.address, self.stream_args, self.commands = address, stream_args, []
        self.clock, self._tuned_hz = clock, {}
        self._behind_s, self._next_pps = math.floor(clock.now_s) - 7, None
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.handle_command)

    def start(self):
        """Unless it is given one, a B2x0 picks its master clock as if for one channel."""
        if self.keys.get("type") == "b200":
            rate_hz = self.get_samp_rate()
            factor = 2 ** math.floor(math.log2(61.44e6 / rate_hz))
            clock_hz = float(
                self.keys.get("master_clock_rate", rate_hz * factor // (1 + (factor == 2)))
            )
            if clock_hz > 61.44e6 / len(self.stream_args.channels) or clock_hz % rate_hz:
                raise RuntimeError(f"ValueError: master clock rate ({clock_hz / 1e6} MHz) exceeds")
        return super().start()

    def _set_source(self, index, name):
        """An N3x0 mends a pair that it cannot have by changing the other source."""
        self.sources[index] = name
        mixed = len(set(self.sources)) > 1 and self.sources != ["external", "internal"]
        if mixed and self.keys.get("type") == "n3xx":
            self.sources = [name, name]

    def answer_set_clock_source(self, name, board):
        self._set_source(0, name)

    def answer_set_time_source(self, name, board):
        self._set_source(1, name)

    def answer_get_clock_source(self, board):
        return self.sources[0]

    def answer_get_time_source(self, board):
        return self.sources[1]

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

    def __init__(self, antennas, address="", **options):
        super().__init__(antennas, **options)
        self.address = address
        self._rates, self._gains, self._bias_key = _SOAPY_DRIVERS.get(
            address.removeprefix("driver="), ([(1e6, 60e6)], {"LNA": (0, 49.6)}, None)
        )
        self.gains_db = {}

    def answer_get_sample_rate_range(self, channel):
        return [soapy.range_t(*ends) for ends in self._rates]

    def answer_set_sample_rate(self, channel, rate_hz):
        if not any(lowest <= rate_hz <= highest for lowest, highest in self._rates):
            raise ValueError(f"source: Unsupported sample rate ({rate_hz:f})")

    def answer_list_gains(self, channel):
        return list(self._gains)

    def answer_set_gain(self, channel, gain_db):
        """SoapySDR fills the elements in their order."""
        for name, (lowest, highest) in self._gains.items():
            self.gains_db[name] = lowest + min(gain_db, highest - lowest)
            gain_db -= self.gains_db[name] - lowest

    def answer_get_setting_info(self):
        return [SimpleNamespace(key=key) for key in ("iq_swap", self._bias_key) if key]

    def answer_get_sample_rate(self, channel):
        return self.called("set_sample_rate")[-1][1]

    def answer_get_frequency(self, channel):
        return self.called("set_frequency")[-1][1]

    def answer_has_gain_mode(self, channel):
        return True

    def answer_get_gain_range(self, channel):
        return soapy.range_t(0, sum(highest - lowest for lowest, highest in self._gains.values()))


def sensor(locked):
    return uhd.sensor_value("lock", locked, "locked", "unlocked")


def install(replace, **options):
    """Swap both drivers, using `replace` as setattr. Returns the list of radios opened."""
    opened, clock = [], Clock()

    def open_usrp(address, stream_args):
        opened.append(Usrp(address, stream_args, clock, **options))
        return opened[-1]

    def open_soapy(device):
        opened.append(Soapy(1, device, **options))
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
