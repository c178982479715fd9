"""Who names an attack, and when a cleaned fix may be trusted."""

import pytest
from gnuradio.gnss_integrity.mitigation.joint_verdict import Findings, JointVerdict
from gnuradio.gnss_integrity.mitigation.removals import Removal, Treatment
from gnuradio.gnss_integrity.verdicts.events import make_event
from gnuradio.gnss_integrity.verdicts.position_choice import Doubts
from support.flowgraphs import GPS

NO_DOUBTS = Doubts(set(), "")
NULLED = Treatment({"spoofers": Removal(30.0, 1)})
JAMMED = Treatment({"jammers": Removal(40.0, 1, broadband=True)})


def findings(*events, doubts=NO_DOUBTS):
    return Findings(list(events), {GPS.name: doubts}, True)


def verdict(state, cause, satellite=None, **keys):
    return make_event("verdict", 0.0, satellite, state=state, cause=cause, **keys)


@pytest.fixture
def joint():
    """It keeps what it would solve with."""
    made = JointVerdict(GPS, [GPS.name])
    made.position.solve = lambda _, epochs, doubts, judged: vars(made).update(doubts=doubts) or []
    return made


def told(joint, time_s, antennas=(), treatment=None, cleaned=()):
    both = findings(*antennas), treatment or Treatment(), findings(*cleaned)
    return [(it["state"], it["cause"]) for it in joint.update(time_s, *both, {GPS.name: None})]


@pytest.mark.parametrize(
    ("treatment", "cleaned", "left_out", "objection"),
    [
        (Treatment(), NO_DOUBTS, {5}, "spoofed"),
        (JAMMED, NO_DOUBTS, {5}, "spoofed"),
        (NULLED, NO_DOUBTS, set(), ""),
        (NULLED, Doubts({7}, "its place is in doubt"), {7}, "place"),
        (Treatment(NULLED.removals, "too many"), NO_DOUBTS, set(), "more attackers"),
    ],
)
def test_only_a_null_voids_what_the_antennas_saw(joint, treatment, cleaned, left_out, objection):
    antennas = findings(doubts=Doubts({5}, "the sky is spoofed"))
    joint.update(1.0, antennas, treatment, findings(doubts=cleaned), {GPS.name: None})
    doubts = joint.doubts[GPS.name]
    assert doubts.left_out == left_out
    assert objection in doubts.objection and bool(objection) == bool(doubts.objection)


def test_an_alarm_is_told_by_the_first_witness_and_cleared_by_the_last(joint):
    alarm, clear = ([verdict(it, "range_fault", "G05")] for it in ("alarm", "clear"))
    assert told(joint, 0.1, cleaned=alarm) == [("alarm", "range_fault")]
    assert told(joint, 0.2, antennas=alarm) == told(joint, 0.3, cleaned=clear) == []
    assert told(joint, 0.4, antennas=clear) == [("clear", "range_fault")]


def test_the_mitigator_names_only_what_the_monitor_has_not(joint):
    assert told(joint, 0.1, treatment=JAMMED) == []
    assert told(joint, 0.9, treatment=JAMMED) == [("alarm", "jamming")]
    assert told(joint, 1.0, [verdict("alarm", "jamming", band="L1")], JAMMED) == []
    assert told(joint, 1.1, [verdict("clear", "jamming", band="L1")], NULLED) == []
    assert told(joint, 1.2, [verdict("alarm", "spoofing")], NULLED) == [("alarm", "spoofing")]
    assert told(joint, 2.1, treatment=NULLED) == [("clear", "jamming")]
    assert joint.sky_causes == ["spoofing"]


def test_a_nulled_spur_is_no_jamming(joint):
    spur = Treatment({"jammers": Removal(20.0, 1)})
    assert told(joint, 0.1, treatment=spur) == told(joint, 5.0, treatment=spur) == []
