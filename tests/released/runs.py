"""The runs that wrote a release's files, and that the tests repeat. All use the current folder."""

import json
import socket
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from gnuradio import gnss_integrity as gi
from gnuradio import uhd
from gnuradio.gnss_integrity.cli.main import main
from support import stand_ins

EXCERPT_SAMPLES = 48


def read_json(path):
    return json.loads(Path(path).read_text())


def read_log(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def event_keys(events):
    """The keys of each kind of event, of each warning, and of a summary's satellites."""
    keys = {}
    for event in events:
        kind = f"warning {event['code']}" if event["event"] == "warning" else event["event"]
        keys.setdefault(kind, set()).update(event)
        if kind == "summary":
            keys.setdefault("summary satellites", set()).update(*event["satellites"].values())
    return {kind: sorted(names) for kind, names in sorted(keys.items())}


def loopback_addresses(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [f"127.0.0.1:{server.getsockname()[1]}" for server in servers]


def stand_in_radios(monkeypatch, pieces):
    """Should the stand-ins ever miss their place, the run fails before it reaches a driver."""

    def refuse(*arguments, **options):
        raise AssertionError("a real USRP was about to be opened")

    monkeypatch.setattr(uhd, "usrp_source", refuse)
    return stand_ins.install(monkeypatch.setattr, pieces=pieces)


def scene_excerpt(path):
    """Samples spread over a short scene, or over 10 ms at the start and near the end of a long one.

    The result is antennas x samples x (real, imaginary).
    """
    scene, pieces = gi.load_scene(path), []
    long = scene.duration_s > 0.1
    for start_s in (0, scene.duration_s - 0.5) if long else (0,):
        wanted = round(scene.sample_rate_hz * (0.01 if long else scene.duration_s))
        chunks = []
        for chunk in gi.scene_chunks(scene, start_s=start_s):
            chunks.append(chunk.copy())
            if sum(each.shape[1] for each in chunks) >= wanted:
                break
        places = np.linspace(0, wanted - 1, EXCERPT_SAMPLES // (1 + long)).astype(int)
        pieces.append(np.hstack(chunks)[:, places])
    samples = np.hstack(pieces)
    return np.stack([samples.real, samples.imag], axis=-1).astype(float)


def monitor_eventful_scene():
    """Appends to today.jsonl, and returns the exit status. Some samples are zeroed, for a gap."""
    samples = gi.scene_samples("scenes/eventful.toml")
    samples[:, 9_000_000:9_100_000] = 0
    counts = (20_000 * np.ascontiguousarray(samples.T).view(np.float32)).astype("<i2")
    Path("capture.bin").write_bytes(bytes(16) + counts.tobytes())
    status = main(["monitor", "capture.bin", "--config=monitor.toml"])
    Path("capture.bin").unlink()
    return status


def monitor_station(monkeypatch):
    """Writes today.jsonl, and returns the exit status and the radios that were opened."""
    pieces = [{"rx_time": (int(stand_ins.UTC_S), 0.0)}, gi.scene_samples("scenes/clean.toml")]
    radios = stand_in_radios(monkeypatch, pieces)
    zmq, metrics = loopback_addresses(2)
    return main(["monitor", "--config=station.toml", "--zmq", zmq, "--metrics", metrics]), radios


def failing_run():
    """The events of a run in which a listener raises."""
    events, scene = [], gi.load_scene("scenes/small.toml")

    def listen(event):
        events.append(event)
        if len(events) == 2:
            raise OSError("the listener failed")

    with suppress(OSError):
        gi.run(
            gi.scene_source(scene), gi.integrity_monitor(gi.receiver_for(scene), on_event=listen)
        )
    return events
