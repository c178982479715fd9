"""The bound `range_error_m` of each verdict, against the error of a loop that tracks the scene.

The loop is a plain noise-free one, early and late one chip apart, on one antenna behind the
scene's own filter. A steady echo counts at the phase that it has, and a fading one at the worst
phase that it passes through. The envelope is the error at the worst phase for both.
"""

from typing import Any

import numpy as np
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from gnuradio.gnss_integrity.signals.correlation import correlation_peaks
from gnuradio.gnss_integrity.signals.filters import FrontEndFilter
from gnuradio.gnss_integrity.signals.threats import threat_space_for
from random_scenes import SceneKeys, clean_sky
from trials import print_table, run_all, study_parser

KINDS = (
    "steady echo",
    "slow fading",
    "fast fading",
    "close echo",
    "evil waveform",
    "spoofer",
    "range step",
)
Case = tuple[float, float, float]
"""A satellite's bound, its true error, and that error's envelope, in metres."""

_ONSET_S = 0.6
_DURATION_S = 1.5
_PAST_S = 1.5
_STEP_CHIPS = 0.001
_REACH_CHIPS = 4.0


def faulty_scene(seed: int) -> tuple[str, SceneKeys]:
    """Seven satellites. One has a fault; under a spoofer, all do."""
    rng, kind = np.random.default_rng([seed, 14]), KINDS[seed % len(KINDS)]
    signal = str(rng.choice(["gps-l1ca", "galileo-e1c", "gps-l5q"], p=[0.76, 0.16, 0.08]))
    rates_hz = [2.046e6, 4e6, 4e6, 4e6, 5e6, 8e6, 8e6, 16e6, 25e6]
    if kind == "evil waveform" or signal == "gps-l5q":
        rates_hz = [25e6] if signal == "gps-l5q" else [8e6, 16e6, 16e6, 25e6]
    rate_hz = max(float(rng.choice(rates_hz)), 5e6 if signal == "galileo-e1c" else 0)
    antennas = int(rng.choice([2, 4] if kind == "close echo" else [1, 1, 2, 4]))
    keys = clean_sky(seed, _DURATION_S, min(antennas, 2 if rate_hz > 8e6 else 4), rate_hz)
    if signal == "gps-l5q" and "bandwidth_hz" in keys["front_end"]:
        keys["front_end"]["bandwidth_hz"] = 22e6
    keys["signal"], keys["satellites"] = signal, keys["satellites"][-7:]
    victim = keys["satellites"][rng.integers(7)]
    victim["cn0_dbhz"] = rng.uniform(45 if kind == "evil waveform" else 40, 50)
    fault: dict[str, Any] = {"start_s": _ONSET_S + rng.uniform(0, 0.1)}
    if kind == "spoofer":
        fault |= {"level_db": rng.uniform(-3, 8), "delay_chips": rng.uniform(0.2, 1.2)}
        keys["spoofers"] = [fault | {"doppler_offset_hz": float(rng.choice([0, 0, 2, 30]))}]
    elif kind == "range step":
        # A step shows against the satellite's own past.
        keys["duration_s"] += _PAST_S
        step_m = rng.choice([-1, 1]) * rng.uniform(0.15, 0.5) * SIGNALS[signal].chip_m
        start_s = fault["start_s"] + _PAST_S
        keys["range_faults"] = [{"prn": victim["prn"], "step_m": step_m, "start_s": start_s}]
    elif kind == "evil waveform":
        space = threat_space_for(10.23e6 if signal == "gps-l5q" else 1.023e6)
        threats = space.grid(str(rng.choice(["TM-A1", "TM-B", "TM-C"])))
        threat = threats[rng.integers(len(threats))]
        fault |= {"prn": victim["prn"], "model": threat.model, **threat.parameters}
        keys["evil_waveforms"] = [fault]
    else:
        fading_hz = {"slow fading": (0.05, 3), "fast fading": (5, 120)}.get(kind)
        if fading_hz:
            fault["doppler_offset_hz"] = rng.choice([-1, 1]) * np.exp(
                rng.uniform(*np.log(fading_hz))
            )
        delay_chips = rng.uniform(0.03, 0.15) if kind == "close echo" else rng.uniform(0.15, 1.3)
        fault |= {"level_db": rng.uniform(-14, -2), "delay_chips": delay_chips}
        keys["echoes"] = [fault | {"prn": victim["prn"]}]
    return kind, keys


def _settled(peak: np.ndarray, start: int) -> float:
    """Where a dot-product loop comes to rest from the point `start`, in points."""
    half = round(0.5 / _STEP_CHIPS)
    pull = ((np.roll(peak, -half) - np.roll(peak, half)) * peak.conj()).real
    step = 1 if pull[start] > 0 else -1
    while step * pull[start + step] > 0:
        start += step
    return start + step * pull[start] / (pull[start] - pull[start + step])


def true_errors_m(scene: Any, prn: int) -> tuple[float, float]:
    """The error, and its envelope."""
    if scene.range_faults:
        return (abs(scene.range_faults[0].step_m),) * 2
    threats = [None, *(fault.threat for fault in scene.evil_waveforms)]
    peaks = correlation_peaks(
        scene.signal.modulation,
        threats,
        chip_rate_hz=scene.signal.chip_rate_hz,
        front_end=scene.filter or FrontEndFilter(scene.sampled_band_hz),
        reach_chips=_REACH_CHIPS,
    ).at(np.arange(-_REACH_CHIPS, _REACH_CHIPS, _STEP_CHIPS))
    healthy = _settled(peaks[0], peaks[0].argmax())
    rays = [
        (it.level_db, it.delay_chips, it.phase_deg, it.doppler_offset_hz) for it in scene.echoes
    ]
    for it in scene.spoofers:
        own = (it.delay_chips, it.phase_deg, it.doppler_offset_hz)
        rays.append((it.level_db, *(values[it.prns.index(prn)] for values in own)))

    def error_m(peak: np.ndarray) -> float:
        points = abs(_settled(peak, round(healthy)) - healthy)
        return float(points * _STEP_CHIPS * scene.signal.chip_m)

    if not rays:
        return error_m(peaks[-1]), error_m(peaks[-1])
    ((level_db, delay_chips, phase_deg, fading_hz),) = rays
    ray = 10 ** (level_db / 20) * np.roll(peaks[0], round(delay_chips / _STEP_CHIPS))
    phases = np.radians([phase_deg, *range(0, 181, 15)])
    errors_m = [error_m(peaks[0] + np.exp(1j * phase) * ray) for phase in phases]
    return max(errors_m) if fading_hz else errors_m[0], max(errors_m)


def bounds_and_errors(seed: int) -> tuple[str, list[Case]]:
    """The kind of fault, and each faulty satellite that was named, at its first verdict."""
    kind, keys = faulty_scene(seed)
    scene = gnss_integrity.scene_from_dict(keys)
    faults = *scene.echoes, *scene.evil_waveforms, *scene.range_faults
    faulty = [fault.prn for fault in faults] or scene.prns
    prns = {scene.signal.satellite_name(prn): prn for prn in faulty}
    events: list[dict[str, Any]] = []
    # The searches take most of the time, so they span no more than the scene's Dopplers.
    receiver = gnss_integrity.receiver_for(
        scene, bandwidth_hz=None, antenna_positions_m=None, doppler_span_hz=4600
    )
    monitor = gnss_integrity.integrity_monitor(receiver, on_event=events.append)
    gnss_integrity.run(gnss_integrity.scene_source(scene), monitor)
    bounds = {
        prns[event["satellite"]]: event["range_error_m"]
        for event in reversed(events)
        if event["event"] == "verdict" and event["state"] == "alarm" and event["satellite"] in prns
    }
    return kind, [(bound, *true_errors_m(scene, prn)) for prn, bound in bounds.items()]


def table_row(name: str, scenes: list[list[Case]]) -> list[object]:
    """Each scene counts once, however many satellites it has in alarm."""
    named = [np.maximum(cases, 1e-3).T for cases in scenes if cases]
    if not named:
        return [name, len(scenes), 0, *[""] * 5]
    ratios = [bounds / errors for bounds, errors, _ in named]
    return [
        name,
        len(scenes),
        len(named),
        f"{np.median([np.median(errors) for _, errors, _ in named]):.1f}",
        f"{100 * np.mean([np.mean(it >= 1) for it in ratios]):.0f} %",
        f"{np.median([np.median(it) for it in ratios]):.1f}",
        f"{100 * np.mean([np.mean(it <= 3) for it in ratios]):.0f} %",
        f"{np.median([np.median(bounds / envelopes) for bounds, _, envelopes in named]):.1f}",
    ]


def print_results(results: list[tuple[str, list[Case]]]) -> None:
    rows = [table_row(name, [it for kind, it in results if kind == name]) for name in KINDS]
    headings = ["Fault", "Scenes", "Named", "Median error (m)", "Covered", "Median bound / error"]
    headings += ["Within 3 times", "Median bound / envelope"]
    print_table(headings, [*rows, table_row("all", [it for _, it in results])])


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--scenes", type=int, default=210)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.scenes)
    print_results(run_all(bounds_and_errors, seeds, arguments))


if __name__ == "__main__":
    main()
