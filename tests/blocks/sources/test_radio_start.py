"""What stands between a real radio and its first samples, on stand-ins that act as its driver."""

import gc
import json
import weakref

import pmt
import pytest
from gnuradio import blocks, gnss_integrity, gr
from gnuradio.gnss_integrity import InputError, Receiver
from gnuradio.gnss_integrity.blocks.sources import driver_files, soapy_source, usrp_source
from gnuradio.gnss_integrity.cli.main import main
from support import stand_ins
from support.flowgraphs import Player, assert_quiet, of_kind
from support.live_runs import RATE_HZ, at, clean_samples, monitor_pieces, start_command


@pytest.fixture
def opened(monkeypatch):
    return stand_ins.install(monkeypatch.setattr)


def usrp(antennas=2, rate_hz=4e6, **options):
    return gnss_integrity.usrp_array_source(Receiver(rate_hz, antennas=antennas), **options)


@pytest.mark.parametrize("preset", ["b210", "generic"])
@pytest.mark.parametrize("rate_hz", [2.046e6, 4e6, 15.36e6, 16e6, 30.72e6])
def test_a_b210_starts_with_two_channels(opened, preset, rate_hz):
    usrp(2, rate_hz, device="type=b200", preset=preset)
    assert opened[0].start()


def test_a_master_clock_that_is_given_stays(opened):
    usrp(device="type=b200,master_clock_rate=24e6", preset="b210")
    assert opened[0].address == "type=b200,master_clock_rate=24e6"


def test_a_driver_that_raises_at_its_start_is_a_fault(tmp_path):
    """In a process of its own, since GNU Radio leaves the other blocks' threads waiting."""
    process = start_command(
        tmp_path, "monitor", "--device=addr=192.0.2.1", "--events=-", start_error="no streamer"
    )
    try:
        output, _ = process.communicate(timeout=60)
    finally:
        process.kill()
    fault, summary = (json.loads(line) for line in output.splitlines()[-2:])
    assert (process.returncode, fault["event"], summary["event"]) == (1, "fault", "summary")
    assert "no streamer" in fault["message"]


def test_a_users_source_that_raises_is_a_fault():
    def pieces():
        yield clean_samples(1)[:, : at(0.1)]
        raise OSError("the cable fell out")

    events = []
    monitor = gnss_integrity.integrity_monitor(Receiver(RATE_HZ), on_event=events.append)
    with pytest.raises(RuntimeError, match="player.*the cable fell out"):
        gnss_integrity.run(Player(1, pieces()), monitor)
    assert [event["event"] for event in events[-2:]] == ["fault", "summary"]


def test_an_overflow_of_gr_soapy_is_a_gap():
    samples, tags = clean_samples(1), {"rx_rate": RATE_HZ, "rx_freq": 1575.42e6}
    events = monitor_pieces(1, [tags, samples[:, : at(1)], tags, samples[:, at(1.0123) : at(2)]])
    (gap,) = of_kind(events, "gap")
    assert (gap["lost_s"], gap["time_s"]) == (None, pytest.approx(1, abs=0.02))
    assert of_kind(events, "warning", code="retuned") == []
    assert_quiet(events)


def test_another_frequency_from_gr_soapy_is_a_retune():
    samples = clean_samples(1)[:, : at(0.3)]
    events = monitor_pieces(1, [{"rx_freq": 1575.42e6}, samples, {"rx_freq": 1575e6}, samples])
    assert len(of_kind(events, "warning", code="retuned")) == 1


@pytest.mark.parametrize("pair", [("external", "internal"), ("gpsdo", "gpsdo")])
def test_an_n310_comes_up_with_both_references(opened, pair):
    usrp(device="type=n3xx", preset="n310", clock_source=pair[0], time_source=pair[1])
    assert (opened[0].keys["clock_source"], opened[0].keys["time_source"]) == pair
    assert tuple(opened[0].sources) == pair


@pytest.mark.parametrize(("preset", "opens"), [("n310", 0), ("generic", 1)])
@pytest.mark.parametrize("options", [{"clock_source": "gpsdo"}, {"time_source": "external"}])
def test_references_that_an_n310_would_change_are_refused(opened, preset, opens, options):
    with pytest.raises(InputError, match="clock source.*time source"):
        usrp(device="type=n3xx", preset=preset, **options)
    assert len(opened) == opens


def test_an_external_lo_is_asked_for_at_both_frequencies(opened, capsys):
    usrp(preset="n310", external_lo=True, lo_offset_hz=1e6)
    first, second = capsys.readouterr().err.splitlines()
    assert "5000 MHz" in first and "3152.84 MHz" in second


@pytest.mark.parametrize(
    ("driver", "rate_hz", "setting"),
    [
        ("rtlsdr", 2.048e6, "biastee"),
        ("hackrf", 3e6, "bias_tx"),
        ("airspy", 2.5e6, "biastee"),
        ("sdrplay", 2.048e6, "biasT_ctrl"),
    ],
)
def test_a_soapy_radio_has_a_rate_and_a_bias_tee_of_its_own(opened, driver, rate_hz, setting):
    device = f"driver={driver}"
    assert soapy_source.default_rate_hz(device) == rate_hz
    gnss_integrity.soapy_source(Receiver(rate_hz), device=device, bias_tee=True)
    assert opened[-1].called("write_setting") == [(setting, True)]


def test_the_command_takes_that_rate_and_hints_at_power_however_short_the_run(monkeypatch, capfd):
    noise = gnss_integrity.scene_samples({"duration_s": 0.001})
    opened = stand_ins.install(monkeypatch.setattr, pieces=[noise])
    assert main(["monitor", "--device=driver=hackrf", "--bias-tee"]) == 0
    assert opened[-1].called("set_sample_rate") == [(0, 3e6)]
    assert opened[-1].called("write_setting") == [("bias_tx", True)]
    assert "bias tee" in capfd.readouterr().out


def test_a_bias_tee_is_off_unless_asked_for_and_refused_where_there_is_none(opened, capfd):
    gnss_integrity.soapy_source(Receiver(2.048e6), device="driver=rtlsdr")
    assert opened[0].called("write_setting") == []
    with pytest.raises(InputError, match="no bias tee"):
        gnss_integrity.soapy_source(Receiver(4e6), device="driver=lime", bias_tee=True)
    assert main(["monitor", "--device=type=b200", "--bias-tee"]) == 2
    assert len(opened) == 2


@pytest.mark.parametrize(("gain_db", "reductions"), [(None, (36, 0)), (48, (20, 0)), (0, (59, 9))])
def test_more_gain_is_less_reduction_on_an_sdrplay(opened, gain_db, reductions):
    gnss_integrity.soapy_source(Receiver(4e6), device="driver=sdrplay", gain_db=gain_db)
    assert tuple(opened[0].gains_db.values()) == reductions


@pytest.fixture
def bare_system(monkeypatch, tmp_path):
    monkeypatch.setattr(driver_files, "SYSTEM_ROOT", tmp_path)
    for variable in ("UHD_IMAGES_DIR", "SOAPY_SDR_PLUGIN_PATH"):
        monkeypatch.delenv(variable, raising=False)

    def add(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()

    return add


def error_of(monkeypatch, said, make):
    def refuse(*_):
        raise RuntimeError(said)

    monkeypatch.setattr(usrp_source, "open_usrp", refuse)
    monkeypatch.setattr(soapy_source, "open_soapy", refuse)
    with pytest.raises(InputError, match=said[:10]) as raised:
        make()
    return str(raised.value)


@pytest.mark.parametrize(
    ("device", "fix", "files"),
    [
        ("type=b200", "uhd_images_downloader",
         ["usr/share/uhd/images/usrp_b200_fw.hex", "usr/share/uhd/images/usrp_b210_fpga.bin"]),
        ("", "plug the radio in again", ["lib/udev/rules.d/60-uhd-host.rules"]),
        ("driver=hackrf", "apt install soapysdr0.8-module-hackrf",
         ["usr/lib/x86_64-linux-gnu/SoapySDR/modules0.8/libHackRFSupport.so"]),
        ("driver=lime", "module-lms7", ["usr/local/lib/SoapySDR/modules0.8/libLMS7Support.so"]),
    ],
)  # fmt: skip
def test_a_radio_that_does_not_open_is_told_what_is_missing(
    monkeypatch, bare_system, device, fix, files
):
    block = gnss_integrity.soapy_source if "driver" in device else gnss_integrity.usrp_array_source
    arguments = monkeypatch, "No devices found", lambda: block(Receiver(4e6), device=device)
    assert fix in error_of(*arguments)
    bare_system(*files)
    assert fix not in error_of(*arguments)


def test_a_usrp_on_the_network_needs_none_of_that(monkeypatch, bare_system):
    assert "uhd" not in error_of(monkeypatch, "No devices", lambda: usrp(device="addr=192.0.2.1"))


def test_a_source_that_is_dropped_lets_go_of_its_radio(opened):
    """A USRP can be opened only once at a time."""
    source = usrp(1)
    radio = opened.pop()
    # C++ does not keep a Python block alive, so what the hierarchy holds shows on another one.
    beside = blocks.null_sink(gr.sizeof_gr_complex)
    source.connect(radio, beside)
    name, radio = beside.alias(), weakref.ref(radio)
    del source, beside
    gc.collect()
    assert radio() is None
    assert is_freed(name)


def is_freed(name):
    """Whether GNU Radio no longer knows a block of this name."""
    sender, port = blocks.message_strobe(pmt.PMT_T, 1000), pmt.intern("strobe")
    sender.message_port_sub(port, pmt.cons(pmt.intern(name), pmt.intern("system")))
    try:
        sender.message_port_pub(port, pmt.PMT_T)
    except RuntimeError:
        return True
    return False
