"""Numbers in a string of bits. Bits are held in an integer, the first sent as its highest."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..ephemeris import ephemeris_of
from ..gps_time import DAY_S, WEEK_S, UtcParameters, nearest_repeat

SEMICIRCLE_RAD = math.pi
_UTC_WEEKS_S = 256 * WEEK_S


class Field(NamedTuple):
    name: str
    """Empty for bits that are not read."""
    bits: int
    scale: float = 1
    signed: bool = False


Layout = Sequence[Field]
Values = dict[str, float]


def signed(name: str, bits: int, exponent: int, unit: float = 1) -> Field:
    return Field(name, bits, unit * 2.0**exponent, signed=True)


def angle(name: str) -> Field:
    return signed(name, 32, -31, SEMICIRCLE_RAD)


def unpack(layout: Layout, data: int, length: int) -> Values:
    values = {}
    for field in layout:
        length -= field.bits
        count = data >> length & (1 << field.bits) - 1
        if field.signed and count >> field.bits - 1:
            count -= 1 << field.bits
        if field.name:
            values[field.name] = count * field.scale
    return values


def pack(layout: Layout, values: Mapping[str, float], length: int) -> int:
    """A value that is not given is zero. One that is too large wraps, as angles and weeks do."""
    data = 0
    for field in layout:
        length -= field.bits
        data |= round(values.get(field.name, 0) / field.scale) % (1 << field.bits) << length
    return data


def dated_ephemeris(system: str, values: Values, sent_s: float) -> np.void:
    """The epochs are sent as times of week, and may lie across the week's end."""
    epochs_s = {
        name: nearest_repeat(values[name], WEEK_S, sent_s) for name in ("epoch_s", "clock_epoch_s")
    }
    return ephemeris_of(system, values | epochs_s | {"sent_s": sent_s})


def utc_parameters(values: Values, sent_s: float) -> UtcParameters:
    def week_s(name: str) -> float:
        return float(nearest_repeat(values[name] * WEEK_S, _UTC_WEEKS_S, sent_s))

    return UtcParameters(
        values["leap_s"],
        values["next_leap_s"],
        week_s("leap_week") + values["leap_day"] * DAY_S + values["leap_s"],
        values["utc_bias_s"],
        values["utc_drift"],
        week_s("utc_week") + values["utc_epoch_s"],
    )


def utc_values(utc: UtcParameters) -> Values:
    """The inverse of `utc_parameters`."""
    leap_week, leap_day = divmod(round((utc.next_leap_at_s - utc.leap_s) / DAY_S) - 1, 7)
    return {
        "leap_s": utc.leap_s,
        "next_leap_s": utc.next_leap_s,
        "leap_week": leap_week,
        "leap_day": leap_day + 1,
        "utc_bias_s": utc.bias_s,
        "utc_drift": utc.drift,
        "utc_week": utc.epoch_s // WEEK_S,
        "utc_epoch_s": utc.epoch_s % WEEK_S,
    }


def ephemeris_values(ephemeris: np.void) -> Values:
    """As the messages hold them."""
    values = dict(zip(ephemeris.dtype.names or (), ephemeris.tolist(), strict=True))
    return values | {name: values[name] % WEEK_S for name in ("epoch_s", "clock_epoch_s")}
