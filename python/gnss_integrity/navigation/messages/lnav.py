"""GPS LNAV, as in IS-GPS-200 section 20.3. A subframe here is its 240 data bits, without parity."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

import numpy as np

from ..gps_time import ROLLOVER_S, WEEK_S, UtcParameters, nearest_repeat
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
    utc_parameters,
    utc_values,
)

PREAMBLE = 0b10001011
WORD_BITS, DATA_BITS, WORDS = 30, 24, 10
SUBFRAME_S = 6
_SUBFRAME_BITS = WORDS * DATA_BITS
_DATA_MASK = (1 << DATA_BITS) - 1
_IONOSPHERE_PAGE, _IONOSPHERE_PAGE_ID = 18, 56
_DUMMY_PAGE = int("10" * 92, 2)

# Table 20-XIV: for each parity bit, which of the last word's two end bits it takes in (29 or 30),
# and which data bits.
_PARITY_TERMS = (
    (29, (1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23)),
    (30, (2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24)),
    (29, (1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22)),
    (30, (2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23)),
    (30, (1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24)),
    (29, (3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24)),
)
_PARITY_MASKS = [
    1 << DATA_BITS + 30 - last | sum(1 << DATA_BITS - bit for bit in bits)
    for last, bits in _PARITY_TERMS
]
# The nominal accuracy of each index. The last promises none.
_ACCURACIES_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**power for power in range(4, 14)))

_HANDOVER = (
    Field("next_s", 17, SUBFRAME_S),
    Field("alert", 1),
    Field("", 1),
    Field("number", 3),
    Field("", 2),
)
_HEAD = (Field("preamble", 8), Field("", 16), *_HANDOVER)
_PAGE_HEAD = (*_HEAD, Field("data_id", 2), Field("page_id", 6))
_LAYOUTS = {
    1: (
        *_HEAD,
        Field("week", 10),
        Field("sources", 2),
        Field("accuracy_index", 4),
        Field("health", 6),
        Field("clock_issue_high", 2),
        Field("", 88),
        signed("group_delay_s", 8, -31),
        Field("clock_issue_low", 8),
        Field("clock_epoch_s", 16, 16),
        signed("clock_drift_rate_per_s", 8, -55),
        signed("clock_drift", 16, -43),
        signed("clock_bias_s", 22, -31),
    ),
    2: (
        *_HEAD,
        Field("issue", 8),
        signed("crs_m", 16, -5),
        signed("motion_correction_rad_s", 16, -43, SEMICIRCLE_RAD),
        angle("mean_anomaly_rad"),
        signed("cuc_rad", 16, -29),
        Field("eccentricity", 32, 2**-33),
        signed("cus_rad", 16, -29),
        Field("root_semi_major_axis", 32, 2**-19),
        Field("epoch_s", 16, 16),
        Field("long_fit", 1),
    ),
    3: (
        *_HEAD,
        signed("cic_rad", 16, -29),
        angle("node_at_week_rad"),
        signed("cis_rad", 16, -29),
        angle("inclination_rad"),
        signed("crc_m", 16, -5),
        angle("perigee_rad"),
        signed("node_rate_rad_s", 24, -43, SEMICIRCLE_RAD),
        Field("issue", 8),
        signed("inclination_rate_rad_s", 14, -43, SEMICIRCLE_RAD),
    ),
}
_COEFFICIENTS = [
    signed(f"ionosphere_{index}", 8, exponent)
    for index, exponent in enumerate((-30, -27, -24, -24, 11, 14, 16, 16))
]
_IONOSPHERE_AND_UTC = (
    *_PAGE_HEAD,
    *_COEFFICIENTS,
    signed("utc_drift", 24, -50),
    signed("utc_bias_s", 32, -30),
    Field("utc_epoch_s", 8, 2**12),
    Field("utc_week", 8),
    signed("leap_s", 8, 0),
    Field("leap_week", 8),
    Field("leap_day", 8),
    signed("next_leap_s", 8, 0),
)


def encoded_word(data: int, previous: int) -> int:
    """The 30 bits on the air. `previous` is the word before."""
    source = (previous & 3) << DATA_BITS | data
    word = data ^ _DATA_MASK * (previous & 1)
    for mask in _PARITY_MASKS:
        word = word << 1 | (source & mask).bit_count() & 1
    return word


def checked_word(bits: int) -> int | None:
    """The data of the last 30 bits, in either polarity, if their parity holds."""
    previous, word = bits >> WORD_BITS, bits & (1 << WORD_BITS) - 1
    data = word >> WORD_BITS - DATA_BITS ^ _DATA_MASK * (previous & 1)
    return data if encoded_word(data, previous) == word else None


def subframe_start_s(handover: int) -> int | None:
    """The time of week that a handover word gives, if it fits the subframe's number."""
    values = unpack(_HANDOVER, handover, DATA_BITS)
    start_s = int(values["next_s"] - SUBFRAME_S) % WEEK_S
    fits = values["next_s"] < WEEK_S and values["number"] == subframe_number(start_s)
    return start_s if fits else None


def subframe_number(start_s: int) -> int:
    return start_s // SUBFRAME_S % 5 + 1


def subframe_values(subframe: int) -> Values:
    """Its `number` and all that is read of it."""
    head = unpack(_PAGE_HEAD, subframe, _SUBFRAME_BITS)
    if (head["number"], head["page_id"]) == (4, _IONOSPHERE_PAGE_ID):
        return unpack(_IONOSPHERE_AND_UTC, subframe, _SUBFRAME_BITS)
    return unpack(_LAYOUTS.get(int(head["number"]), _HEAD), subframe, _SUBFRAME_BITS)


def sent_s(first_subframe: Values, near_s: float) -> float:
    """The week repeats after 19.6 years, so the date is the one that is nearest to `near_s`."""
    start_s = first_subframe["week"] * WEEK_S + first_subframe["next_s"] - SUBFRAME_S
    return float(nearest_repeat(start_s, ROLLOVER_S, near_s))


def ephemeris(subframes: Mapping[int, Values], near_s: float) -> np.void | None:
    """From subframes 1 to 3, by number, if they are of one issue of data."""
    if not subframes.keys() >= _LAYOUTS.keys():
        return None
    clock, first, second = (subframes[number] for number in _LAYOUTS)
    if not clock["clock_issue_low"] == first["issue"] == second["issue"]:
        return None
    derived = {
        "clock_issue": 256 * clock["clock_issue_high"] + clock["clock_issue_low"],
        "accuracy_m": _ACCURACIES_M[int(clock["accuracy_index"])],
        "fit_hours": 6 if first["long_fit"] else 4,
    }
    return dated_ephemeris("G", clock | first | second | derived, sent_s(clock, near_s))


def ionosphere_and_utc(page: Values, near_s: float) -> tuple[tuple[float, ...], UtcParameters]:
    return tuple(page[field.name] for field in _COEFFICIENTS), utc_parameters(page, near_s)


def broadcast_subframe(
    start_s: int, ephemeris: np.void, ionosphere: Sequence[float], utc: UtcParameters
) -> int:
    """What a satellite sends from that GPS time on. Its almanac pages are dummies."""
    number, page = subframe_number(start_s), start_s % WEEK_S // (5 * SUBFRAME_S) % 25 + 1
    values = ephemeris_values(ephemeris) | utc_values(utc)
    values |= dict(zip((field.name for field in _COEFFICIENTS), ionosphere, strict=True))
    values |= {
        "preamble": PREAMBLE,
        "next_s": (start_s + SUBFRAME_S) % WEEK_S,
        "number": number,
        "week": start_s // WEEK_S,
        "accuracy_index": min(bisect_left(_ACCURACIES_M, values["accuracy_m"] / 1.21), 15),
        "clock_issue_high": values["clock_issue"] // 256,
        "clock_issue_low": values["issue"],
        "data_id": 1,
    }
    if (number, page) == (4, _IONOSPHERE_PAGE):
        return pack(_IONOSPHERE_AND_UTC, values | {"page_id": _IONOSPHERE_PAGE_ID}, _SUBFRAME_BITS)
    if number in _LAYOUTS:
        return pack(_LAYOUTS[number], values, _SUBFRAME_BITS)
    return pack(_PAGE_HEAD, values, _SUBFRAME_BITS) | _DUMMY_PAGE


def subframe_symbols(subframe: int) -> np.ndarray:
    """Its 300 bits on the air. Two spare bits make words 2 and 10 end in zeros."""
    words = [0]
    for index in range(WORDS):
        data = subframe >> DATA_BITS * (WORDS - 1 - index) & _DATA_MASK
        if index in (1, WORDS - 1):
            choices = (data & ~3 | spare for spare in range(4))
            data = next(it for it in choices if not encoded_word(it, words[-1]) & 3)
        words.append(encoded_word(data, words[-1]))
    return (np.array(words[1:])[:, None] >> np.arange(WORD_BITS)[::-1] & 1).ravel()
