from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.assessment.threat_study import (
    smallest_detectable_lag_chips,
    study_threats,
)
from gnuradio.gnss_integrity.detectors.sqm.designs import PRESETS
from gnuradio.gnss_integrity.detectors.sqm.prediction import (
    observe_design,
    predict,
    thermal_covariance,
)
from gnuradio.gnss_integrity.detectors.sqm.ratio import ratio_test, ratio_thresholds
from gnuradio.gnss_integrity.detectors.sqm.threat_coverage import visible_share
from gnuradio.gnss_integrity.detectors.sqm.whitened import chi_square_test, matched_bank_test
from gnuradio.gnss_integrity.signals.threats import Threat

BPSK, BOC = PRESETS["sousa-bpsk1"], PRESETS["sousa-boc"]
TWO_SIDED = {"mode": "two-sided"}
CHI_SQUARE = {"test": "chi-square"}
DEEP = {"eigenvalue_floor": 1e-6}
BANK = {"test": "matched-bank", **DEEP}
WIDE = {"tap_pairs": 30, "tap_step_chips": 0.04, **DEEP}

# 1000 x threshold for the four pairs: simple, difference, sum.
THRESHOLDS = [
    (BPSK, {}, [8.091, 11.374, 13.853, 15.913], [11.482, 16.239, 19.888, 22.965],
     [11.128, 15.577, 18.878, 21.565]),
    (BPSK, TWO_SIDED, [5.487, 9.999, 13.148, 15.276], [10.076, 15.562, 19.298, 22.575],
     [4.349, 12.559, 17.862, 20.586]),
    (BOC, {}, [14.153, 19.647, 23.648, 26.851], [20.232, 28.612, 35.043, 40.464],
     [19.204, 26.277, 31.066, 34.535]),
    (BOC, TWO_SIDED, [9.624, 17.341, 22.512, 25.852], [17.760, 27.421, 34.003, 39.781],
     [7.422, 21.235, 29.513, 33.028]),
]  # fmt: skip

# At 0.1 s and at 3 s: the smallest lag, then the detected and hazardous per cent of TM-A, B, C.
DETECTION = [
    (BPSK, {"noise": "unfiltered"},
     (0.0480, 67, 49, 62, 33, 12, 37), (0.0195, 92, 71, 98, 8, 0, 2.1)),
    (BPSK, {}, (0.0473, 67, 52, 64, 33, 10, 35), (0.0192, 92, 71, 98, 8, 0, 2.0)),
    (BPSK, {"mode": "one-sided"},
     (0.0431, 67, 56, 69, 33, 7, 30), (0.0175, 92, 73, 98.5, 8, 0, 1.5)),
    (BPSK, TWO_SIDED, (0.0436, 67, 75, 78, 33, 4, 23), (0.0177, 92, 100, 99.5, 8, 0, 0.5)),
    (BPSK, CHI_SQUARE, (0.0441, 67, 80, 84, 33, 0, 16), (0.0178, 92, 100, 99.5, 8, 0, 0.5)),
    (BPSK, CHI_SQUARE | DEEP, (0.0448, 67, 83, 87, 33, 0, 13), (0.0180, 92, 100, 100, 8, 0, 0)),
    (BPSK, BANK, (0.0439, 67, 84, 89, 33, 0, 11), (0.0176, 92, 100, 100, 8, 0, 0)),
    (BPSK, CHI_SQUARE | WIDE,
     (0.0530, 58, 76, 84, 42, 0, 16), (0.0208, 83, 100, 99.9, 17, 0, 0.1)),
    (BPSK, BANK | WIDE, (0.0442, 67, 83, 92, 33, 0, 8), (0.0179, 92, 100, 100, 8, 0, 0)),
    (BOC, {"noise": "unfiltered"},
     (0.0357, 75, 63, 82, 25, 0, 18), (0.0149, 92, 75, 99, 8, 0, 1.3)),
    (BOC, {}, (0.0353, 75, 63, 83, 25, 0, 17), (0.0147, 92, 75, 99, 8, 0, 1.1)),
    (BOC, TWO_SIDED, (0.0326, 75, 100, 93, 25, 0, 7), (0.0136, 92, 100, 99.7, 8, 0, 0.3)),
    (BOC, CHI_SQUARE, (0.0334, 75, 100, 96, 25, 0, 4), (0.0138, 92, 100, 100, 8, 0, 0)),
    (BOC, BANK, (0.0328, 75, 100, 97, 25, 0, 3), (0.0136, 92, 100, 100, 8, 0, 0)),
]  # fmt: skip


def healthy(design):
    return predict(design, observe_design(design, []))


@pytest.mark.parametrize(("preset", "changes", "simple", "difference", "total"), THRESHOLDS)
def test_reference_thresholds(preset, changes, simple, difference, total):
    thresholds = healthy(replace(preset, **changes)).thresholds
    for family, expected in (("simple", simple * 2), ("difference", difference), ("sum", total)):
        assert 1000 * np.array(thresholds[family]) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("preset", "changes", "short", "long"), DETECTION)
def test_reference_detection(preset, changes, short, long):
    for averaging_s, (lag, *per_cent) in ((0.1, short), (3, long)):
        study = study_threats(replace(preset, averaging_s=averaging_s, **changes))
        shares = [
            100 * marked[study.of_model(model)].mean()
            for marked in (study.detectable, study.hazardous)
            for model in ("TM-A1", "TM-B", "TM-C")
        ]
        assert shares == pytest.approx(per_cent, abs=2)
        assert smallest_detectable_lag_chips(study) == pytest.approx(lag, rel=0.03)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({"noise": "unfiltered"}, 1.4e-7), ({}, 1.3e-8), ({"mode": "one-sided"}, 1.1e-7)],
)
def test_achieved_false_alarm_probability(changes, expected):
    achieved = healthy(replace(BPSK, **changes)).false_alarm_probability()
    assert achieved == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("threat", "error_m", "noncentrality"),
    [
        (Threat("TM-A1", lag_chips=0.05), 7.326, 119.5),
        (Threat("TM-B", ringing_mhz=8, damping_mneper_s=4.8), 2.996, 622.5),
    ],
)
def test_single_points(threat, error_m, noncentrality):
    design = replace(BPSK, **CHI_SQUARE)
    seen = observe_design(design, [threat])
    decision = predict(design, seen).decide(seen.taps)
    assert 293.052 * seen.errors_chips[0] == pytest.approx(error_m, rel=0.01)
    assert decision.statistic[0] == pytest.approx(noncentrality, rel=0.01)
    assert decision.threshold[0] == pytest.approx(34.57, abs=0.01)


@pytest.mark.parametrize(
    ("family", "rows", "multiple"),
    [("simple", slice(8), 5.5023 / 5.6928), ("difference", slice(8, 12), 5.5023 / 5.6928),
     ("sum", slice(12, 16), 5.3788 / 5.5733)],
)  # fmt: skip
def test_a_family_alone_gets_the_whole_false_alarm_probability(family, rows, multiple):
    model = observe_design(BPSK, []).nominal, thermal_covariance(BPSK)
    options = {"false_alarm_probability": 1.5e-7, "mode": "published"}
    alone = ratio_thresholds(*model, families=[family], **options)
    assert alone == pytest.approx(multiple * ratio_thresholds(*model, **options)[rows], rel=1e-4)


@pytest.mark.parametrize("changes", [{}, TWO_SIDED, CHI_SQUARE, BANK, {"test": "sqm2b"}], ids=str)
def test_predictions_agree_with_testing_noisy_taps(changes):
    design = replace(BPSK, false_alarm_probability=0.02, filter="butterworth", **changes)
    seen = observe_design(design, design.space.threats()[::11])
    prediction = predict(design, seen)
    noise = np.random.default_rng(1).multivariate_normal(
        0 * seen.nominal, thermal_covariance(design), 40_000
    )
    false_alarms = prediction.decide(seen.nominal + noise).alarm.mean()
    assert false_alarms == pytest.approx(prediction.false_alarm_probability(), rel=0.1, abs=5e-4)
    assert false_alarms < 0.023

    missed = prediction.missed_probability(seen.taps)
    for target in (0.05, 0.5):
        nearest = np.abs(missed - target).argmin()
        counted = 1 - prediction.decide(seen.taps[nearest] + noise).alarm.mean()
        assert counted == pytest.approx(missed[nearest], rel=0.1)


@pytest.mark.parametrize("name", ["ratio", "chi-square", "matched-bank"])
def test_each_slot_has_its_own_level_and_an_empty_one_is_quiet(name):
    threats = [Threat("TM-A1", lag_chips=0.1), Threat("TM-B", ringing_mhz=6, damping_mneper_s=3)]
    seen = observe_design(BPSK, threats)
    taps = np.array(
        [300 * seen.nominal, 7 * seen.taps[0], seen.taps[1], seen.taps[1], 0 * seen.slope]
    )
    nominal = np.outer([300, 7, 1, 1, 0], seen.nominal)
    covariance = np.multiply.outer([300**2, 7**2, 1, 1e4, 0], thermal_covariance(BPSK))

    def decide(taps, nominal, covariance):
        options = {"false_alarm_probability": 1e-7}
        if name == "ratio":
            return ratio_test(taps, nominal, covariance, **options)
        if name == "chi-square":
            return chi_square_test(taps, nominal, seen.slope, covariance, **options)
        return matched_bank_test(taps, nominal, seen.slope, covariance, seen.taps, **options)

    together = decide(taps, nominal, covariance)
    assert together.alarm.tolist() == [False, True, True, False, False]
    singly = [decide(*slot).statistic for slot in zip(taps, nominal, covariance, strict=True)]
    np.testing.assert_allclose(together.statistic, singly, atol=1e-8)


def test_a_prompt_must_stand_between_pairs():
    with pytest.raises(InputError, match="8 taps"):
        ratio_test(np.ones(8), np.ones(8), np.eye(8), false_alarm_probability=1e-3)


@pytest.mark.parametrize(
    ("msps", "per_cent"),
    [
        (2.046, (0, 0, 0)),
        (4.092, (42, 21, 33)),
        (5, (50, 29, 41)),
        (10, (75, 71, 79)),
        (24.55, (92, 100, 98)),
    ],
)
def test_the_detectable_share_grows_with_bandwidth(msps, per_cent):
    study = study_threats(
        replace(PRESETS["generic"], bandwidth_hz=msps * 1e6, averaging_s=3, cn0_dbhz=50)
    )
    shares = [100 * study.detectable[study.of_model(model)].mean() for model in study.design.models]
    assert shares == pytest.approx(per_cent, abs=1)
    assert study.detectable.any() == (msps > 3)


@pytest.mark.parametrize("signal", ["gps-l5q", "galileo-e1c"])
def test_the_quick_share_agrees_with_the_full_study(signal):
    design = replace(PRESETS["live"], signal=signal)
    study, quick = study_threats(design), visible_share(design, design.receiver())
    assert quick.share == pytest.approx(study.detectable.mean(), abs=0.01)
    by_model = {model: study.detectable[study.of_model(model)].mean() for model in design.models}
    assert quick.share_by_model == pytest.approx(by_model, abs=0.02)
