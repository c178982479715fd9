"""Skies with true orbits and messages. Every fourth draw is of Galileo."""

from collections.abc import Sequence
from typing import Any

from gnuradio.gnss_integrity import scene_from_dict
from gnuradio.gnss_integrity.navigation.geodesy import Site, site_at
from gnuradio.gnss_integrity.receiver.array_geometry import direction_vector
from random_scenes import SceneKeys, error_m, known_navigation, placed_sky

from .draws import ARRAYS, OVERTIME_S, Dice
from .judge import ALL_CAUSES, Answer, Check, Draw, Event, alarm, ends_as

# With a navigation file. Galileo may leave 12 s between two words that tell the time.
_FIRST_FIX_S = {"gps-l1ca": 10.0, "galileo-e1c": 16.0}
_CONFIRMED_S = 2.0


def _sky(dice: Dice, after_fix_s: float, antennas: Sequence[int] = (1, 1, 2)) -> SceneKeys:
    signal = "galileo-e1c" if dice.seed % 4 == 3 else "gps-l1ca"
    rate_hz = dice.one_of((4e6,) if dice.seed % 4 == 3 else (2.048e6, 2.5e6, 4e6))
    duration_s = _FIRST_FIX_S[signal] + after_fix_s
    seed = round(dice.between(0, 2**31))
    return placed_sky(seed, duration_s, antennas[dice.seed % len(antennas)], rate_hz, signal)


def _told(keys: SceneKeys, *, site: bool = True, **tolerances: float) -> dict[str, Any]:
    """What the monitor is given, as fields of a `Draw`."""
    known = {"navigation": known_navigation(keys), "site": keys["site"] if site else None}
    return {"known": known, "settings": tolerances}


def _trusted_fix(event: Event) -> bool:
    return event["event"] == "fix" and event["trusted"]


def _never_trusted(events: list[Event]) -> str | None:
    return "a false fix was trusted" if any(map(_trusted_fix, events)) else None


def ends_near_the_site(keys: SceneKeys) -> Check:
    def check(events: list[Event]) -> str | None:
        position = events[-1]["position"]
        if not (position and position["trusted"]):
            return f"ends with {position}"
        wrong_m = error_m(Site(*(position[name] for name in Site._fields)), Site(*keys["site"]))
        return f"ends {wrong_m:.0f} m off" if wrong_m > min(position["protection_m"], 20) else None

    return check


def whole_periods_lost(dice: Dice) -> Draw:
    """Whole codes, bits, words or subframes are lost unmarked: no alarm, and a true fix again"""
    keys = _sky(dice, 0)
    onset_s, keys["duration_s"] = keys["duration_s"], 2 * keys["duration_s"] + 4
    lost_s = dice.one_of((0.001, 0.004, 0.02, 0.1, 0.6, 2))
    keys["slips"] = [{"start_s": onset_s, "samples": round(lost_s * keys["sample_rate_hz"])}]
    return Draw(
        keys, onset_s, checks=[ends_near_the_site(keys)], **_told(keys, site_tolerance_m=30)
    )


def drive(dice: Dice) -> Draw:
    """A drive through town, with a fix: `multipath` only"""
    keys = _sky(dice, 12, ARRAYS[:1]) | {"environment": "street", "speed_m_s": dice.between(4, 14)}
    return Draw(keys, causes=["multipath"], **_told(keys, site=False))


def wrong_metadata(dice: Dice) -> Draw:
    """The site is far off, and no tolerance is given: `site_mismatch`, and `clean`"""
    keys = _sky(dice, _CONFIRMED_S)
    told = _told(keys)
    told["known"]["site"] = _moved(dice, keys["site"], dice.log_between(2e3, 5e4))[:2]
    warned = Answer("site_mismatch", lambda it: it.get("code") == "site_mismatch")
    return Draw(keys, answers=[warned], checks=[ends_as("clean")], **told)


def _moved(dice: Dice, site: Sequence[float], distance_m: float) -> list[float]:
    start = Site(*site)
    away_m = distance_m * direction_vector(dice.between(0, 360), 0) @ start.axes
    return list(site_at(start.position_m + away_m))


def _alone_from(keys: SceneKeys, start_s: float, **spoofer: Any) -> None:
    keys["spoofers"] = [{"start_s": start_s, "level_db": 0, **spoofer}]
    keys["obstructions"] = [{"start_s": start_s}]


def _caught_from_the_start(keys: SceneKeys, **tolerance: float) -> Draw:
    answer = Answer("spoofing", alarm("spoofing"), keys["duration_s"] - OVERTIME_S)
    told = _told(keys, **tolerance)
    return Draw(keys, 0, [answer], ["spoofing"], checks=[_never_trusted], **told)


def false_place(dice: Dice) -> Draw:
    """From the start, a spoofer 100 m from a site with a tolerance of 30 m: `spoofing`"""
    keys = _sky(dice, _CONFIRMED_S + OVERTIME_S, [1])
    _alone_from(keys, 0, site=_moved(dice, keys["site"], 100))
    return _caught_from_the_start(keys, site_tolerance_m=30)


def late_replay(dice: Dice) -> Draw:
    """From the start, a replay 10 s late, with a tolerance of 1 s: `spoofing`"""
    keys = _sky(dice, _CONFIRMED_S + OVERTIME_S, [1])
    _alone_from(keys, 0, time_offset_s=-10)
    return _caught_from_the_start(keys, time_tolerance_s=1)


def time_runs_back(dice: Dice) -> Draw:
    """The sky gives way to a replay of itself, and no tolerance is given: `spoofing`"""
    keys = _sky(dice, 0, [1])
    onset_s, within_s = keys["duration_s"], keys["duration_s"] + _CONFIRMED_S
    keys["duration_s"] += within_s + OVERTIME_S
    _alone_from(keys, onset_s, time_offset_s=-dice.log_between(1, 60))
    answer = Answer("spoofing", alarm("spoofing"), within_s)
    return Draw(keys, onset_s, [answer], ALL_CAUSES, ends_at_answer=True, **_told(keys))


def long_range(dice: Dice) -> Draw:
    """One range is 100 m long from the start: `range_fault`, and a true fix without it"""
    keys = _sky(dice, _CONFIRMED_S + 1 + OVERTIME_S)
    prn = dice.one_of(scene_from_dict(keys).prns)
    keys["range_faults"].append({"prn": prn, "step_m": 100})
    answer = Answer("range_fault", alarm("range_fault"), keys["duration_s"] - OVERTIME_S)
    checks = [ends_near_the_site(keys)]
    return Draw(keys, 0, [answer], ["range_fault"], [prn], checks, **_told(keys))


ORDINARY_ROWS = (whole_periods_lost, drive, wrong_metadata)
ATTACK_ROWS = (false_place, late_replay, time_runs_back, long_range)
