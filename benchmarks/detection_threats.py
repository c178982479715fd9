"""Detection over the ICAO threats, from the samples through the whole monitor on one antenna.

Each sky has three faulty satellites of 48 dB-Hz, one of each model, drawn from the ICAO grid.
The same intervals feed each form of the test, whose threshold is then set by the healthy ones.
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from detection_curves import Curves, plot_curves, print_curves
from detection_published import WINDOW_INTERVALS, Traces, print_comparison, print_own_alarms
from detection_trials import first_delay_s, random_sky, score
from evil_waveforms import FORMS
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.receiver.description import INTERVAL_S
from gnuradio.gnss_integrity.signals.threats import ICAO_L1_SPACE, Threat
from random_scenes import ONSET_S, SceneKeys
from trials import print_table, run_all, study_parser, uninformed_receiver

MODELS = ("TM-A1", "TM-B", "TM-C")
COMPARED = ("ratio, published", "ratio", "SQM2b, published", "SQM2b")
# Title, the model, the parameter whose size varies, and the upper ends of its bins.
SWEEPS = (
    ("TM-A1: lag up to (chips)", "TM-A1", "lag_chips", (0.03, 0.06, 0.09, 0.12)),
    ("TM-B: ringing up to (MHz)", "TM-B", "ringing_mhz", (7, 10, 13, 17)),
    ("TM-C: lag up to (chips)", "TM-C", "lag_chips", (0.03, 0.06, 0.09, 0.12)),
)
_FAULTY_DBHZ = 48.0


@dataclass(frozen=True)
class SkyOutcome:
    verdict_delays_s: dict[Threat, float]
    faulty: dict[Threat, Traces]
    healthy: list[Traces]
    healthy_accused: int


def sky_with_threats(seed: int, rate_hz: float) -> tuple[SceneKeys, dict[int, Threat]]:
    keys, rng = random_sky(seed, 1, rate_hz=rate_hz), np.random.default_rng([seed, 5])
    threats = {}
    for victim, model in zip(rng.permutation(keys["satellites"]), MODELS, strict=False):
        victim["cn0_dbhz"] = _FAULTY_DBHZ
        threats[victim["prn"]] = rng.choice(ICAO_L1_SPACE.grid(model))
    keys["evil_waveforms"] = [
        {"prn": prn, "model": threat.model, "start_s": ONSET_S, **threat.parameters}
        for prn, threat in threats.items()
    ]
    return keys, threats


def trial(item: tuple[int, float, bool]) -> SkyOutcome:
    seed, rate_hz, compared = item
    keys, threats = sky_with_threats(seed, rate_hz)
    scene = gnss_integrity.scene_from_dict(keys)
    receiver, events = uninformed_receiver(scene), []
    forms = {name: FORMS[name][0](receiver, **FORMS[name][1]) for name in COMPARED if compared}
    traces: dict[int, Traces] = defaultdict(
        lambda: {name: np.zeros(WINDOW_INTERVALS) for name in forms}
    )

    def note(interval: np.void) -> None:
        place = round((interval["time_s"] - ONSET_S) / INTERVAL_S) - 1
        for name, form in forms.items():
            for channel, reading in form.decide({"interval": interval}).readings.items():
                if place >= 0:
                    traces[channel.prn][name][place] = reading.statistic / reading.threshold

    monitor = gnss_integrity.integrity_monitor(receiver, on_event=events.append)
    monitor.conditioner.listeners.append(note)
    summary = gnss_integrity.run(gnss_integrity.scene_source(scene), monitor)
    accused = {int(name[1:]) for name, it in summary["satellites"].items() if it["causes"]}
    return SkyOutcome(
        {
            threat: first_delay_s(events, ONSET_S, state="alarm", satellite=f"G{prn:02}")
            for prn, threat in threats.items()
        },
        {threat: traces[prn] for prn, threat in threats.items()},
        [found for prn, found in traces.items() if prn not in threats],
        len(accused - threats.keys()),
    )


def curves_of(delays_s: dict[str, list[tuple[Threat, float]]]) -> Curves:
    curves: Curves = {}
    for title, model, parameter, ends in SWEEPS:
        curves[title] = {label: {end: [] for end in ends} for label in delays_s}
        for label, outcomes in delays_s.items():
            for threat, delay_s in outcomes:
                if threat.model == model:
                    end = ends[np.searchsorted(ends, abs(getattr(threat, parameter)) - 1e-9)]
                    curves[title][label][end].append(delay_s)
    return curves


def compare_forms(skies: list[SkyOutcome], share: float) -> None:
    healthy = [traces for sky in skies for traces in sky.healthy]
    cases = {
        model: [it for sky in skies for threat, it in sky.faulty.items() if threat.model == model]
        for model in MODELS
    }
    print_comparison(healthy, cases, share, timed=True)
    print_own_alarms(healthy, dict.fromkeys(COMPARED, 1.0))


def parse_arguments() -> argparse.Namespace:
    parser = study_parser(__doc__)
    parser.add_argument("--skies", type=int, default=40, help="for each rate")
    parser.add_argument(
        "--msps", type=float, nargs="+", default=[4, 10, 20], help="the last compares the forms"
    )
    parser.add_argument("--false-alarm-share", type=float, default=0.02, help="of healthy windows")
    parser.add_argument("--image", type=Path, help="write a plot")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.skies)
    delays_s, rows = {}, []
    for msps in arguments.msps:
        items = [(seed, 1e6 * msps, msps == arguments.msps[-1]) for seed in seeds]
        skies = run_all(trial, items, arguments)
        found = [pair for sky in skies for pair in sky.verdict_delays_s.items()]
        delays_s[f"{msps:g} Msps"] = found
        scores = [score([it for threat, it in found if threat.model == model]) for model in MODELS]
        rows.append([f"{msps:g}", *scores, sum(sky.healthy_accused for sky in skies)])
    print_table(["Msps", *MODELS, "Healthy satellites accused"], rows)
    print_curves(curves_of(delays_s))
    compare_forms(skies, arguments.false_alarm_share)
    if arguments.image:
        plot_curves(curves_of(delays_s), arguments.image)


if __name__ == "__main__":
    main()
