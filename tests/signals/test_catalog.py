import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.signals.catalog import SIGNALS, signal_named


@pytest.mark.parametrize(
    ("name", "prn", "chips", "expected"),
    [
        ("gps-l1ca", 1, 10, 0o1440),
        ("gps-l1ca", 6, 10, 0o1455),
        ("gps-l1ca", 32, 10, 0o1712),
        ("sbas-l1", 120, 10, 0o0671),
        ("sbas-l1", 138, 10, 0o1327),
        ("qzss-l1ca", 193, 10, 0o0727),
        ("qzss-l1ca", 199, 10, 0o1050),
        ("gps-l5q", 1, 24, 0xCCB2C8),
        ("gps-l5q", 5, 24, 0xB21ED8),
        ("galileo-e1c", 1, 24, 0xB39340),
    ],
)
def test_first_chips_match_the_interface_specifications(name, prn, chips, expected):
    bits = SIGNALS[name].code(prn)[:chips] < 0
    assert int("".join(str(int(bit)) for bit in bits), 2) == expected


def test_first_sidelobes_of_the_ca_codes():
    codes = {prn: SIGNALS["gps-l1ca"].code(prn).astype(int) for prn in range(1, 33)}
    sidelobe = {prn: code @ np.roll(code, 1) for prn, code in codes.items()}
    assert [prn for prn in sidelobe if sidelobe[prn] == 63] == [7, 15, 17, 21, 24]
    assert [prn for prn in sidelobe if sidelobe[prn] == -65] == [8, 22]


def test_a_misspelt_signal_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'gps-l1ca'"):
        signal_named("gps-l1")


def test_a_channel_is_told_apart_by_system_prn_and_signal():
    channels = {it.channel(prn) for it in SIGNALS.values() for prn in it.prns[2:4]}
    assert len(channels) == 2 * len(SIGNALS)
    assert {channel.satellite for channel in channels} == {
        *("G03", "G04", "E03", "E04"),
        *("S22", "S23", "J03", "J04"),
    }
