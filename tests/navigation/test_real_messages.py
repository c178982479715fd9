"""The decoders against an hour of real subframes and pages, and the ephemerides that they hold."""

import gzip
from collections import defaultdict

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, load_navigation
from gnuradio.gnss_integrity.navigation.ephemeris import is_healthy, is_possible
from gnuradio.gnss_integrity.navigation.ephemeris_store import EphemerisStore
from gnuradio.gnss_integrity.navigation.gps_time import WEEK_S
from gnuradio.gnss_integrity.navigation.messages import inav, lnav
from gnuradio.gnss_integrity.navigation.messages.fields import utc_parameters
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from support.epochs import new_reader

NEAR_S = 2380 * WEEK_S
LOG_START_S = NEAR_S + 370_800
# RINEX says when a record was received and how, which no message does.
UNCOMPARED = {"sent_s", "sources", "fit_hours", "system"}


def logged(real_data, name):
    """The GPS time at each one's end, its PRN, its type and its bytes."""
    with gzip.open(real_data / "navigation-bits" / f"{name}.txt.gz", "rt") as lines:
        rows = [line.split() for line in lines]
    return [
        (int(week) * WEEK_S + int(second), int(prn), int(kind), bytes.fromhex(data))
        for week, second, prn, kind, _, data in rows
    ]


@pytest.fixture(scope="module")
def navigation(real_data):
    return load_navigation(real_data / "navigation-bits" / "ephemerides.rnx.gz")


@pytest.fixture(scope="module")
def subframes(real_data):
    """Their start, PRN, and ten words as they were on the air."""
    found = []
    for end_s, prn, _, data in logged(real_data, "gps_lnav"):
        words = [0]
        for word in np.frombuffer(data, ">u4").tolist():
            words.append(word & 0x3FFFFFFF ^ 0x3FFFFFFF * (words[-1] & 1))
        found.append((end_s - 6, prn, words[1:]))
    return found


@pytest.fixture(scope="module")
def pages(real_data):
    """Their start, PRN, whether they came on E1, and their even and odd parts."""
    found = []
    for end_s, prn, kind, data in logged(real_data, "galileo_inav"):
        even, odd = (int.from_bytes(half) >> 6 for half in (data[:15], data[15:]))
        found.append((end_s - 2, prn, kind == 0, even, odd))
    return found


def data_of(words):
    data = [
        lnav.checked_word(before << 30 | word)
        for before, word in zip([0, *words], words, strict=False)
    ]
    assert None not in data
    return sum(word << 24 * (9 - index) for index, word in enumerate(data))


def assert_as_the_file(decoded, records):
    """The file also has what the receiver knew before the log began."""
    expected = {(it["prn"], it["issue"], it["epoch_s"]): it for it in records}
    assert decoded.keys() <= expected.keys()
    assert all(key in decoded for key, it in expected.items() if it["sent_s"] > LOG_START_S)
    for key, versions in decoded.items():
        table = np.array(versions)
        for name in set(table.dtype.names) - UNCOMPARED:
            # Galileo's group delays are no part of an issue, and the file may have the last one's.
            unissued = "group_delay" in name and table["system"][0] == b"E"
            tolerance = 1.5e-9 if unissued else 0
            np.testing.assert_allclose(
                table[name], expected[key][name], 2e-12, tolerance, err_msg=name
            )


def note(decoded, prn, ephemeris):
    if ephemeris is not None:
        ephemeris["prn"] = prn
        decoded.setdefault((prn, ephemeris["issue"], ephemeris["epoch_s"]), []).append(ephemeris)


def test_every_gps_subframe(subframes, navigation):
    latest, decoded, models = defaultdict(dict), {}, []
    for start_s, prn, words in subframes:
        subframe = data_of(words)
        assert subframe >> 232 == lnav.PREAMBLE
        assert lnav.subframe_start_s(subframe >> 192 & 0xFFFFFF) == start_s % WEEK_S
        on_air = [int(bit) for word in words for bit in f"{word:030b}"]
        assert lnav.subframe_symbols(subframe).tolist() == on_air
        values = latest[prn][lnav.subframe_number(start_s)] = lnav.subframe_values(subframe)
        if "week" in values:
            assert lnav.sent_s(values, NEAR_S + 2e8) == start_s
        if "leap_s" in values:
            models.append(lnav.ionosphere_and_utc(values, start_s))
        note(decoded, prn, lnav.ephemeris(latest[prn], NEAR_S))
    assert len(subframes) == 4974
    assert_as_the_file(decoded, navigation.of_system("G"))
    assert len(models) > 30
    for ionosphere, utc in models:
        assert utc.offset_s(subframes[0][0]) == pytest.approx(18, abs=2e-8)
        assert 5e-9 < ionosphere[0] < 5e-8 and 8e4 < ionosphere[4] < 1.6e5


def test_every_galileo_page(pages, navigation):
    latest, decoded, times = defaultdict(dict), {}, 0
    for start_s, prn, _, even, odd in pages:
        values = inav.page_values(even, odd)
        assert values is not None
        if "time_of_week_s" in values:
            times += 1
            assert values["time_of_week_s"] == start_s % WEEK_S
        if "week" in values:
            assert inav.sent_s(values) == start_s
        if "leap_s" in values:
            assert utc_parameters(values, start_s).offset_s(start_s) == pytest.approx(18, abs=2e-8)
        if "e1_status" in values:
            assert 50 < inav.ionosphere(values)[0] < 250
        if values.get("type") in inav.EPHEMERIS_WORDS:
            latest[prn] = inav.with_word(latest[prn], values)
            note(decoded, prn, inav.ephemeris(latest[prn]))
    assert (len(pages), times > 8000) == (35578, True)
    records = navigation.of_system("E")
    assert_as_the_file(decoded, records[records["sources"].astype(int) & 2 == 0])


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_real_gps_stream_from_the_middle_of_a_word(subframes, navigation, polarity):
    store = EphemerisStore(SIGNALS["gps-l1ca"], navigation)
    own = [it for it in subframes if it[1] == 24][3:12]
    bits = np.array([int(bit) for *_, words in own for word in words for bit in f"{word:030b}"])
    reader = new_reader("G", NEAR_S)
    reader.add(0, polarity * (1.0 - 2 * bits[77:]))
    assert reader.date_s == pytest.approx(own[0][0] + 77 * 0.02)
    assert reader.inverted == (polarity < 0)
    store.add(24, reader.ephemeris)
    assert 0 < store.off_file_m[24] < 0.01


def test_a_real_galileo_stream_in_noise(pages, navigation):
    store = EphemerisStore(SIGNALS["galileo-e1c"], navigation)
    own = [it for it in pages if it[1] == 4 and it[2]][:24]
    symbols = 1.0 - 2 * np.concatenate([inav.page_symbols(*it[3:]) for it in own])[123:]
    # At 28 dB-Hz, one symbol in a hundred is wrong.
    noisy = symbols + np.random.default_rng(0).normal(0, 0.45, len(symbols))
    assert np.count_nonzero(noisy * symbols < 0) > 100
    reader = new_reader("E", NEAR_S)
    reader.add(0, noisy)
    assert reader.date_s == pytest.approx(own[0][0] + 123 * 0.004)
    store.add(4, reader.ephemeris)
    assert 0 < store.off_file_m[4] < 0.01


def test_no_real_orbit_is_called_impossible(real_data, navigation):
    records = [navigation.ephemerides]
    for path in sorted((real_data / "navigation").glob("*")):
        try:
            records.append(load_navigation(path).ephemerides)
        except InputError:
            assert path.name.startswith(("week", "WTZS"))
    healthy = [it for it in np.concatenate(records) if is_healthy(it)]
    assert len(healthy) > 1000
    assert all(map(is_possible, healthy))
