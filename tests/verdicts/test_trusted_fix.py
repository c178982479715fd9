"""When the fix is trusted, on made-up ranges."""

import numpy as np
import pytest
from gnuradio.gnss_integrity.verdicts.position_choice import PositionChoice
from support.epochs import SITE, epoch_at, one_wrong


def events_of(seconds, state_at):
    """`state_at` gives what differs from a sound sky: keywords of the epoch or of the update."""
    choice, events = PositionChoice(["gps-l1ca"]), []
    latest = choice.chosen
    for tenth in range(1, 10 * seconds + 1):
        state = {"left_out": set(), "objection": "", "judged": True} | state_at(tenth / 10)
        told = {name: state.pop(name) for name in ("left_out", "objection", "judged")}
        epoch = epoch_at(tenth // 10, **state)
        epoch["fresh"] = tenth % 10 == 0
        events += choice.update(tenth / 10, {"gps-l1ca": latest.update(tenth / 10, epoch, **told)})
    return latest, events


def test_the_first_fix_is_told_once_with_its_time():
    latest, (event,) = events_of(5, lambda _: {"ppm": 100})
    assert (event["event"], event["time_s"], event["trusted"]) == ("fix", 1, True)
    assert event["utc"] == "2025-06-01T12:00:00.999900Z"
    assert [event[name] for name in SITE._fields] == pytest.approx(SITE, abs=1e-7)
    assert latest.position()["utc"] == "2025-06-01T12:00:04.999500Z"


@pytest.mark.parametrize(
    ("state", "lost_s", "words"),
    [
        ({"objection": "the sky is spoofed"}, 2.5, "spoofed"),
        ({"count": 4}, 3, "too few"),
        ({"count": 3}, 3, "only 3"),
        ({"left_out": {1, 2, 3, 4, 5}}, 3, "too few"),
        ({"count": 5, "errors_m": one_wrong(0, 500, 5)}, 3, "disagree"),
        (
            {"errors_m": np.array([0] * 5 + [400, -700, 900, -300]), "left_out": {6, 7, 8, 9}},
            3,
            "disagree",
        ),
        ({"judged": False}, 3.5, "cannot be judged"),
    ],
)
def test_trust_is_lost_at_once_and_returns_slowly(state, lost_s, words):
    _, (_, lost, back) = events_of(12, lambda time_s: dict(state) if 2.5 <= time_s < 6 else {})
    assert (lost["time_s"], lost["trusted"], words in lost["reason"]) == (lost_s, False, True)
    assert (back["time_s"], back["trusted"]) == (pytest.approx(9, abs=0.11), True)


def test_a_distrusted_satellite_does_not_move_the_fix():
    errors_m = one_wrong(0, 12)
    for left_out, moved in (set(), True), ({1}, False):
        latest, _ = events_of(
            1, lambda _, left_out=left_out: {"errors_m": errors_m, "left_out": left_out}
        )
        assert latest.trusted
        assert (np.linalg.norm(latest.fix.position_m - SITE.position_m) > 1) == moved


def test_a_long_wait_is_explained_once():
    latest, (event,) = events_of(100, lambda _: {"count": 3})
    assert (event["code"], event["time_s"], latest.position()) == ("no_fix", 80, None)
    assert "only 3 of the four satellites needed are tracked" in event["message"]
