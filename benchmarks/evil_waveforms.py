"""The live evil-waveform tests through the flowgraph. The parts are:

edge   the detection rate of threats at the edge of detectability, beside what assess predicts
delay  how soon three plain threats alarm
quiet  alarms under clean skies, for each form of the test
cost   the share of the threat space, and the processor time at the start and for each interval
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import trials
from gnuradio import blocks, gnss_integrity, gr
from gnuradio.gnss_integrity.assessment.threat_study import describe_single_threats, study_threats
from gnuradio.gnss_integrity.blocks.detectors.sqm import idle_coverage_event
from gnuradio.gnss_integrity.blocks.runtime.runner import run_flowgraph
from gnuradio.gnss_integrity.detectors.sqm.designs import PRESETS
from gnuradio.gnss_integrity.detectors.sqm.live_designs import ratio_design
from gnuradio.gnss_integrity.detectors.sqm.threat_coverage import visible_share
from gnuradio.gnss_integrity.signals.threats import Threat

PRNS = [2, 5, 7, 8, 12, 19, 22, 24]
FAULTY = 12
# What each of the five detectors of a one-antenna monitor gets of 1000 hours.
OWN_HOURS = 5000
BUTTERWORTH = {"filter": "butterworth", "bandwidth_hz": 16e6}
EDGE_POINTS = [
    ("gps-l1ca", {}, Threat("TM-A1", lag_chips=0.034)),
    ("gps-l1ca", BUTTERWORTH, Threat("TM-A1", lag_chips=0.04)),
    ("gps-l1ca", {}, Threat("TM-B", ringing_mhz=15, damping_mneper_s=4.8)),
    ("galileo-e1c", {}, Threat("TM-A1", lag_chips=0.03)),
]
PLAIN_THREATS = [
    ("gps-l1ca", Threat("TM-A1", lag_chips=0.1)),
    ("gps-l1ca", Threat("TM-B", ringing_mhz=6, damping_mneper_s=4.8)),
    ("gps-l1ca", Threat("TM-C", lag_chips=0.08, ringing_mhz=10, damping_mneper_s=3)),
    ("galileo-e1c", Threat("TM-A1", lag_chips=0.1)),
    ("gps-l5q", Threat("TM-A1", lag_chips=0.5)),
]
FORMS = {
    "ratio": (gnss_integrity.sqm_ratio, {}),
    "chi-square": (gnss_integrity.sqm_ratio, {"test": "chi-square"}),
    "matched bank": (gnss_integrity.sqm_ratio, {"test": "matched-bank"}),
    "SQM2b": (gnss_integrity.sqm2b, {}),
    "ratio, published": (gnss_integrity.sqm_ratio, {"method": "published"}),
    "SQM2b, published": (gnss_integrity.sqm2b, {"method": "published"}),
}


def sky(signal: str, seed: int, duration_s: float, **keys: object) -> dict:
    return {
        "signal": signal,
        "sample_rate_hz": 20e6,
        "seed": seed,
        "duration_s": duration_s,
        "prns": PRNS,
        "cn0_dbhz": 48,
        **keys,
    }


def fault(threat: Threat, start_s: float = 0.0) -> list[dict]:
    return [{"prn": FAULTY, "model": threat.model, "start_s": start_s, **threat.parameters}]


def named(threat: Threat) -> str:
    return ", ".join([threat.model, *(f"{value:g}" for value in threat.parameters.values())])


def predicted(signal: str, front_end: dict, threat: Threat) -> float:
    design = replace(PRESETS["live"], signal=signal, sample_rate_hz=20e6, prn=FAULTY, **front_end)
    study = study_threats(replace(design, single_threats=(threat,)))
    return describe_single_threats(study)[0]["detection_probability"]


def edge_trial(item: tuple[tuple[str, dict, Threat], int, int]) -> list[bool]:
    """Whether each whole second's sum passed the threshold, once the sky has been learned."""
    (signal, front_end, threat), seed, duration_s = item
    keys = sky(signal, seed, duration_s + 2, front_end=front_end, evil_waveforms=fault(threat))
    scene = gnss_integrity.scene_from_dict(keys)
    receiver = gnss_integrity.receiver_for(scene)
    monitor = gnss_integrity.integrity_monitor(
        receiver, detectors=["sqm_ratio"], false_alarm_hours=OWN_HOURS
    )
    item_type = gnss_integrity.status_dtype(receiver)
    sink = blocks.vector_sink_b(item_type.itemsize)
    gnss_integrity.run(gnss_integrity.scene_source(scene), monitor, status_sinks=[sink])
    rows = np.array(sink.data(), np.uint8).view(item_type)["satellites"][29::10]
    rows = rows[rows["prn"] == FAULTY]
    return (rows["statistic"][:, 0] >= rows["threshold"][:, 0]).tolist()


def edge(arguments: argparse.Namespace, seeds: range) -> None:
    rows = []
    for point in EDGE_POINTS:
        items = [(point, seed, arguments.seconds) for seed in seeds]
        hits = np.concatenate(trials.run_all(edge_trial, items, arguments))
        signal, front_end, threat = point
        rows.append(
            [
                signal,
                front_end.get("filter", "none"),
                named(threat),
                f"{predicted(*point):.2f}",
                f"{hits.mean():.2f} of {len(hits)}",
                "{:.2f} to {:.2f}".format(*trials.binomial_interval(hits.sum(), len(hits))),
            ]
        )
    trials.print_table(["Signal", "Filter", "Threat", "Predicted", "Measured", "95 %"], rows)


def delay_trial(item: tuple[tuple[str, Threat], int, float]) -> tuple[float, int]:
    """The delay of the faulty satellite's alarm, and how many others had any verdict."""
    (signal, threat), seed, start_s = item
    keys = sky(signal, seed, start_s + 2, evil_waveforms=fault(threat, start_s))
    (events,) = trials.monitored(keys | {"front_end": BUTTERWORTH}, {})
    alarms = [e for e in events if e["event"] == "alarm" and e["detector"] == "sqm_ratio"]
    times_s = [e["time_s"] for e in alarms if int(e["satellite"][1:]) == FAULTY]
    satellites = events[-1]["satellites"]
    others = sum(bool(it["causes"]) for name, it in satellites.items() if int(name[1:]) != FAULTY)
    return min(times_s, default=np.inf) - start_s, others


def delay(arguments: argparse.Namespace, seeds: range) -> None:
    rows = []
    for case in PLAIN_THREATS:
        items = [(case, seed, start_s) for start_s in (0.0, 0.55) for seed in seeds]
        delays_s, others = np.array(trials.run_all(delay_trial, items, arguments)).T
        longest = [f"{part.max():.2f}" for part in np.split(delays_s, 2)]
        rows.append([case[0], named(case[1]), *longest, int(others.sum())])
    trials.print_table(["Signal", "Threat", "From the start", "Later", "Others accused"], rows)


def intervals_of(keys: dict) -> tuple[gnss_integrity.Receiver, list[dict]]:
    scene, flowgraph = gnss_integrity.scene_from_dict(keys), gr.top_block()
    receiver = gnss_integrity.receiver_for(scene)
    source, conditioner = gnss_integrity.scene_source(scene), gnss_integrity.conditioner(receiver)
    intervals = []
    conditioner.listeners.append(lambda interval: intervals.append({"interval": interval.copy()}))
    sink = blocks.null_sink(gnss_integrity.item_bytes("interval", receiver))
    flowgraph.connect(source, gnss_integrity.correlator_bank(receiver), conditioner, sink)
    run_flowgraph(flowgraph, [source, conditioner])
    return receiver, intervals


def quiet_trial(item: tuple[int, int]) -> list[tuple[int, float]]:
    """For each form, the satellites that alarmed and the largest statistic over its threshold."""
    seed, duration_s = item
    rng = np.random.default_rng(seed)
    signal = ("gps-l1ca", "galileo-e1c", "gps-l1ca", "gps-l5q")[seed % 4]
    rate_hz = rng.choice([20e6, 24e6] if signal == "gps-l5q" else [8e6, 10e6, 16.368e6, 20e6])
    front_end = {
        "filter": ("ideal", "butterworth")[seed % 3 > 0],
        "bandwidth_hz": rate_hz * rng.uniform(0.7, 0.9),
        "bits": (0, 2)[rng.integers(2)],
    }
    levels = rng.uniform(35, 52, len(PRNS)).tolist()
    keys = sky(signal, seed, duration_s, sample_rate_hz=rate_hz, cn0_dbhz=levels)
    receiver, intervals = intervals_of(keys | {"front_end": front_end})
    results = []
    for make, options in FORMS.values():
        decisions = list(
            map(make(receiver, false_alarm_hours=OWN_HOURS, **options).decide, intervals)
        )
        readings = [reading for decision in decisions for reading in decision.readings.values()]
        alarmed = set().union(*(decision.alarmed() for decision in decisions))
        results.append((len(alarmed), max(it.statistic / it.threshold for it in readings)))
    return results


def quiet(arguments: argparse.Namespace, seeds: range) -> None:
    seeds = range(seeds.start, seeds.start + 4 * len(seeds))
    items = [(seed, arguments.seconds) for seed in seeds]
    results = np.array(trials.run_all(quiet_trial, items, arguments))
    trials.print_table(
        ["Form", f"Satellites alarmed, of {len(seeds) * len(PRNS)}", "Largest share of threshold"],
        zip(
            FORMS, results[..., 0].sum(0).astype(int), results[..., 1].max(0).round(2), strict=True
        ),
    )


def cost(*_: object) -> None:
    rows = []
    for signal, rates_msps in (
        ("gps-l1ca", (2, 4, 5, 6, 10, 20, 25)),
        ("galileo-e1c", (2, 4, 10, 20)),
        ("gps-l5q", (12, 24)),
    ):
        for msps in rates_msps:
            receiver = gnss_integrity.Receiver(msps * 1e6, signal=signal)
            started = time.process_time()
            idle_coverage_event(receiver)
            spent_ms = 1e3 * (time.process_time() - started)
            coverage = visible_share(ratio_design(receiver), receiver)
            by_model = [coverage.share_by_model[model] for model in ("TM-A1", "TM-B", "TM-C")]
            shares = (coverage.share, *by_model)
            rows.append([signal, msps, *(round(100 * it) for it in shares), round(spent_ms)])
    trials.print_table(["Signal", "Msps", "All %", "TM-A1", "TM-B", "TM-C", "Start ms"], rows)

    receiver, intervals = intervals_of(sky("gps-l1ca", 0, 2, prns=list(range(1, 13))))
    for name, (make, options) in FORMS.items():
        block, started = make(receiver, **options), time.process_time()
        for interval in 10 * intervals[:-1]:
            block.decide(interval)
        each_ms = 1e3 * (time.process_time() - started) / (10 * len(intervals[:-1]))
        print(f"{name}: {each_ms:.2f} ms an interval for 12 satellites")


PARTS = {part.__name__: part for part in (edge, delay, quiet, cost)}


def main() -> None:
    parser = trials.study_parser(__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=4, help="scenes a case; quiet takes 4 times")
    parser.add_argument("--seconds", type=int, default=10, help="of each scene of edge and quiet")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    PARTS[arguments.part](arguments, seeds)


if __name__ == "__main__":
    main()
