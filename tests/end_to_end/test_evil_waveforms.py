"""Evil waveforms through the whole monitor, and what it says it can see."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity import Receiver, sqm_ratio
from gnuradio.gnss_integrity.assessment.threat_study import study_threats
from gnuradio.gnss_integrity.detectors.sqm.designs import PRESETS
from gnuradio.gnss_integrity.detectors.sqm.prediction import observe_design, predict
from gnuradio.gnss_integrity.signals.threats import Threat
from support.flowgraphs import GPS, of_kind

SKY = {"sample_rate_hz": 20e6, "prns": [2, 7, 8, 12, 19], "cn0_dbhz": 48, "seed": 1}
BUTTERWORTH = {"filter": "butterworth", "bandwidth_hz": 16e6}
LAG = {"model": "TM-A1", "lag_chips": 0.1}
RINGING = {"model": "TM-B", "ringing_mhz": 6, "damping_mneper_s": 8.8}
BOTH = {"model": "TM-C", "lag_chips": 0.08, "ringing_mhz": 10, "damping_mneper_s": 3}


def causes(events):
    return {name: it["causes"] for name, it in events[-1]["satellites"].items() if it["causes"]}


@pytest.mark.parametrize(
    ("signal", "threat", "start_s"),
    [
        ("gps-l1ca", LAG, 0.0),
        ("gps-l1ca", RINGING, 0.25),
        ("gps-l1ca", BOTH, 0.0),
        ("galileo-e1c", {"model": "TM-A2", "lag_chips": 0.1}, 0.25),
        ("gps-l5q", {"model": "TM-A1", "lag_chips": 0.5}, 0.0),
    ],
)
def test_a_threat_alarms_on_its_satellite_alone(monitored, signal, threat, start_s):
    fault = {"prn": 12, "start_s": start_s, **threat}
    scene = SKY | {"signal": signal, "duration_s": start_s + 0.5, "evil_waveforms": [fault]}
    events = monitored(scene | {"front_end": BUTTERWORTH})
    (alarm,) = of_kind(events, "alarm", detector="sqm_ratio")
    assert alarm["satellite"][1:] == "12"
    assert alarm["time_s"] > start_s
    assert causes(events) == {alarm["satellite"]: ["distortion"]}


def test_an_array_calls_it_an_evil_waveform(monitored):
    array = {"antennas": 4, "phase_spread_deg": 180, "gain_spread_db": 1.5}
    fault = {"prn": 12, "start_s": 0.2, **LAG}
    events = monitored(SKY | {"duration_s": 0.9, "array": array, "evil_waveforms": [fault]})
    assert [e["satellite"] for e in of_kind(events, "alarm", detector="sqm_ratio")] == ["G12"]
    assert causes(events) == {"G12": ["evil_waveform"]}


@pytest.mark.parametrize(
    ("signal", "front_end"),
    [("gps-l1ca", BUTTERWORTH), ("galileo-e1c", BUTTERWORTH | {"bits": 2})],
)
def test_a_clean_sky_is_quiet_without_a_calibration(monitored, signal, front_end):
    scene = SKY | {"signal": signal, "duration_s": 1.1, "cn0_dbhz": [35, 52, 52, 44, 48]}
    detectors = ["sam", "shape_residual", "sqm_ratio", "sqm2b"]
    events = monitored(
        scene | {"front_end": front_end},
        receiver_options={"bandwidth_hz": None},
        detectors=detectors,
    )
    assert (of_kind(events, "alarm"), events[-1]["verdict"]) == ([], "clean")


@pytest.mark.parametrize(
    ("rate_hz", "options", "words", "shares"),
    [
        (2e6, {}, "can see none of the ICAO", (0, 0)),
        (10e6, {}, "can see", (0.3, 0.5)),
        (10e6, {"detectors": ["sam"]}, "are off", (0, 0)),
    ],
)
def test_the_monitor_says_at_its_start_what_it_can_see(monitored, rate_hz, options, words, shares):
    events = monitored(SKY | {"sample_rate_hz": rate_hz, "duration_s": 0.05}, **options)
    (warning,) = of_kind(events, "warning", code="threat_coverage")
    assert words in warning["message"]
    assert warning["time_s"] == 0
    assert shares[0] <= warning["share"] <= shares[1]


def test_the_share_it_announces_is_that_of_assess():
    (event,) = sqm_ratio(Receiver(20e6), false_alarm_hours=5000).opening_events
    assert event["share"] == pytest.approx(
        study_threats(PRESETS["live"]).detectable.mean(), abs=0.01
    )


def test_the_detection_rate_at_the_edge_is_as_assess_predicts(conditioned, decided):
    """One satellite's lag grows every 4 s. Sums of 0.2 s let a short scene hold many."""
    hours, lags = 5000, (0.068, 0.08, 0.094)
    faults = [
        {"prn": 12, "model": "TM-A1", "lag_chips": lag, "start_s": 1 + 4 * n, "stop_s": 5 + 4 * n}
        for n, lag in enumerate(lags)
    ]
    scene = SKY | {"sample_rate_hz": 10e6, "duration_s": 13, "evil_waveforms": faults}
    receiver, intervals = conditioned(scene | {"prns": [1, 2, 5, 9, 12, 19, 20, 25]})
    decisions = decided(sqm_ratio(receiver, averaging_s=0.2, false_alarm_hours=hours), intervals)
    design = replace(
        PRESETS["live"],
        bandwidth_hz=10e6,
        averaging_s=0.2,
        false_alarm_probability=0.1 / (3600 * hours),
    )
    seen = observe_design(design, [Threat("TM-A1", lag_chips=lag) for lag in lags])
    predicted = 1 - predict(design, seen).missed_probability(seen.taps)
    readings = [decision.readings[GPS.channel(12)] for decision in decisions[11:130:2]]
    measured = np.reshape([it.statistic >= it.threshold for it in readings], (3, 20)).mean(axis=1)
    assert predicted[0] < 0.15 < 0.3 < predicted[1] < 0.7 < 0.85 < predicted[2]
    # Two standard errors of a rate of one half in 20 sums.
    assert measured == pytest.approx(predicted, abs=0.22)
