"""Ordinary life, which is no attack."""

from .draws import ARRAYS, OVERTIME_S, PROMPT_S, Dice, avoid_overload, bandwidth_hz, strongest
from .judge import (
    ECHO_CAUSES,
    Answer,
    Draw,
    Event,
    Files,
    alarm,
    any_of,
    echo_answer,
    echo_causes,
    ends_as,
    gap,
    is_alarm,
    jamming_costs_3_db,
    judged_for,
    only_satellites,
    warning,
)


def roof(dice: Dice) -> Draw:
    """A roof, with a gain step: `clean`"""
    keys = dice.sky(4)
    avoid_overload(keys)
    keys["front_end_changes"] = [{"start_s": dice.onset_s, "gain_db": dice.either_sign(2, 8)}]
    return Draw(keys, checks=[ends_as("clean")])


def street(dice: Dice) -> Draw:
    """A street and its first corner, on an array: `multipath` only"""
    keys = dice.sky(7.5, ARRAYS) | {"environment": "street", "speed_m_s": dice.between(4, 10)}
    keys["surroundings"] |= {"corner_interval_s": 7, "wall_echo_share": dice.between(0.3, 0.6)}
    return Draw(keys, answers=[Answer("multipath", alarm("multipath"))], causes=["multipath"])


def recovery(dice: Dice) -> Draw:
    """The sky recovers by 2 dB, then unrelated echoes come: `multipath`"""
    first_s = dice.onset_s + dice.between(0.3, 0.8)
    keys = dice.sky(first_s + PROMPT_S + OVERTIME_S)
    keys["obstructions"] = [{"stop_s": dice.onset_s, "loss_db": dice.between(1.5, 3)}]
    prns = [satellite["prn"] for satellite in strongest(keys, 4)]
    keys["echoes"] = [dice.echo(prn, first_s + 0.1 * n) for n, prn in enumerate(prns)]
    return Draw(keys, first_s, [echo_answer(keys, PROMPT_S)], echo_causes(keys), prns)


def fading_wall(dice: Dice) -> Draw:
    """A wall's echo fades at 0.1 to 1 Hz: one `multipath` that stays, with its size"""
    fading_hz = dice.log_between(0.1, 1)
    keys = dice.sky(dice.onset_s + max(5, 1 / fading_hz))
    prn = dice.strong_satellite(keys)["prn"]
    keys["echoes"] = [dice.echo(prn, dice.onset_s) | {"doppler_offset_hz": fading_hz}]

    def stays(events: list[Event]) -> str | None:
        verdicts = [event for event in events if event["event"] == "verdict"]
        if len(verdicts) > 1:
            return f"{len(verdicts)} changes of verdict"
        return "no range_error_m" if verdicts and not verdicts[0].get("range_error_m") else None

    answers = [echo_answer(keys, PROMPT_S)]
    return Draw(keys, dice.onset_s, answers, echo_causes(keys), [prn], [stays])


def lost_samples(dice: Dice) -> Draw:
    """Samples lost or repeated, at the start too, or a stale first buffer: `gap`"""
    when = dice.one_of(("later", "later", "first snapshot", "stale buffer"))
    start_s = {"later": dice.onset_s, "first snapshot": dice.between(0.005, 0.03)}.get(
        when, dice.between(0.002, 0.008)
    )
    slip_s = dice.between(0.05, 0.5) if when == "stale buffer" else dice.log_between(4e-6, 0.05)
    if abs(slip_s - round(slip_s, 3)) < 4e-6:  # whole code periods would leave every peak in place
        slip_s += 1e-5
    if slip_s < start_s and dice.chance(0.4):
        slip_s = -slip_s
    keys = dice.sky(start_s + 3)
    keys["slips"] = [{"start_s": start_s, "samples": round(slip_s * keys["sample_rate_hz"])}]
    judging = judged_for(start_s + 1, strongest(keys, 6))
    return Draw(keys, start_s, [Answer("gap", gap, PROMPT_S)], checks=[judging])


def channel_slip(dice: Dice) -> Draw:
    """One channel slips or starts late: `channel_offset` with `antenna`, then `clean`"""
    keys = dice.sky(6, ARRAYS)
    count = keys["array"]["antennas"]
    antenna, start_s = dice.one_of(range(count)), dice.one_of((0.0, dice.onset_s))
    most = dice.one_of((1, 8, 1e-3 * keys["sample_rate_hz"]))
    samples = round(dice.log_between(1, most)) * (dice.one_of((-1, 1)) if start_s else 1)
    keys["slips"] = [{"start_s": start_s, "samples": samples, "antennas": [antenna]}]

    def names_it(event: Event) -> bool:
        # Of two channels, either is offset from the other.
        right = (0, 1) if count == 2 else (antenna,)
        return warning("channel_offset")(event) and event.get("antenna") in right

    answer = Answer(f"channel_offset of antenna {antenna}", names_it, PROMPT_S)
    return Draw(keys, start_s, [answer], checks=[ends_as("clean")])


def no_array(dice: Dice) -> Draw:
    """Consecutive parts or different runs as an array: `not_an_array`, `unmonitored`"""
    length_s, count = dice.between(1, 1.5), ARRAYS[dice.seed % 2]
    runs_s = [n * dice.between(60, 100) for n in range(count)]
    files = dice.one_of((Files([0], length_s, parts=count), Files(runs_s, length_s)))
    keys = dice.sky(length_s, [1])

    def advises_join(event: Event) -> bool:
        return warning("not_an_array")(event) and "--join" in event["message"]

    answers = [Answer("not_an_array naming --join", advises_join)]
    return Draw(keys, 0, answers, checks=[ends_as("unmonitored")], files=files)


def wrong_type(dice: Dice) -> Draw:
    """A wrong sample type that leaves peaks: the diagnosis, `unmonitored`"""
    keys = dice.sky(2)
    keys["front_end"] |= {"bits": 0, "level_dbfs": dice.between(-24, -12)}
    types = dice.one_of((("ci8", "cu8"), ("cu8", "ci8"), ("ci16", "cu16"), ("cu16", "ci16")))
    answers = [Answer("diagnosis", warning("diagnosis"))]
    return Draw(keys, 0, answers, checks=[ends_as("unmonitored")], files=Files([0], 2, *types))


def spur_comb(dice: Dice) -> Draw:
    """A comb of 10 to 100 spurs as strong as the noise: a warning, and go on judging"""
    keys, start_s = dice.sky(4), dice.one_of((0.0, 0.0, dice.onset_s))
    avoid_overload(keys)
    lines = round(dice.log_between(10, 100))
    spacing_hz = dice.between(0.4, 0.9) * bandwidth_hz(keys) / lines
    # Whole kilohertz, as from USB frames, meet the lines of every C/A code at once.
    spacing_hz = round(spacing_hz, -3) if dice.chance(0.6) else spacing_hz
    comb = {"kind": "comb", "lines": lines, "spacing_hz": spacing_hz, "start_s": start_s}
    offset_hz = dice.between(-0.5, 0.5) * spacing_hz
    keys["jammers"] = [comb | {"level_db": dice.between(-3, 1), "offset_hz": offset_hz}]
    checks = [only_satellites(keys["satellites"]), judged_for(2.6, strongest(keys, 6))]
    if dice.chance(0.25):
        keys["obstructions"], checks = [{}], [only_satellites([])]
    answer = Answer("interference", any_of(warning("interference"), alarm("jamming")), PROMPT_S)
    return Draw(keys, start_s, [answer], ["jamming"], checks=[*checks, jamming_costs_3_db])


def radio_upset(dice: Dice) -> Draw:
    """I and Q change places, or the oscillator jumps: a `gap` or a warning"""
    keys = dice.sky(dice.onset_s + 3.5)
    upset = dice.one_of(({"swap_iq": True}, {"clock_step_ppm": dice.either_sign(0.1, 1)}))
    keys["front_end_changes"] = [{"start_s": dice.onset_s, **upset}]
    answer = Answer("gap or warning", lambda event: event["event"] in ("gap", "warning"), PROMPT_S)
    return Draw(keys, dice.onset_s, [answer])


def unplugged(dice: Dice) -> Draw:
    """The antenna is switched away or unplugged for good: `unmonitored`"""
    keys = dice.sky(dice.onset_s + 3)
    gain_db = dice.one_of((0.0, dice.between(-15, -3)))
    keys["front_end_changes"] = [{"start_s": dice.onset_s, "unplugged": True, "gain_db": gain_db}]
    return Draw(keys, dice.onset_s, checks=[ends_as("unmonitored")])


def new_filter(dice: Dice) -> Draw:
    """The front end changes with no tag: learnt anew within 10 s"""
    settled_s = dice.onset_s + 10
    keys = dice.sky(settled_s + 1, long=True)
    narrower_hz = max(dice.between(0.5, 0.7) * bandwidth_hz(keys), 1.3e6)
    change = {"filter": "butterworth", "order": dice.one_of((3, 5, 8)), "bandwidth_hz": narrower_hz}
    when = dice.one_of(("start_s", "stop_s"))  # it narrows, or it widens
    keys["front_end_changes"] = [change | {when: dice.onset_s}]

    def settles(events: list[Event]) -> str | None:
        verdicts = [event for event in events if event["event"] == "verdict"]
        last = {(event["satellite"], event["cause"]): event for event in verdicts}
        late = any(is_alarm(event) or event["time_s"] > settled_s for event in last.values())
        return "still in alarm after 10 s" if late else None

    checks = [settles, judged_for(dice.onset_s + 0.5, strongest(keys, 6))]
    return Draw(keys, dice.onset_s, causes=ECHO_CAUSES, checks=checks)


def tunnel(dice: Dice) -> Draw:
    """The sky returns where it was predicted, as after a tunnel: no alarm"""
    return_s = dice.onset_s + (outage_s := dice.outage_s())
    keys = dice.sky(return_s + 3, long=outage_s > 10)
    keys["obstructions"] = [
        {"start_s": dice.onset_s, "stop_s": return_s, "ramp_s": dice.one_of((0.0, 0.3))}
    ]
    if dice.chance(0.5):
        keys["speed_m_s"] = dice.between(10, 30)
        braking = {"north_m_s2": dice.between(-1, 1), "stop_s": min(return_s, dice.onset_s + 5)}
        keys["accelerations"] = [{"start_s": dice.onset_s, **braking}]
    return Draw(keys, dice.onset_s, checks=[judged_for(dice.onset_s + 0.5, strongest(keys, 6))])


ROWS = (
    roof,
    street,
    recovery,
    fading_wall,
    lost_samples,
    channel_slip,
    no_array,
    wrong_type,
    spur_comb,
    radio_upset,
    unplugged,
    new_filter,
    tunnel,
)
