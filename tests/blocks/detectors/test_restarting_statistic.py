import numpy as np
import pytest
from gnuradio.gnss_integrity.blocks.detectors.cusum import cusum_config
from gnuradio.gnss_integrity.compiled import native


def test_the_sum_starts_afresh_after_an_alarm():
    config = cusum_config("increments", threshold=5)
    assert native.restarting_statistic(config, np.full(5, 2)).tolist() == [2, 4, 6, 2, 4]


def test_each_update_has_its_own_tolerance():
    config = cusum_config("windowed_glr", threshold=100, width=2, window=1)
    values = [[3, 4]] * 3
    assert native.restarting_statistic(config, values).tolist() == [25, 25, 25]
    assert native.restarting_statistic(config, values, [0, 2, 6]).tolist() == [25, 9, 0]


def test_too_few_tolerances_are_refused():
    with pytest.raises(ValueError, match="one tolerance for each update"):
        native.restarting_statistic(cusum_config("increments", threshold=5), [1, 2], [0])
