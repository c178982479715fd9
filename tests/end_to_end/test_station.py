"""The command as a station runs it: a radio, servers, signals and a failing disk."""

import os
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
import zmq
from gnuradio.gnss_integrity.blocks.sources import usrp_setup
from gnuradio.gnss_integrity.cli.main import main
from gnuradio.gnss_integrity.conditioning.conditioner import Conditioner
from support import stand_ins
from support.flowgraphs import of_kind
from support.live_runs import (
    NAMES,
    PATIENCE_S,
    RATE_HZ,
    at,
    clean_samples,
    free_port,
    jammed_sky,
    read_log,
    scrape,
    sky,
    start_command,
    wait_for,
)

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
USRP = ["monitor", "--device=type=b200", f"--rate={RATE_HZ}", "--events=events.jsonl"]


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*arguments, **radio):
        started.append(start_command(tmp_path, *arguments, **radio))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *kinds: of_kind(read_log(tmp_path / "events.jsonl"), *kinds)


def cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def stop(process, number):
    """It must end well, with less work left than two seconds allow on an idle machine."""
    before_s = cpu_s(process)
    process.send_signal(number)
    wait_for(lambda: os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT))
    assert cpu_s(process) - before_s < 2
    assert process.wait() == 0


def listening_hosts(port):
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    local = [row[1].split(":") for row in rows if row[3] == "0A"]
    packed = [int(host, 16).to_bytes(4, sys.byteorder) for host, at in local if int(at, 16) == port]
    return [socket.inet_ntoa(host) for host in packed]


def test_a_subscriber_a_scrape_and_a_capture_see_an_alarm(start, log, tmp_path):
    events_port, metrics_port = free_port(), free_port()
    outputs = [f"--zmq={events_port}", f"--metrics={metrics_port}", "--capture=kept"]
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.rcvtimeo, subscriber.linger = PATIENCE_S * 1000, 0
        subscriber.subscribe("")
        subscriber.connect(f"tcp://127.0.0.1:{events_port}")
        scene = jammed_sky(3, antennas=2)
        process = start(*USRP, "--usrp=b210", *outputs, scene=scene, rate_hz=RATE_HZ)
        heard = [subscriber.recv_json()]
        while heard[-1].get("cause") != "jamming":
            heard.append(subscriber.recv_json())
        assert listening_hosts(events_port) == listening_hosts(metrics_port) == ["127.0.0.1"]

        metrics = wait_for(lambda: (it := scrape(metrics_port))[("active_alarms",)] and it)
        assert metrics["alarm", "jamming", "sky"] == metrics["alarms_total", "jamming"] == 1
        assert metrics["alarms_total", "spoofing"] == 0
        assert metrics["statistic_ratio", "power", "sky"] > 1
        beat = ("heartbeat_timestamp_seconds",)
        wait_for(lambda: scrape(metrics_port)[beat] > metrics[beat] > 1e9)

        wait_for(lambda: list(tmp_path.glob("kept/*-meta")))
        stop(process, signal.SIGTERM)
        while heard[-1]["event"] != "summary":
            heard.append(subscriber.recv_json())
    assert heard == read_log(tmp_path / "events.jsonl")[-len(heard) :]
    assert heard[-1]["utc"].startswith("2027-01-15T08:0")
    (kept,) = tmp_path.glob("kept/alarm_20270115T08000?Z_jamming.sigmf-meta")
    assert '"ci16_le"' in kept.read_text()
    assert main(["monitor", str(kept), "--events=again.jsonl"]) == 0
    assert "jamming" in read_log(tmp_path / "again.jsonl")[-1]["causes"]


def test_sigint_ends_a_soapy_run_with_the_summary(start, log):
    arguments = ["monitor", "--device=driver=stand-in", *USRP[2:]]
    process = start(*arguments, scene=sky(), rate_hz=RATE_HZ, tagged=False)
    wait_for(lambda: len(log("acquired")) == len(NAMES))
    stop(process, signal.SIGINT)
    (summary,) = log("summary")
    assert summary["satellites"].keys() == NAMES
    assert "utc" not in summary


@pytest.mark.parametrize(
    ("name", "source"), [("gps-l5q", "file"), ("galileo-e1c", "file"), ("gps-l5q", "radio")]
)
def test_a_signal_cuts_a_long_search_short(start, log, tmp_path, name, source):
    """Noise alone over the widest span makes a search last for many seconds."""
    (tmp_path / "wide.toml").write_text("[receiver]\ndoppler_span_hz = 200e3\n")
    arguments = ["monitor", f"--signal={name}", "--rate=20M", "--channels=4", "--config=wide.toml"]
    if source == "file":
        np.random.default_rng(3).integers(-20, 20, 24_000_000, np.int8).tofile("noise.bin")
        process = start(*arguments, "noise.bin", "--format=ci8", USRP[-1])
    else:
        scene = {"sample_rate_hz": 20e6, "duration_s": 0.15, "array": {"antennas": 4}}
        process = start(*arguments, "--device=type=x300", USRP[-1], scene=scene, hang=True)
    wait_for(Path("events.jsonl").exists)
    started_s = cpu_s(process)
    wait_for(lambda: cpu_s(process) > started_s + 1.5)
    stop(process, signal.SIGTERM)
    assert log("summary")[0]["verdict"] == "unmonitored"


def test_a_signal_while_the_radio_is_set_up(monkeypatch, log):
    stand_ins.install(monkeypatch.setattr)
    monkeypatch.setattr(usrp_setup.time, "sleep", lambda _: signal.raise_signal(signal.SIGTERM))
    assert main(USRP) == 0
    assert log("summary")[0]["verdict"] == "unmonitored"


def test_a_killed_run_leaves_a_valid_log_that_the_next_continues(start, log, monkeypatch):
    process = start(*USRP, scene=sky(), rate_hz=RATE_HZ)
    wait_for(lambda: log("acquired"))
    process.kill()
    process.wait()
    earlier = read_log(Path("events.jsonl"))
    assert Path("events.jsonl").read_text().endswith("\n")
    assert not log("summary")

    stand_ins.install(monkeypatch.setattr, pieces=[clean_samples(1)], rate_hz=RATE_HZ, hang=True)
    assert main([*USRP, "--duration=0.5"]) == 0
    both = read_log(Path("events.jsonl"))
    assert both[: len(earlier)] == earlier
    assert both[-1]["event"] == "summary"
    assert both[-1]["time_s"] >= 0.5


def test_a_full_disk_is_a_fault_that_other_outputs_hear(start):
    port = free_port()
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.rcvtimeo, subscriber.linger = PATIENCE_S * 1000, 0
        subscriber.subscribe('{"schema":1,"event":"fault"')
        subscriber.connect(f"tcp://127.0.0.1:{port}")
        process = start(
            *USRP,
            "--events=/dev/full",
            f"--zmq={port}",
            scene={"sample_rate_hz": RATE_HZ},
            rate_hz=RATE_HZ,
        )
        assert "No space left" in subscriber.recv_json()["message"]
    assert process.wait(PATIENCE_S) == 1
    assert "fault: OSError: [Errno 28] cannot write /dev/full" in process.stderr.read()


def test_an_exception_in_a_block_is_a_fault(monkeypatch, log, capfd):
    stand_ins.install(monkeypatch.setattr, pieces=[clean_samples(1)], hang=True)
    monkeypatch.setattr(Conditioner, "condition", lambda *_: 1 / 0)
    assert main(USRP) == 1
    fault, summary = read_log(Path("events.jsonl"))
    assert (fault["event"], summary["verdict"]) == ("fault", "unmonitored")
    assert "ZeroDivisionError" in fault["message"]
    assert "Traceback" not in capfd.readouterr().err


def test_a_radio_that_will_not_start_is_logged(monkeypatch, log, capfd):
    stand_ins.install(monkeypatch.setattr, answers={"get_samp_rate": lambda: 2.56e6})
    assert main(USRP) == 2
    assert "2560000" in log("fault")[0]["message"]
    assert "2560000" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("samples.bin", "not both"),
        ("--format ci16", "--format is for recordings"),
        ("--rate fast", "--rate: 'fast' is not a frequency"),
        ("--usrp b210 --channels 3", "--channels must be from 1 to 2"),
        ("--channels 1.5", "whole number"),
        ("--usrp x310", "x310-twinrx"),
        ("--gain high", "--gain"),
        ("--tuning yes", "timed or untimed"),
        ("--time-source pps", "unknown time source"),
        ("--device driver=x --lo-offset 1M", "is for a USRP"),
        ("--usrp n310 --channel-phases 0,1,2,3", "phases change at each start"),
        ("--signal gps-l5q", "needs a bandwidth"),
        ("--detectors sma", "unknown detector"),
        ("--events absent/events.jsonl", "cannot write"),
        ("--zmq 70000", "not a port"),
        ("--metrics port", "not a port"),
        ("--capture-after 2", "--capture"),
        ("--capture kept --capture-quota 0.001", "over the quota"),
        ("--capture /dev/null/kept", "cannot keep captures"),
    ],
)
def test_bad_arguments_never_reach_the_radio(monkeypatch, log, capfd, arguments, words):
    opened = stand_ins.install(monkeypatch.setattr)
    assert main([*USRP, *arguments.split()]) == 2
    assert words in capfd.readouterr().err
    assert opened == []


@pytest.mark.parametrize(
    ("arguments", "words"), [("", "--device"), ("a.bin --gain 3", "--gain is for")]
)
def test_without_a_device(capfd, arguments, words):
    assert main(["monitor", *arguments.split()]) == 2
    assert words in capfd.readouterr().err


@pytest.mark.parametrize(
    ("flag", "module", "package"),
    [
        ("--zmq", "zmq", "python3-zmq"),
        ("--metrics", "prometheus_client", "python3-prometheus-client"),
    ],
)
def test_a_server_that_cannot_start_says_why_and_spares_the_log(
    monkeypatch, log, capfd, flag, module, package
):
    stand_ins.install(monkeypatch.setattr)
    Path("events.jsonl").write_text("earlier\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = [*USRP, "--overwrite", flag, str(taken.getsockname()[1])]
        assert main(arguments) == 2
        assert "already in use" in capfd.readouterr().err
        monkeypatch.setitem(sys.modules, module, None)
        assert main(arguments) == 2
        assert f"apt install {package}" in capfd.readouterr().err
    assert Path("events.jsonl").read_text() == "earlier\n"


def test_the_example_station_runs(monkeypatch, log):
    samples = clean_samples(2)[:, : at(0.5)]
    opened = stand_ins.install(monkeypatch.setattr, pieces=[samples])
    unit = (EXAMPLES / "gnss-integrity.service").read_text()
    command = next(line for line in unit.splitlines() if line.startswith("ExecStart="))
    command = command.replace("/etc/gnss-integrity", str(EXAMPLES)).replace(
        "%S/gnss-integrity", "."
    )
    ports = [f"--zmq={free_port()}", f"--metrics={free_port()}"]
    assert main([*command.split()[1:], *ports, "--report=report.html"]) == 0
    assert opened[0].called("set_subdev_spec") == [("A:A A:B", 0)]
    assert log("summary")
