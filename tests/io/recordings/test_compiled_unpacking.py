import numpy as np
import pytest
from gnuradio.gnss_integrity.io.recordings.layouts import InterleavedLayout
from gnuradio.gnss_integrity.io.recordings.sample_types import sample_type_named


@pytest.mark.parametrize("name", ["ci8", "ci16", "cf32"])
@pytest.mark.parametrize(("channels", "wanted"), [(1, [0]), (3, [0, 1, 2]), (24, [23, 5])])
def test_the_compiled_path_gives_what_numpy_does(name, channels, wanted):
    layout, count = InterleavedLayout(sample_type_named(name), channels), 3001
    values = np.random.default_rng(0).integers(-128, 128, 2 * channels * count)
    records = values.astype(layout.sample_type.dtype).view(np.uint8)
    quick, plain = np.zeros((2, len(wanted), count), np.complex64)
    layout.decode(records, dict(zip(wanted, quick, strict=True)))
    layout.decode_plainly(records, dict(zip(wanted, plain, strict=True)))
    assert plain.any()
    assert np.array_equal(quick, plain)
