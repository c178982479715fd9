"""Sizes, evidence and coverage in words, for today's events and for those of older logs."""

import pytest
from gnuradio.gnss_integrity.cli.outputs.console import closing_text
from gnuradio.gnss_integrity.io.outputs.event_text import bound_text, event_sentence, share_text
from gnuradio.gnss_integrity.report.batch_index import Entry, index_csv, index_page, ranked
from gnuradio.gnss_integrity.verdicts.causes import CAUSES
from gnuradio.gnss_integrity.verdicts.events import make_event


def summary(verdict, monitored_s, causes=(), error_m=None, **keys):
    """G01 is judged throughout; the arguments describe G02."""
    record = {"doppler_hz": 0.0, "cn0_dbhz": 45.0, "causes": [], "monitored_s": 10.0}
    second = record | {"monitored_s": monitored_s, "causes": causes}
    if "coverage" in keys:
        second["range_error_m"] = error_m
    satellites = {"G01": record, "G02": second}
    return make_event(
        "summary", 10.0, verdict=verdict, causes=causes, satellites=satellites, **keys
    )


@pytest.mark.parametrize(
    ("satellite", "keys", "sentence"),
    [
        ("G02", {"cause": "multipath"}, "G02 ALARM: multipath"),
        (
            "G02",
            {"cause": "range_fault", "range_error_m": 130.2, "evidence": ["code_carrier"]},
            "G02 ALARM: range_fault (range error up to 131 m; seen by code_carrier)",
        ),
        (
            None,
            {"cause": "jamming", "kind": "chirp", "loss_db": 7.26, "evidence": ["a", "b"]},
            "sky ALARM: jamming (chirp, 7.3 dB lost; seen by a, b)",
        ),
    ],
)
def test_an_alarm_tells_its_size_and_evidence(satellite, keys, sentence):
    assert event_sentence(make_event("verdict", 1.0, satellite, state="alarm", **keys)) == sentence


def test_rounding_never_flatters():
    bounds = [bound_text(it) for it in (0.01, 2.31, 9.91, 40.0, 149_896.0)]
    assert bounds == ["0.1 m", "2.4 m", "10 m", "40 m", "150 km"]
    assert [share_text(it) for it in (0.0, 0.29, 0.999, 1.0)] == ["0 %", "29 %", "99 %", "100 %"]


@pytest.mark.parametrize("keys", [{}, {"coverage": 1.0}])
@pytest.mark.parametrize(
    ("monitored_s", "state"), [(0.0, "not judged"), (2.0, "partly judged"), (8.0, "clean")]
)
def test_only_a_satellite_that_was_judged_is_clean(keys, monitored_s, state):
    _, first, second, sentence = closing_text(summary("clean", monitored_s, **keys)).splitlines()
    assert first.endswith("clean")
    assert second.endswith(state)
    assert ("1 of them judged briefly" in sentence) == (state != "clean")


def test_an_unmonitored_run_gives_its_share_and_calls_nothing_clean():
    text = closing_text(summary("unmonitored", 7.0, coverage=0.7))
    assert text.endswith("Verdict: unmonitored. The sky could be judged for only 70 % of 10 s.")
    assert "clean" not in text
    assert "No satellite could be judged" in closing_text(summary("unmonitored", 0.0))


@pytest.mark.parametrize("cause", CAUSES)
def test_every_cause_has_a_sentence_and_a_rank(cause):
    *_, row, sentence = closing_text(summary("alarm", 9, [cause], 23.4, coverage=0.9)).splitlines()
    assert row.split()[-5:] == ["90", "%", "24", "m", cause]
    assert sentence.endswith("Range error up to 24 m. The sky was judged for 90 % of the time.")
    alarmed = Entry("b", "alarm", [cause], coverage=0.9, range_error_m=23.4)
    entries = ranked([Entry("a", "clean"), alarmed])
    assert index_csv(entries).splitlines()[1].endswith(",0.9,23.4")
    assert all(text in index_page(entries, "") for text in ("24 m", "90 %"))
