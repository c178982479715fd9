"""The calls that the radio blocks make, against stand-ins."""

import gc

import pmt
import pytest
from gnuradio import blocks, gnss_integrity, gr, uhd
from gnuradio.gnss_integrity import InputError, Receiver
from gnuradio.gnss_integrity.blocks.runtime import watchdog
from support import stand_ins
from support.flowgraphs import of_kind
from support.live_runs import RATE_HZ, at, clean_samples, stamp, wait_for

L1_HZ = 1575.42e6


@pytest.fixture
def usrp(monkeypatch):
    """Makes the block, and returns it with its stand-in."""

    def make(antennas=2, rate_hz=5e6, radio=None, **options):
        opened = stand_ins.install(monkeypatch.setattr, **radio or {})
        source = gnss_integrity.usrp_array_source(Receiver(rate_hz, antennas=antennas), **options)
        return source, opened[0]

    return make


def steps(radio):
    """The names of the calls that change something, without repeats."""
    names = [call[0] for call in radio.calls if not call[0].startswith("get_")]
    return [name for index, name in enumerate(names) if name not in names[:index]]


def test_a_stand_in_takes_only_what_the_real_class_takes(usrp):
    _, radio = usrp()
    for stand_in in (radio, stand_ins.Soapy(1)):
        answered = [name for name in dir(type(stand_in)) if name.startswith("answer_")]
        assert all(hasattr(stand_in.real_class, name.removeprefix("answer_")) for name in answered)
        with pytest.raises(AttributeError):
            stand_in.set_rx_freq(L1_HZ, 0)
        with pytest.raises(TypeError):
            stand_in.set_antenna("RX2", 0, 0)
    with pytest.raises(TypeError):
        radio.set_start_time(2.0)
    with pytest.raises(TypeError):
        radio.set_lo_source(0, "internal", "all")


def test_twinrx_is_set_up_in_order_with_one_shared_lo(usrp):
    source, radio = usrp(4, preset="x310-twinrx", device="addr=192.0.2.1", gain_db=40)
    source.schedule_start()
    assert steps(radio) == [
        *("set_clock_source", "set_time_source", "set_subdev_spec", "set_samp_rate"),
        *("set_time_next_pps", "set_lo_source", "set_lo_export_enabled", "set_antenna", "set_gain"),
        *("set_center_freq", "set_command_time", "clear_command_time", "set_start_time"),
    ]
    assert (radio.address, radio.stream_args.channels) == ("addr=192.0.2.1", [0, 1, 2, 3])
    assert radio.called("set_subdev_spec") == [("A:0 A:1 B:0 B:1", 0)]
    routes = [route for route, _, _ in radio.called("set_lo_source")]
    assert routes == ["internal", "companion", "external", "external"]
    assert radio.called("set_lo_export_enabled") == [(True, "all", 0)]
    assert radio.called("set_antenna") == [("RX1", 0), ("RX2", 1), ("RX1", 2), ("RX2", 3)]
    assert radio.called("set_gain") == [(40, channel) for channel in range(4)]

    names = [call[0] for call in radio.calls]
    timed = radio.calls[names.index("set_command_time") + 1 : names.index("clear_command_time")]
    assert [channel for _, _, channel in timed] == [0, 1, 2, 3]
    for _, request, _ in timed:
        assert (request.rf_freq, request.dsp_freq) == (L1_HZ + 1234, 1234)
        assert request.dsp_freq_policy == uhd.tune_request.POLICY_MANUAL
    assert radio.called("get_sensor") == [("lo_locked", 0)]
    assert names.index("get_sensor") > names.index("clear_command_time")
    ((start,),) = radio.called("set_start_time")
    assert start.get_frac_secs() == 0
    assert 1 < start.get_real_secs() - radio.get_time_now(0).get_real_secs() <= 3


def test_timed_tuning_is_optional(usrp):
    assert "set_command_time" not in steps(usrp(4, preset="x310-twinrx", timed_tuning=False)[1])
    assert "set_command_time" in steps(usrp(timed_tuning=True)[1])


def test_b210_has_fixed_gain_and_an_lo_offset(usrp):
    _, radio = usrp(preset="b210", lo_offset_hz=3e6)
    assert radio.called("set_subdev_spec") == [("A:A A:B", 0)]
    assert radio.called("set_rx_agc") == [(False, 0), (False, 1)]
    assert radio.called("set_gain") == [(51, 0), (51, 1)]
    tuned = [(it.target_freq, it.rf_freq) for it, _ in radio.called("set_center_freq")]
    assert tuned == [(L1_HZ, L1_HZ + 3e6)] * 2
    assert "set_lo_source" not in steps(radio)


def test_n310_takes_an_external_lo_as_a_device_argument(usrp):
    _, radio = usrp(4, preset="n310", device="type=n3xx", external_lo=True)
    assert (
        radio.address
        == "type=n3xx,clock_source=internal,time_source=internal,rx_lo_source=external"
    )
    assert radio.called("get_sensor") == []


@pytest.mark.parametrize(
    ("reference", "ahead_s"), [("internal", 0), ("external", 0), ("gpsdo", 100)]
)
def test_the_time_is_set_on_a_pps_edge(usrp, reference, ahead_s):
    """The stand-in's GPSDO is 100 s ahead of the computer."""
    _, radio = usrp(clock_source=reference, time_source=reference)
    error_s = radio.get_time_now(0).get_real_secs() - radio.clock.time() - ahead_s
    assert abs(error_s) < (0.03 if reference == "internal" else 1e-6)
    assert "set_time_now" not in steps(radio)


def refuse(*_):
    raise RuntimeError("ValueError: invalid antenna\n  choice")


@pytest.mark.parametrize(
    ("answers", "options", "words"),
    [
        ({"get_samp_rate": lambda: 5.12e6}, {}, "nearest rate is 5120000"),
        ({"get_center_freq": lambda channel: L1_HZ + 2e6 * channel}, {}, "channel 1 tuned to"),
        (
            {"get_sensor": lambda _, channel: stand_ins.sensor(channel == 0)},
            {},
            "channel 1 does not",
        ),
        (
            {"get_mboard_sensor": lambda *_: stand_ins.sensor(False)},
            {"clock_source": "external"},
            "10 MHz",
        ),
        (
            {"get_mboard_sensor": lambda *_: stand_ins.sensor(False)},
            {"time_source": "gpsdo"},
            "no fix",
        ),
        (
            {"get_time_last_pps": lambda _: uhd.time_spec(0.0)},
            {"time_source": "external"},
            "no pulse",
        ),
        ({}, {"gain_db": 90}, "from 0 to 76"),
        ({"set_antenna": refuse}, {"port": "RX9"}, "invalid antenna choice"),
    ],
)
def test_a_radio_that_does_not_comply_is_refused(usrp, answers, options, words):
    with pytest.raises(InputError, match=words):
        usrp(radio={"answers": answers}, **options)


@pytest.mark.parametrize(
    ("receiver", "options"),
    [
        (Receiver(4e6, antennas=3), {"preset": "b210"}),
        (Receiver(40e6, antennas=2), {"preset": "b210"}),
        (Receiver(12e6, if_hz=3e6, real_samples=True), {}),
        (Receiver(4e6), {"preset": "b201"}),
        (Receiver(4e6), {"clock_source": "gps"}),
        (Receiver(4e6), {"external_lo": True}),
        (Receiver(4e6), {"gain_db": float("nan")}),
        (4e6, {}),
    ],
)
def test_wrong_settings_never_reach_the_driver(monkeypatch, receiver, options):
    opened = stand_ins.install(monkeypatch.setattr)
    with pytest.raises(InputError):
        gnss_integrity.usrp_array_source(receiver, **options)
    assert opened == []


def test_a_tag_command_follows_every_command(usrp):
    source, radio = usrp(1, radio={"hang": True})
    flowgraph = gr.top_block()
    flowgraph.connect(source, blocks.null_sink(gr.sizeof_gr_complex))
    strobe = blocks.message_strobe(pmt.to_pmt({"freq": L1_HZ}), 20)
    flowgraph.msg_connect(strobe, "strobe", source, "command")
    del source
    gc.collect()
    flowgraph.start()
    wait_for(lambda: len(radio.commands) >= 4)
    flowgraph.stop()
    flowgraph.wait()
    assert radio.commands[:4] == [{"freq": L1_HZ}, {"tag": True}] * 2


def test_soapy_tunes_below_the_carrier_by_the_if_with_fixed_gain(monkeypatch):
    opened = stand_ins.install(monkeypatch.setattr)
    gnss_integrity.soapy_source(Receiver(8e6, if_hz=1e6), device="driver=x", gain_db=30, port="RX")
    assert [call for call in opened[0].calls if call[0].startswith("set_")] == [
        ("set_sample_rate", 0, 8e6),
        ("set_antenna", 0, "RX"),
        ("set_gain_mode", 0, False),
        ("set_gain", 0, 30),
        ("set_frequency", 0, L1_HZ - 1e6),
    ]
    with pytest.raises(InputError, match="one antenna"):
        gnss_integrity.soapy_source(Receiver(4e6, antennas=2), device="driver=x")
    assert len(opened) == 1


def live_monitor(events):
    return gnss_integrity.integrity_monitor(Receiver(RATE_HZ), live=True, on_event=events.append)


def test_repeated_overflows_say_that_the_computer_cannot_keep_up(usrp):
    pieces, events = [], []
    for first in range(0, at(2), at(0.4)):
        pieces += [stamp(first), clean_samples(1)[:, first : first + at(0.35)]]
    gnss_integrity.run(usrp(1, RATE_HZ, {"pieces": pieces})[0], live_monitor(events))
    assert [gap["lost_s"] for gap in of_kind(events, "gap")] == [0.05] * 4
    assert len(of_kind(events, "warning", code="cannot_keep_up")) == 1


@pytest.mark.parametrize(("slowness", "complaints"), [(1.0001, 0), (0.5, 0), (1.05, 6)])
def test_an_hour_of_falling_behind_without_tags_is_told_every_ten_minutes(slowness, complaints):
    pace = watchdog.Pace()
    # Intervals arrive in bursts of five, and one gap a minute is no pattern.
    said = [pace.complaint(n // 5 * 0.5 * slowness, n % 1200 == 0) for n in range(34_000)]
    assert sum(map(bool, said)) == complaints


def test_a_radio_that_goes_silent_is_a_fault(usrp, monkeypatch):
    monkeypatch.setattr(watchdog, "SILENCE_S", 0.3)
    events = []
    with pytest.raises(TimeoutError):
        gnss_integrity.run(usrp(1, RATE_HZ, {"hang": True})[0], live_monitor(events))
    assert [event["event"] for event in events] == ["fault", "summary"]


def test_an_empty_sky_gets_the_hint_about_antenna_power():
    noise, events = {"sample_rate_hz": RATE_HZ, "duration_s": 10.5}, []
    gnss_integrity.run(gnss_integrity.scene_source(noise), live_monitor(events))
    assert sum("bias tee" in event["message"] for event in of_kind(events, "warning")) == 1
    assert events[-1]["verdict"] == "unmonitored"


@pytest.mark.parametrize(
    ("antennas", "routes"), [(1, ["internal"] * 2), (2, ["internal", "companion"] * 2)]
)
def test_each_band_gets_a_tuner_and_an_lo_of_its_own(monkeypatch, antennas, routes):
    opened = stand_ins.install(monkeypatch.setattr)
    receiver = Receiver(20e6, signal="gps-l1ca,gps-l5q", antennas=antennas)
    gnss_integrity.usrp_array_source(receiver, preset="x310-twinrx")
    tuned_hz = {channel: it.target_freq for it, channel in opened[0].called("set_center_freq")}
    assert list(tuned_hz.values()) == [L1_HZ] * antennas + [1176.45e6] * antennas
    assert [route for route, _, _ in opened[0].called("set_lo_source")] == routes
    assert not opened[0].called("set_lo_export_enabled")


def test_a_radio_with_one_tuner_refuses_l5_by_name(monkeypatch):
    stand_ins.install(monkeypatch.setattr)
    with pytest.raises(InputError, match="gps-l5q needs a tuner of its own"):
        gnss_integrity.usrp_array_source(Receiver(20e6, signal="gps-l1ca,gps-l5q"), preset="b210")
