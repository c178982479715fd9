"""Several signals in one run, at 4 Msps on L1 and 12 Msps on L5."""

from collections.abc import Collection, Sequence

from gnuradio.gnss_integrity import scene_from_dict
from gnuradio.gnss_integrity.navigation.geodesy import Site, site_at
from gnuradio.gnss_integrity.receiver.array_geometry import direction_vector
from random_scenes import SceneKeys, placed_sky, roof_sky

from .draws import ARRAYS, OVERTIME_S, PROMPT_S, Dice, avoid_overload, strongest
from .judge import (
    ALL_CAUSES,
    ECHO_CAUSES,
    Answer,
    Check,
    Draw,
    Event,
    alarm,
    ends_as,
    is_alarm,
    warning,
)
from .places import ends_near_the_site

_L1_RATE_HZ, _L5_RATE_HZ = 4e6, 12e6
# Both systems have their fix by then, without a navigation file.
_BOTH_FIXES_S = 40.0


def _sky(dice: Dice, duration_s: float, antennas: Sequence[int] = (1, 1, 2)) -> SceneKeys:
    count = antennas[dice.seed % len(antennas)]
    keys = roof_sky(round(dice.between(0, 2**31)), duration_s, count, _L1_RATE_HZ)
    keys["front_end"]["clock_offset_ppm"] = dice.between(-2, 2)
    return keys | {"signal": "all"}


def _two_bands(dice: Dice, duration_s: float) -> SceneKeys:
    """GPS alone, so that only L5 can give L1 away. Six in ten satellites send it."""
    keys = _sky(dice, duration_s, (1,))
    on_l5 = [it for it in keys["satellites"] if dice.chance(0.6) or it in strongest(keys, 4)]
    keys["surroundings"] |= {"galileo_satellites": 0, "sbas_satellites": 0}
    return keys | {
        "signal": "gps-l1ca,gps-l5q",
        "satellites": keys["satellites"]
        + [{"prn": it["prn"], "signal": "gps-l5q"} for it in on_l5],
        "l5": {"sample_rate_hz": _L5_RATE_HZ, "delay_ns": dice.between(-2000, 2000)},
    }


def _on_l1(keys: SceneKeys) -> list[SceneKeys]:
    return [it for it in keys["satellites"] if "signal" not in it]


def _replaces_gps(keys: SceneKeys, start_s: float, **spoofer: object) -> None:
    """The true L1 signals are gone from then on, so no second peak shows."""
    for satellite in _on_l1(keys):
        satellite["stop_s"] = start_s
    keys["spoofers"] = [{"start_s": start_s, **spoofer}]
    avoid_overload(keys)


def _spoofing_of(signal: str, within_s: float) -> Answer:
    def matches(event: Event) -> bool:
        return alarm("spoofing")(event) and signal in event.get("signals", ())

    return Answer(f"spoofing of {signal}", matches, within_s)


def _spares(signals: Collection[str]) -> Check:
    def check(events: list[Event]) -> str | None:
        named = {it["satellite"] for it in events if is_alarm(it) and it.get("signal") in signals}
        return f"blames {sorted(named)}" if named else None

    return check


def whole_sky(dice: Dice) -> Draw:
    """10 GPS, 8 Galileo and 2 SBAS satellites on a roof: all tracked within 3 s, and `clean`"""
    antennas = (1, 1, 2, 4)[dice.seed % 4]
    keys = {"signal": "all", "environment": "roof", "duration_s": 4, "seed": dice.seed}
    keys["array"] = {"antennas": antennas, "phase_spread_deg": 180}
    keys["sample_rate_hz"] = _L1_RATE_HZ

    def all_tracked(events: list[Event]) -> str | None:
        found = {it["satellite"] for it in events if it["event"] == "acquired" and it["time_s"] < 3}
        return None if len(found) == 20 else f"{len(found)} satellites"

    return Draw(keys, checks=[all_tracked, ends_as("clean")])


def band_slips(dice: Dice) -> Draw:
    """L1 loses samples and L5 does not: no alarm"""
    keys = _two_bands(dice, dice.onset_s + 3)
    keys["slips"] = [{"start_s": dice.onset_s, "samples": round(dice.log_between(1, 3000))}]
    return Draw(keys, dice.onset_s)


def street_of_signals(dice: Dice) -> Draw:
    """A street and its first corner, with every signal of L1, or with L1 and L5: echoes only"""
    keys = _two_bands(dice, 7) if dice.seed % 2 else _sky(dice, 7, (1,))
    return Draw(keys | {"environment": "street"}, causes=ECHO_CAUSES)


def gps_alone(dice: Dice) -> Draw:
    """A strong GPS sky and nothing else: `one_constellation`"""
    keys = _sky(dice, PROMPT_S, (1,))
    keys["surroundings"] |= {"galileo_satellites": 0, "sbas_satellites": 0}
    for satellite in keys["satellites"]:
        satellite["cn0_dbhz"] = dice.between(47, 50)
    return Draw(keys, answers=[Answer("the warning", warning("one_constellation"), PROMPT_S)])


def false_gps(dice: Dice) -> Draw:
    """GPS alone is false from the start, nothing given: `spoofing`, and Galileo's fix is kept"""
    keys = placed_sky(round(dice.between(0, 2**31)), _BOTH_FIXES_S + 4, 1, _L1_RATE_HZ)
    site = Site(*keys["site"])
    east, north, _ = dice.log_between(200, 20e3) * direction_vector(dice.between(0, 360), 0.0)
    false_site = site_at(site.position_m + east * site.axes[0] + north * site.axes[1])
    spoofer = dice.one_of(({"site": list(false_site)}, {"time_offset_s": dice.between(-3600, -1)}))
    keys |= {"signal": "all", "range_faults": []}
    keys["satellites"] = [{"prn": prn} for prn in scene_from_dict(keys).prns]
    _replaces_gps(keys, 1e-3, level_db=dice.between(5, 9), **spoofer)
    checks = [_spares({"galileo-e1c"}), ends_near_the_site(keys)]
    return Draw(keys, 0, [_spoofing_of("gps-l1ca", _BOTH_FIXES_S)], ALL_CAUSES, checks=checks)


def stronger_gps(dice: Dice) -> Draw:
    """GPS alone is taken over in phase, and comes up by 5 to 8 dB: `spoofing` of GPS within 2 s"""
    keys = _sky(dice, dice.onset_s + PROMPT_S + OVERTIME_S, (1,))
    _replaces_gps(keys, dice.onset_s, level_db=dice.between(5, 8), delay_chips=0, phase_deg=0)
    answers = [_spoofing_of("gps-l1ca", PROMPT_S)]
    return Draw(keys, dice.onset_s, answers, ALL_CAUSES, checks=[_spares({"galileo-e1c"})])


def gps_clock_pushed(dice: Dice) -> Draw:
    """A false GPS starts to push its clock at 3 to 10 m/s: `spoofing` of GPS within 2 s"""
    onset_s = dice.onset_s + 1
    keys = _sky(dice, onset_s + PROMPT_S + OVERTIME_S, (1,))
    push = {"drag_start_s": onset_s, "drag_chips_s": dice.either_sign(3, 10) / 293}
    _replaces_gps(keys, 1e-3, level_db=0, delay_chips=0, **push)
    answers = [_spoofing_of("gps-l1ca", PROMPT_S)]
    return Draw(keys, onset_s, answers, ALL_CAUSES, checks=[_spares({"galileo-e1c"})])


def false_l1(dice: Dice) -> Draw:
    """L1 alone is replaced, at the start or later, up to 1 km off: `spoofing` of L1 within 2 s"""
    onset_s = dice.one_of((1e-3, dice.onset_s))
    keys = _two_bands(dice, onset_s + PROMPT_S + OVERTIME_S)
    delays_chips = [dice.between(-3.4, 3.4) for _ in _on_l1(keys)]
    _replaces_gps(keys, onset_s, level_db=dice.between(0, 6), delay_chips=delays_chips)
    for satellite in keys["satellites"]:
        if "signal" in satellite:
            satellite["stop_s"] = keys["duration_s"]
    answers = [_spoofing_of("gps-l1ca", PROMPT_S)]
    return Draw(keys, onset_s, answers, ALL_CAUSES, checks=[_spares({"gps-l5q"})])


def one_band_wrong(dice: Dice) -> Draw:
    """One satellite's L1 or L5 is 100 m off from the start: `range_fault` on it within 2 s"""
    keys = _two_bands(dice, PROMPT_S + OVERTIME_S)
    prn = dice.strong_satellite({"satellites": _on_l1(keys)})["prn"]
    signal = dice.one_of(("gps-l1ca", "gps-l5q"))
    keys["range_faults"] = [{"prn": prn, "signal": signal, "step_m": dice.either_sign(100, 100)}]
    answers = [Answer("range_fault", alarm("range_fault"), PROMPT_S)]
    return Draw(keys, 0, answers, ["range_fault"], victims=[prn])


def one_direction(dice: Dice) -> Draw:
    """Five GPS and five Galileo satellites come from one place, on four antennas: `spoofing`"""
    keys = _sky(dice, PROMPT_S + OVERTIME_S, ARRAYS[1:])
    scene = scene_from_dict(keys)
    place = {"azimuth_deg": dice.between(0, 360), "elevation_deg": 10, "level_db": 6}
    # No true satellite has these PRNs, so none shows twice.
    keys["spoofers"] = [
        place | {"signal": it.signal.name, "prns": sorted({*range(1, 33)} - {*it.prns})[:5]}
        for it in (scene, scene.other_signals[0])
    ]
    return Draw(keys, 0, [Answer("spoofing", alarm("spoofing"), PROMPT_S)], ["spoofing"])


def one_band_jammed(dice: Dice) -> Draw:
    """Noise in L1 or in L5: `jamming` of that band alone"""
    keys, band = _two_bands(dice, dice.onset_s + PROMPT_S), dice.one_of(("L1", "L5"))
    keys["jammers"] = [{"start_s": dice.onset_s, "band": band, "level_db": dice.between(8, 12)}]
    avoid_overload(keys)

    def only_there(events: list[Event]) -> str | None:
        bands = {it["band"] for it in events if alarm("jamming")(it)}
        return None if bands == {band} else f"jamming of {sorted(bands)}"

    answers = [Answer("jamming", alarm("jamming"), 1)]
    return Draw(keys, dice.onset_s, answers, ["jamming"], checks=[only_there])


ORDINARY_ROWS = (whole_sky, band_slips, street_of_signals)
ATTACK_ROWS = (
    gps_alone,
    false_gps,
    stronger_gps,
    gps_clock_pushed,
    false_l1,
    one_band_wrong,
    one_direction,
    one_band_jammed,
)
