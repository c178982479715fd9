"""NMEA and RINEX, as gpsd and RTKLIB read them."""

import json
import socket
import subprocess
from datetime import timedelta
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.main import main
from gnuradio.gnss_integrity.io.outputs.line_server import LineServer
from gnuradio.gnss_integrity.io.outputs.rinex_writer import RinexWriter
from gnuradio.gnss_integrity.navigation.constellations import built_in_constellation
from gnuradio.gnss_integrity.navigation.epoch import ranges_of
from gnuradio.gnss_integrity.navigation.geodesy import Site
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from random_scenes import error_m
from support.epochs import START_S, START_UTC, epoch_at
from support.flowgraphs import named, of_kind
from support.live_runs import free_port, read_log, wait_for

SITE = Site(-33.8, -70.6, 600.0)
ATTACK_S = 9
SCENE = f"""
duration_s = 14
sample_rate_hz = 2.048e6
site = {list(SITE)}
start_utc = {(START_UTC + timedelta(seconds=5.3)).isoformat()}
navigation = "given.nav"
front_end = {{ bits = 8 }}
spoofers = [{{ start_s = {ATTACK_S}, level_db = 3 }}]
"""


def write_navigation(stem, signal):
    data = built_in_constellation(signal.rinex_letter, START_S)
    writer, model = RinexWriter(stem, [signal]), data.ionospheres[signal.rinex_letter]
    for records in np.array_split(data.ephemerides, 4):
        epoch = epoch_at(0, count=len(records))
        epoch["ionosphere"][: len(model)] = model
        ranges_of(epoch)["ephemeris"] = records
        writer.write(np.array([epoch]), signal.name)
    writer.close()
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One run, with every output."""
    folder = tmp_path_factory.mktemp("position")
    write_navigation(folder / "given", SIGNALS["gps-l1ca"])
    (folder / "sky.toml").write_text(SCENE)
    assert main(["simulate", str(folder / "sky.toml"), "-o", str(folder / "sky")]) == 0
    (folder / "run.toml").write_text(
        'navigation = "given.nav"\nnmea = "fix.nmea"\nrinex = "ours"\nevents = "log"\n'
        f'report = "page.html"\nsave_correlators = "frames.npy"\nsite = {list(SITE)}\n'
        "site_tolerance = 30\ntime_tolerance = 0.01\nmin_range_error = 1\n"
    )
    assert main(["monitor", str(folder / "sky"), "--config", str(folder / "run.toml")]) == 0
    return folder


def seconds_of(folder):
    """The sentences of each second."""
    return [b"$GPGGA" + it for it in (folder / "fix.nmea").read_bytes().split(b"$GPGGA")[1:]]


def test_the_fix_is_trusted_until_the_attack(folder):
    events = read_log(folder / "log")
    first, lost = of_kind(events, "fix")
    assert (first["trusted"], lost["trusted"]) == (True, False)
    assert ATTACK_S < lost["time_s"] <= named(events)[None, "spoofing"] < ATTACK_S + 1
    assert "NOT TRUSTED, the sky is spoofed" in (folder / "page.html").read_text()


def test_every_second_has_every_sentence_with_its_checksum(folder):
    assert len(seconds_of(folder)) >= 12
    for second in seconds_of(folder):
        lines = second.split(b"\r\n")[:-1]
        assert {line[3:6] for line in lines} == {b"GGA", b"RMC", b"GSA", b"GSV", b"GST", b"ZDA"}
        for line in lines:
            assert len(line) <= 80
            assert int(line[-2:], 16) == reduce(int.__xor__, line[1:-3])
        assert (b",V," in lines[1]) == (b"ZDA,,," in second) == (b",S," not in second)


def test_gpsd_reports_the_fix_and_loses_it_under_attack(folder, tmp_path):
    port, gpsd_port = free_port(), free_port()
    server = LineServer(f"tcp://127.0.0.1:{port}")
    command = ["/usr/sbin/gpsd", "-N", "-n", "-b", "-S", str(gpsd_port), f"tcp://127.0.0.1:{port}"]
    with (
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as gpsd,
        socket.socket() as client,
    ):
        try:
            wait_for(lambda: client.connect_ex(("127.0.0.1", gpsd_port)) == 0)
            client.settimeout(60)
            client.sendall(b'?WATCH={"enable":true,"json":true}\n')
            reports = map(json.loads, client.makefile())
            next(it for it in reports if it["class"] == "WATCH")
            fixes = []
            for second in seconds_of(folder)[2:]:
                server.write(second)
            for report in reports:
                fixes += [report] * (report["class"] == "TPV")
                if fixes and max(it["mode"] for it in fixes) == 3 and fixes[-1]["mode"] == 1:
                    break
        finally:
            gpsd.kill()
            server.close()
    last = [it for it in fixes if it["mode"] == 3][-1]
    assert error_m(Site(last["lat"], last["lon"], last["altHAE"]), SITE) < 10
    assert last["time"] == "2025-06-01T12:00:14.000Z"


def test_rtklib_finds_the_place_from_our_rinex(folder):
    (folder / "rtklib.conf").write_text("pos1-ionoopt=brdc\npos1-tropopt=saas\n")
    command = ["rnx2rtkp", "-k", "rtklib.conf", "-p", "0", "ours.obs", "ours.nav"]
    solved = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    sites = [Site(*map(float, it.split()[2:5])) for it in solved.splitlines() if it[0] != "%"]
    assert len(sites) >= 6
    assert max(error_m(site, SITE) for site in sites[:6]) < 8


def test_the_phase_follows_the_range_and_opposes_the_doppler(folder):
    lines = (folder / "ours.obs").read_text().partition("END OF HEADER")[2].splitlines()
    own = [line for line in lines if line.startswith(lines[2][:3])][:6]
    ranges_m, cycles, dopplers_hz = np.array(
        [[float(it[at:][:14]) for at in (3, 19, 35)] for it in own]
    ).T
    assert cycles * 0.190293672798 == pytest.approx(ranges_m, abs=15)
    # The first fix sets the clock, by whole milliseconds.
    assert np.diff(cycles)[1:] == pytest.approx(-dopplers_hz[2:], abs=4)
    assert [line[33] for line in own] == ["1", *" " * 5]


def test_the_stated_time_is_that_of_the_file_wherever_reading_starts(folder, events_of):
    stated = (START_UTC + timedelta(seconds=5.3)).isoformat()
    flags = "--start=0.4", "--duration=5", f"--time={stated}", "--time-tolerance=0.1"
    events = events_of("monitor", folder / "sky", *flags)
    assert events[-1]["verdict"] == "clean"
    assert not of_kind(events, "warning", code="not_checked")


@pytest.mark.parametrize("stated", ["1970-01-01T00:00Z", "2020-01-01T00:00Z"])
def test_a_stated_time_that_is_years_off_dates_nothing_in_silence(folder, events_of, stated):
    events = events_of("monitor", folder / "frames.npy", f"--time={stated}")
    first, second = of_kind(events, "warning", code="time_mismatch")
    assert "apart from whole weeks" in first["message"]
    assert second["offset_s"] > 5 * 365 * 86400


def test_saved_correlators_give_the_same_fix(folder, events_of):
    replayed = events_of("monitor", folder / "frames.npy", "--navigation", folder / "given.nav")
    assert of_kind(replayed, "fix")[0] == of_kind(read_log(folder / "log"), "fix")[0]


@pytest.mark.parametrize("signal", ["gps-l1ca", "galileo-e1c"])
def test_our_navigation_file_reads_back(tmp_path, signal):
    data = write_navigation(tmp_path / "a", SIGNALS[signal])
    found, letter = gi.load_navigation(tmp_path / "a.nav"), SIGNALS[signal].rinex_letter
    assert found.ionospheres[letter] == pytest.approx(data.ionospheres[letter], rel=1e-4)
    unwritten = {"system", "sent_s"} | ({"clock_issue", "fit_hours"} if letter == "E" else set())
    for name in set(found.ephemerides.dtype.names) - unwritten:
        np.testing.assert_allclose(found.ephemerides[name], data.ephemerides[name], rtol=1e-12)


def test_a_client_that_never_reads_is_dropped_and_holds_nothing_up():
    server = LineServer(port := free_port())
    with socket.create_connection(("127.0.0.1", port)) as idle:
        for _ in range(400):
            server.write(bytes(100_000))
        idle.settimeout(60)
        assert 0 < len(idle.makefile("rb").read()) < 40_000_000
    server.close()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--nmea mine", "--overwrite would replace it"),
        ("--rinex mine", "--overwrite would replace it"),
        ("--nmea udp://127.0.0.1:9", "a file or to tcp://"),
        ("--nmea tcp://127.0.0.1", "not a port"),
        ("--nmea 127.0.0.1:10110", "a file or to tcp://"),
        ("--rinex mine --overwrite --nmea absent/a", "cannot write"),
        ("--rinex mine --overwrite --nmea tcp://127.0.0.1", "not a port"),
        ("--rinex mine.obs --nmea mine --overwrite --events absent/a", "cannot write"),
        ("--rinex absent/a", "cannot write"),
        ("--nmea a --events a", "cannot both write"),
        ("--site-tolerance 30", "needs a site"),
        ("--site 1,2,3 --site-tolerance 0", "must be from 1"),
        ("--site 1,2,3 --site-tolerance 30 --detectors sam", "needs the detector position_time"),
        ("--time-tolerance 1", "needs --time"),
        ("--site 100,2,3", "latitude"),
    ],
)
def test_a_bad_request_names_its_cause_and_loses_nothing(cli, clean_recording, flags, words):
    for name in "mine", "mine.obs":
        Path(name).write_text("my notes")
    status, _, errors = cli("monitor", clean_recording, *flags.split())
    assert (status, words in errors) == (2, True)
    assert Path("mine").read_text() == Path("mine.obs").read_text() == "my notes"


def test_an_input_too_short_for_a_fix_is_judged_as_ever(events_of, clean_recording):
    asked = "--site=1,2,3", "--site-tolerance=30", "--rinex=a", "--nmea=a.nmea"
    for _ in range(2):
        events = events_of("monitor", clean_recording, *asked)
    assert (events[-1]["verdict"], events[-1]["position"]) == ("clean", None)
    assert len(of_kind(events, "warning", code="not_checked")) == 1
