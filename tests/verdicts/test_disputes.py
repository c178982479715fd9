from gnuradio.gnss_integrity.detectors.common.decision import WHOLE_SKY, Decision, Reading
from gnuradio.gnss_integrity.verdicts.disputes import Disputes
from support.flowgraphs import GPS

ALARM = Reading(True, 2.0, 1.0, 0.0)
DISPUTE = Decision("cross_check", 1.0, {WHOLE_SKY: ALARM}, {"disputes": [["gps", "galileo"]]})
TWICE = Decision("second_peak", 1.0, {GPS.channel(prn): ALARM for prn in (1, 2, 3)})
ECHOES = Decision("shape_residual", 1.0, TWICE.readings)


def blamed(disputes, gps=(), galileo=()):
    settled = disputes.settled({"gps": [DISPUTE, *gps], "galileo": [DISPUTE, *galileo]})
    return [name for name, (own, *_) in settled.items() if own.alarmed()]


def test_the_side_with_counterfeits_keeps_the_blame_while_the_dispute_lasts():
    disputes = Disputes()
    assert blamed(disputes, gps=[ECHOES]) == ["gps", "galileo"]
    assert blamed(disputes, gps=[TWICE]) == ["gps"]
    assert blamed(disputes) == ["gps"]
    disputes.settled({"gps": [], "galileo": []})
    assert blamed(disputes, galileo=[TWICE]) == ["galileo"]
    assert blamed(disputes, gps=[TWICE]) == ["gps", "galileo"]
