"""Galileo I/NAV on E1-B, as in the open service's interface control document, section 4.3.

A page lasts two seconds. Its even and odd parts have 114 bits each, and hold one word of 128.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..gps_time import ROLLOVER_S, WEEK_S, UtcParameters
from .fields import (
    SEMICIRCLE_RAD,
    Field,
    Values,
    angle,
    dated_ephemeris,
    ephemeris_values,
    pack,
    signed,
    unpack,
    utc_values,
)

Viterbi = Callable[[np.ndarray], bytes]
"""Decodes pairs of soft symbols, 0 to 255, of the generators 133 and 171 into packed bits."""

SYNC_PATTERN = np.array([0, 1, 0, 1, 1, 0, 0, 0, 0, 0])
PART_SYMBOLS, PAGE_SYMBOLS, PAGE_S = 250, 500, 2
PART_BITS = 114
EPHEMERIS_WORDS = (1, 2, 3, 4, 5)
_WORD_BITS, _EVEN_DATA_BITS, _ODD_DATA_BITS = 128, 112, 16
_CRC_BITS, _BITS_AFTER_CRC = 24, 8
_INTERLEAVER = (8, 30)
_GENERATORS = np.array([[1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1]])  # 171 and 133
_CRC_POLYNOMIAL = 0x1864CFB
_TIME_IS_VALID = 2
_INAV_ON_E1_SOURCES = 0b1000000001
# The word that begins at each odd second of a subframe. Zero stands in for almanacs too.
_WORD_SEQUENCE = (2, 4, 6, 0, 0, 0, 0, 0, 0, 0, 1, 3, 5, 0, 0)
# The accuracy of each index, in steps of 1, 2, 4 and 16 cm. Higher ones promise none.
_ACCURACIES_M = np.cumsum(np.repeat([0, 0.01, 0.02, 0.04, 0.16], [1, 50, 25, 25, 25])).round(2)

_TYPE = Field("type", 6)
_ISSUE = (_TYPE, Field("issue", 10))
_DATE = (Field("week", 12), Field("time_of_week_s", 20))
_COEFFICIENTS = (
    Field("ionosphere_0", 11, 2**-2),
    signed("ionosphere_1", 11, -8),
    signed("ionosphere_2", 14, -15),
)
_LAYOUTS = {
    0: (_TYPE, Field("time_flags", 2), Field("", 88), *_DATE),
    1: (
        *_ISSUE,
        Field("epoch_s", 14, 60),
        angle("mean_anomaly_rad"),
        Field("eccentricity", 32, 2**-33),
        Field("root_semi_major_axis", 32, 2**-19),
    ),
    2: (
        *_ISSUE,
        angle("node_at_week_rad"),
        angle("inclination_rad"),
        angle("perigee_rad"),
        signed("inclination_rate_rad_s", 14, -43, SEMICIRCLE_RAD),
    ),
    3: (
        *_ISSUE,
        signed("node_rate_rad_s", 24, -43, SEMICIRCLE_RAD),
        signed("motion_correction_rad_s", 16, -43, SEMICIRCLE_RAD),
        signed("cuc_rad", 16, -29),
        signed("cus_rad", 16, -29),
        signed("crc_m", 16, -5),
        signed("crs_m", 16, -5),
        Field("accuracy_index", 8),
    ),
    4: (
        *_ISSUE,
        Field("prn", 6),
        signed("cic_rad", 16, -29),
        signed("cis_rad", 16, -29),
        Field("clock_epoch_s", 14, 60),
        signed("clock_bias_s", 31, -34),
        signed("clock_drift", 21, -46),
        signed("clock_drift_rate_per_s", 6, -59),
    ),
    5: (
        _TYPE,
        *_COEFFICIENTS,
        Field("", 5),
        signed("e5a_group_delay_s", 10, -32),
        signed("group_delay_s", 10, -32),
        Field("e5b_status", 2),
        Field("e1_status", 2),
        Field("e5b_invalid", 1),
        Field("e1_invalid", 1),
        *_DATE,
    ),
    6: (
        _TYPE,
        signed("utc_bias_s", 32, -30),
        signed("utc_drift", 24, -50),
        signed("leap_s", 8, 0),
        Field("utc_epoch_s", 8, 3600),
        Field("utc_week", 8),
        Field("leap_week", 8),
        Field("leap_day", 3),
        signed("next_leap_s", 8, 0),
        Field("time_of_week_s", 20),
    ),
}
# Where RINEX keeps each flag in its health.
_HEALTH_SHIFTS = {"e1_invalid": 0, "e1_status": 1, "e5b_invalid": 6, "e5b_status": 7}


def crc24q(data: int) -> int:
    remainder = data << _CRC_BITS
    while (excess := remainder.bit_length() - _CRC_BITS - 1) >= 0:
        remainder ^= _CRC_POLYNOMIAL << excess
    return remainder


def decoded_part(symbols: np.ndarray, viterbi: Viterbi) -> int:
    """The bits of one part, from its 250 symbols: near 1 for a zero, and near -1 for a one."""
    pairs = symbols[len(SYNC_PATTERN) :].reshape(_INTERLEAVER).T.reshape(-1, 2)
    # The second generator's symbol is sent inverted.
    levels = np.clip(127.5 + 64 * pairs[:, ::-1] * [1, -1], 0, 255).astype(np.uint8)
    packed = viterbi(levels.ravel())
    return int.from_bytes(packed, "big") >> 8 * len(packed) - PART_BITS


def _covered(even: int, odd: int) -> int:
    return (even << PART_BITS | odd) >> _CRC_BITS + _BITS_AFTER_CRC


def page_values(even: int, odd: int) -> Values | None:
    """The `type` of its word and all that is read of it, if the CRC holds. Empty for an alert."""
    in_order = (even >> PART_BITS - 1, odd >> PART_BITS - 1) == (0, 1)
    if not in_order or crc24q(_covered(even, odd)) != odd >> _BITS_AFTER_CRC & (1 << _CRC_BITS) - 1:
        return None
    if even >> _EVEN_DATA_BITS:
        return {}
    rest = odd >> PART_BITS - 2 - _ODD_DATA_BITS & (1 << _ODD_DATA_BITS) - 1
    word = even << _ODD_DATA_BITS | rest
    layout = _LAYOUTS.get(word >> _WORD_BITS - _TYPE.bits, (_TYPE,))
    values = unpack(layout, word, _WORD_BITS)
    timely = values.get("time_of_week_s", 0) < WEEK_S
    return values if timely and values.get("time_flags", _TIME_IS_VALID) == _TIME_IS_VALID else {}


def sent_s(word: Values) -> float:
    """The start of the page of a word with the week. Galileo's weeks began at GPS's rollover."""
    return ROLLOVER_S + word["week"] * WEEK_S + word["time_of_week_s"]


def health(word: Values) -> int:
    return sum(int(word[name]) << shift for name, shift in _HEALTH_SHIFTS.items())


def ionosphere(word: Values) -> tuple[float, ...]:
    return tuple(word[field.name] for field in _COEFFICIENTS)


def with_word(words: Mapping[int, Values], word: Values) -> dict[int, Values]:
    """The latest of each type. Word 5 names no issue of data, so it must follow a change of one."""
    kept, number = dict(words), int(word["type"])
    issues = {it["issue"] for it in kept.values() if "issue" in it}
    if issues and "issue" in word and word["issue"] not in issues:
        kept.pop(5, None)
    return kept | {number: word}


def ephemeris(words: Mapping[int, Values]) -> np.void | None:
    """From words 1 to 5, by type, if the first four are of one issue of data."""
    if not words.keys() >= {*EPHEMERIS_WORDS}:
        return None
    if len({words[number]["issue"] for number in EPHEMERIS_WORDS[:4]}) > 1:
        return None
    values = {name: value for number in EPHEMERIS_WORDS for name, value in words[number].items()}
    index = int(values["accuracy_index"])
    values["accuracy_m"] = _ACCURACIES_M[index] if index < len(_ACCURACIES_M) else -1
    values |= {"health": health(values), "sources": _INAV_ON_E1_SOURCES}
    return dated_ephemeris("E", values, sent_s(values))


def broadcast_page(
    start_s: int, ephemeris: np.void, ionosphere: Sequence[float], utc: UtcParameters
) -> tuple[int, int]:
    """The even and odd parts that a satellite sends from that odd GPS second on."""
    values = ephemeris_values(ephemeris) | utc_values(utc)
    values |= dict(zip((field.name for field in _COEFFICIENTS), ionosphere, strict=True))
    values |= {name: int(values["health"]) >> shift for name, shift in _HEALTH_SHIFTS.items()}
    number, accuracy_m = (
        _WORD_SEQUENCE[start_s // PAGE_S % len(_WORD_SEQUENCE)],
        values["accuracy_m"],
    )
    values |= {
        "type": number,
        "time_flags": _TIME_IS_VALID,
        "week": (start_s - ROLLOVER_S) // WEEK_S,
        "time_of_week_s": start_s % WEEK_S,
        "accuracy_index": int(np.abs(_ACCURACIES_M - accuracy_m).argmin())
        if accuracy_m >= 0
        else 255,
    }
    even, rest = divmod(pack(_LAYOUTS[number], values, _WORD_BITS), 1 << _ODD_DATA_BITS)
    odd = 1 << PART_BITS - 1 | rest << PART_BITS - 2 - _ODD_DATA_BITS
    return even, odd | crc24q(_covered(even, odd)) << _BITS_AFTER_CRC


def page_symbols(even: int, odd: int) -> np.ndarray:
    """Its 500 symbols on the air, as 0 and 1."""
    parts = []
    for part in even, odd:
        bits = [int(bit) for bit in f"{part:0{PART_BITS}b}"]
        coded = np.array([np.convolve(bits, generator) for generator in _GENERATORS]).T
        parts += [
            SYNC_PATTERN,
            ((coded + np.array([0, 1])) % 2).reshape(_INTERLEAVER[::-1]).T.ravel(),
        ]
    return np.concatenate(parts)
