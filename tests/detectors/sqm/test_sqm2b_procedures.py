from itertools import product

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.detectors.sqm import sqm2b
from gnuradio.gnss_integrity.detectors.sqm.designs import SQM2B_PRESETS
from gnuradio.gnss_integrity.detectors.sqm.prediction import observe_design
from gnuradio.gnss_integrity.detectors.sqm.sqm2b_thresholds import (
    thresholds_from_series,
    thresholds_from_statistics,
)
from gnuradio.gnss_integrity.detectors.sqm.tails import sigma_multiple, tail_inflation
from gnuradio.gnss_integrity.signals.threats import Threat
from scipy.stats import norm

STATION_FALSE_ALARMS = 3.162e-4
NO_THREATS = np.empty((0, 4))
LAG = Threat("TM-A1", lag_chips=0.1)
RIMS_C = ("rims-c", 24.01, [0.9402, 0.9050, 0.0034, 0.0050])

# preset, nominal lock delay in metres, nominal metrics, threat, metric shifts, error in metres
REFERENCE = [
    (*RIMS_C, LAG, [0.0272, 0.0445, -0.0064, -0.0087], 13.24),
    (*RIMS_C, Threat("TM-B", ringing_mhz=8, damping_mneper_s=2.8),
     [-0.0081, -0.0406, 0.0110, 0.0172], 2.55),
    ("novatel-g3", 15.42, [0.9334, 0.9082, 0.0012, 0.0], LAG,
     [0.0402, 0.0388, -0.0027, 0.0002], 14.66),
    ("esa-l5", 16.09, [0.4016, 0.4555, 0.0275, 0.0292], Threat("TM-A1", lag_chips=0.6),
     [0.0987, 0.2026, -0.0511, -0.0582], 7.87),
]  # fmt: skip


@pytest.mark.parametrize(("preset", "lock_m", "nominal", "threat", "shifts", "error_m"), REFERENCE)
def test_reference_metrics(preset, lock_m, nominal, threat, shifts, error_m):
    design = SQM2B_PRESETS[preset]
    seen = observe_design(design, [threat])
    healthy = sqm2b.sqm2b_metrics(seen.nominal)
    assert healthy == pytest.approx(nominal, abs=1e-3)
    assert sqm2b.sqm2b_metrics(seen.taps[0]) - healthy == pytest.approx(shifts, abs=1e-3)
    assert seen.nominal_lock_chips * design.chip_m == pytest.approx(lock_m, abs=0.05)
    assert seen.errors_chips[0] * design.chip_m == pytest.approx(error_m, abs=0.05)

    decision = sqm2b.sqm2b_test(np.array([seen.nominal, seen.taps[0]]), seen.nominal, 0.02)
    assert decision.statistic == pytest.approx([0, np.abs(shifts).max() / 0.02], abs=0.01)


def test_published_deviations_and_equal_thresholds():
    deviations = sqm2b.published_deviations(np.array([0.03, 0.04, 0.05, 0.12]))
    assert deviations == pytest.approx([0.03, 0.12, 0.025, 0.065])
    thresholds = sqm2b.equal_thresholds(deviations, false_alarm_probability=STATION_FALSE_ALARMS)
    assert thresholds / deviations == pytest.approx([3.947] * 4, abs=1e-3)


def test_the_search_finds_what_trying_every_candidate_finds():
    generator = np.random.default_rng(2)
    deviations = np.array([0.01, 0.012, 0.004, 0.005])
    shifts = generator.normal(size=(3, 4)) * deviations * [5, 2, 4, 1]
    choice = thresholds_from_statistics(
        deviations, shifts, false_alarm_probability=STATION_FALSE_ALARMS
    )

    multiples = np.linspace(3, 7, 41)

    def over_candidates(shift):
        passes = (norm.cdf(multiples - b) - norm.cdf(-multiples - b) for b in shift / deviations)
        return np.einsum("i,j,k,l->ijkl", *passes)

    false_alarms = 1 - over_candidates(np.zeros(4))
    worst = np.max([over_candidates(shift) for shift in shifts], axis=0)
    best = worst[false_alarms <= STATION_FALSE_ALARMS].min()
    assert choice.worst_missed_probability == pytest.approx(best)
    assert 1 - np.prod(1 - 2 * norm.sf(choice.multiples)) <= STATION_FALSE_ALARMS


def test_few_calibration_epochs_raise_the_thresholds():
    multiples = [sigma_multiple(1.5e-7 / 32, epochs=epochs) for epochs in (30, 100, 300, 1000)]
    assert multiples == pytest.approx([8.07, 6.30, 5.92, 5.79], abs=0.01)
    known, estimated = (
        thresholds_from_statistics(
            np.ones(4), NO_THREATS, false_alarm_probability=1e-3, calibration_epochs=epochs
        )
        for epochs in (None, 20)
    )
    assert known.multiples.max() == pytest.approx(3.7)
    assert estimated.multiples.max() == pytest.approx(4.7)


@pytest.fixture
def heavy_tailed():
    return 0.01 * np.random.default_rng(3).standard_t(5, size=(20_000, 4)) + [0.9, 0.9, 0, 0]


def test_a_series_gets_thresholds_that_it_keeps(heavy_tailed):
    choice = thresholds_from_series(
        heavy_tailed,
        np.array([[0, 0.1, 0, 0]]),
        false_alarm_probability=1e-3,
        multiple_range=(5, 12),
    )
    strays = np.abs(heavy_tailed - heavy_tailed.mean(axis=0))
    assert choice.false_alarm_probability == (strays >= choice.thresholds).any(axis=1).mean()
    assert choice.false_alarm_probability <= 1e-3
    assert choice.multiples.argmin() == 1


def test_no_candidate_passes(heavy_tailed):
    with pytest.raises(InputError, match="no thresholds from 3 to 4"):
        thresholds_from_series(
            heavy_tailed, NO_THREATS, false_alarm_probability=1e-4, multiple_range=(3, 4)
        )


def test_inflation_covers_heavy_tails_and_spares_gaussian_ones(heavy_tailed):
    inflated = heavy_tailed.std(axis=0) * tail_inflation(heavy_tailed)
    strays = np.abs(heavy_tailed - heavy_tailed.mean(axis=0))
    for metric, threshold in product(range(4), (0.03, 0.06, 0.1)):
        seen = (strays[:, metric] > threshold).mean()
        assert seen <= 1.01 * 2 * norm.sf(threshold / inflated[metric])
    assert tail_inflation(np.random.default_rng(4).normal(size=(20_000, 4))).max() < 1.2

    plain, wide = (
        thresholds_from_series(
            heavy_tailed, NO_THREATS, false_alarm_probability=1e-3, inflate_tails=inflate
        )
        for inflate in (False, True)
    )
    assert (wide.thresholds > 1.5 * plain.thresholds).all()


@pytest.mark.parametrize("series", [np.ones((50, 4)), np.full((50, 4), np.nan), np.eye(4)[:2]])
def test_a_useless_series_is_refused(series):
    with pytest.raises(InputError, match="calibration"):
        thresholds_from_series(series, NO_THREATS, false_alarm_probability=1e-3)
