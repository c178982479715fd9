"""Skies, and ways to run them through a flowgraph or through the command."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from functools import cache
from pathlib import Path

from gnuradio import gnss_integrity
from prometheus_client.parser import text_string_to_metric_families
from support.flowgraphs import Player, events_of
from support.stand_ins import UTC_S

RATE_HZ = 2.5e6
PRNS = [3, 8, 14, 22, 27]
NAMES = {f"G{prn:02}" for prn in PRNS}
PATIENCE_S = 120


def sky(antennas=1, **keys):
    array = {"antennas": antennas, "phase_spread_deg": 180}
    return {"sample_rate_hz": RATE_HZ, "prns": PRNS, "seed": 5, "array": array, **keys}


def jammed_sky(start_s=1.5, **keys):
    return sky(jammers=[{"level_db": 10, "start_s": start_s}], **keys)


@cache
def clean_samples(antennas):
    samples = gnss_integrity.scene_samples(sky(antennas, duration_s=4))
    samples.flags.writeable = False
    return samples


def at(time_s):
    return round(time_s * RATE_HZ)


def stamp(sample, frequency_hz=1575.42e6):
    """The tags of a USRP, for the sample with this number on its clock."""
    return {"rx_time": (int(UTC_S), sample / RATE_HZ), "rx_rate": RATE_HZ, "rx_freq": frequency_hz}


def monitor_pieces(antennas, pieces, **options):
    """The events of one run."""
    receiver = gnss_integrity.Receiver(RATE_HZ, antennas=antennas)
    return events_of(Player(antennas, pieces, **options), receiver)


def read_log(path):
    """Its complete lines."""
    text = path.read_text() if path.exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
    return outcome


def start_command(folder, *arguments, **radio):
    """The command in a process of its own, where --device opens a stand-in."""
    script = Path(__file__).with_name("stand_ins.py")
    return subprocess.Popen(
        [sys.executable, script, json.dumps(radio), *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def scrape(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE_S) as reply:
        families = text_string_to_metric_families(reply.read().decode())
    return {
        (sample.name.removeprefix("gnss_integrity_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
