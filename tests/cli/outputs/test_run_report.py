import json
import os
import pickle
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.cli.outputs.report import free_report_name
from gnuradio.gnss_integrity.io.outputs.event_text import bound_text
from gnuradio.gnss_integrity.report.alarm_log import AlarmLog
from gnuradio.gnss_integrity.report.history import FIRST_CAUSE, JUDGED, MOST_BINS, UNJUDGED, History
from gnuradio.gnss_integrity.report.run import KIND, run_page
from gnuradio.gnss_integrity.report.unseen import unseen
from gnuradio.gnss_integrity.verdicts.causes import CAUSES
from gnuradio.gnss_integrity.verdicts.events import make_event, make_warning
from support.synthetic_run import quiet_items, troubled_day


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.words = [], [], []
        self.feed(path.read_text())
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words += data.split()


def verdict(time_s, satellite, state, cause):
    return make_event("verdict", time_s, satellite, state=state, cause=cause)


def test_the_page_tells_an_alarm_and_needs_no_network(events_of, echo_recording, tmp_path):
    events = events_of("monitor", echo_recording, "--report", "a.html", "--du-db", 10)
    page = Page(tmp_path / "a.html")
    alarm = next(event for event in events if event["event"] == "verdict")
    assert "Verdict: alarm. Found multipath on G12. Range error up to" in page.text
    size, evidence = bound_text(alarm["range_error_m"]), ", ".join(alarm["evidence"])
    row = f"{alarm['time_s']:.2f} the end G12 multipath range error up to {size} {evidence}"
    assert row in page.text
    assert "--du-db 10 " in page.text
    assert "more than 10 dB below" in page.text
    assert page.tags.count("img") == 5
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)


def test_an_unmonitored_run_with_a_hostile_name(cli, tmp_path):
    name = os.fsdecode(b"<script>x<b>&amp;$\\frac$\x1b\xe9.bin")
    (tmp_path / name).write_bytes(bytes(100_000))
    assert cli("monitor", name, "--format", "ci8", "--rate", "2.5M", "--report", "a.html")[0] == 0
    page = Page(tmp_path / "a.html")
    assert r"<script>x<b>&amp;$\frac$\x1b\udce9.bin" in page.text
    assert not {"script", "b"} & set(page.tags)
    assert "Verdict: unmonitored" in page.text
    assert "none of their faults" in page.text


@pytest.mark.parametrize("flag", ["--report", "--annotations", "--save-correlators"])
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("missing/a.sigmf-meta", "cannot write"),
        ("folder.sigmf-meta", "cannot write"),
        ("notes.sigmf-meta", "exists and was not written by"),
        ("log.sigmf-meta", "cannot both write"),
        ("-", "needs the name of a file"),
        (None, "is an input"),
    ],
)
def test_bad_output_paths_are_refused_before_the_run(
    cli, clean_recording, tmp_path, flag, path, cause
):
    (tmp_path / "folder.sigmf-meta").mkdir()
    (tmp_path / "notes.sigmf-meta").write_text("mine")
    output = [flag, path or clean_recording]
    status, _, errors = cli("monitor", clean_recording, *output, "--events", "log.sigmf-meta")
    assert status == 2
    assert cause in errors
    assert (tmp_path / "notes.sigmf-meta").read_text() == "mine"
    assert len(list(tmp_path.iterdir())) == 2


def test_the_demo_writes_a_report_beside_a_file_that_is_not_one(cli, tmp_path, monkeypatch):
    from gnuradio.gnss_integrity import scene_from_dict
    from gnuradio.gnss_integrity.cli.commands import demo

    monkeypatch.setattr(
        demo, "load_scene", lambda _: scene_from_dict({"duration_s": 0.02, "prns": [1]})
    )
    (tmp_path / "gnss-integrity-demo.html").write_text("mine")
    status, _, errors = cli("demo")
    assert status == 0
    assert str(tmp_path / "gnss-integrity-demo-2.html") in errors
    assert KIND in (tmp_path / "gnss-integrity-demo-2.html").read_text()
    assert (tmp_path / "gnss-integrity-demo.html").read_text() == "mine"
    assert free_report_name("gnss-integrity-demo") == "gnss-integrity-demo-2.html"


def test_annotations_mark_the_alarm_and_may_be_written_again(events_of, echo_recording, tmp_path):
    sigmf = pytest.importorskip("sigmf")
    for name in ("meta", "data"):
        shutil.copy(echo_recording.with_suffix(f".sigmf-{name}"), tmp_path / f"in.sigmf-{name}")
    before = (tmp_path / "in.sigmf-meta").read_bytes()
    events_of("monitor", "in.sigmf-meta", "--annotations", "out", "--duration", 0.02)
    events = events_of("monitor", "in.sigmf-meta", "--annotations", "out", "--start", 0.2)
    start_s = 0.2 + next(event["time_s"] for event in events if event["event"] == "verdict")
    annotated = sigmf.fromfile(str(tmp_path / "out.sigmf-meta"))
    annotated.validate()
    (alarm,) = (it for it in annotated.get_annotations() if "gnss_integrity:cause" in it)
    assert alarm["core:label"] == "alarm: G12 multipath"
    told = next(event for event in events if event["event"] == "verdict")
    for key in "range_error_m", "evidence":
        assert alarm[f"gnss_integrity:{key}"] == told[key]
    assert alarm["core:comment"].startswith("range error up to")
    assert alarm["core:sample_start"] == round(start_s * 2.5e6)
    assert alarm["core:sample_start"] + alarm["core:sample_count"] == 3_000_000
    assert (tmp_path / "in.sigmf-meta").read_bytes() == before
    assert json.loads(before)["annotations"][0] in annotated.get_annotations()


def test_an_alarm_at_the_very_end_is_annotated_within_the_samples(cli, real_data, tmp_path):
    path = real_data / "recordings/ion-ifen-2ch/SX3_AltBOC_DualRF.smfx"
    assert cli("monitor", path, "--annotations", "out")[0] == 0
    annotations = json.loads((tmp_path / "out.sigmf-meta").read_text())["annotations"]
    assert annotations[0]["core:label"] == "alarm: sky spoofing"
    for annotation in annotations:
        assert annotation["core:sample_start"] == 0
        assert annotation["core:sample_count"] == pytest.approx(838_864, abs=20)


def test_a_new_cause_ends_a_satellites_alarm_but_not_the_skys():
    log = AlarmLog(10)
    for event in [
        verdict(1, "G01", "alarm", "multipath"),
        verdict(2, None, "alarm", "spoofing"),
        verdict(2, "G01", "alarm", "spoofing"),
        verdict(3, None, "alarm", "jamming"),
        verdict(4, None, "clear", "spoofing"),
        verdict(4, "G01", "clear", "spoofing"),
        verdict(5, None, "clear", "jamming"),
        verdict(8, "G02", "alarm", "distortion"),
    ]:
        log.listen(event)
    assert [alarm[:4] for alarm in log.intervals(9)] == [
        (1, 2, "G01", "multipath"),
        (2, 4, None, "spoofing"),
        (2, 4, "G01", "spoofing"),
        (3, 5, None, "jamming"),
        (8, 9, "G02", "distortion"),
    ]
    assert log.alarm_s(9) == 5


@pytest.mark.parametrize("piece", [7, 5000])
def test_one_bad_interval_survives_decimation(piece):
    receiver = Receiver(4e6, slots=2)
    items = quiet_items(receiver, 5000, [3, 30], np.random.default_rng(0))
    bad = items["satellites"][1234, 1]
    bad["statistic"][2], bad["cn0_dbhz"], bad["cause"] = 70, 20, "distortion"
    items["satellites"]["status"][4000:4100] = 0
    bad["range_error_m"] = 33
    history = History(receiver)
    for first in range(0, len(items), piece):
        history.add(items[first : first + piece])
    assert (history.bin_s, history.bin_count) == (0.8, 625)
    states = history.state.high[:500, 30]
    assert np.flatnonzero(states != JUDGED).tolist() == [1234 // 8]
    assert states[1234 // 8] == FIRST_CAUSE + CAUSES.index("distortion")
    shares = items["satellites"]["statistic"][:, 1, 2] / 10
    assert history.threshold_share.high[:625, 30, 2] == pytest.approx(shares.reshape(-1, 8).max(1))
    assert history.cn0_dbhz.low[1234 // 8, 30] == 20
    assert history.range_error_m.high[1234 // 8, 30] == 33
    assert (history.state.high[500:513, 30] == UNJUDGED).all()
    (peak,) = history.peaks
    assert (peak.time_s, peak.channel) == (123.5, 30)
    assert (peak.measured == bad["measured"]).all()


def test_a_satellite_is_not_green_while_the_sky_is_not_judged():
    receiver = Receiver(4e6, slots=2)
    items = quiet_items(receiver, 20, [3, 30], np.random.default_rng(0))
    items["sky_judged"][5:] = False
    history = History(receiver)
    history.add(items[:8])
    history.add(items[8:])
    assert history.state.high[:20, 3].tolist() == [JUDGED] * 5 + [UNJUDGED] * 15
    records = {
        name: {"doppler_hz": 0.0, "cn0_dbhz": 45.0, "causes": [], "monitored_s": 2.0}
        for name in ("G03", "G30")
    }
    summary = make_event("summary", 2.0, verdict="unmonitored", coverage=0.25, satellites=records)
    page = run_page(history, summary, title="", du_db=12, settings={})
    assert page.count("partly judged") == 2
    assert 'class="good"' not in page


def test_the_worst_day_stays_small():
    history = History(Receiver(20e6, antennas=8, slots=32))
    summary = troubled_day(history, step_s=30)
    assert history.bin_count <= MOST_BINS
    assert len(pickle.dumps(history)) < 4e6
    page = run_page(history, summary, title="a day", du_db=12, settings={})
    assert len(page.encode()) < 5e6
    assert "of 1440 alarms" in page
    assert "of 1440 peaks" in page


def test_blind_spots_follow_the_receiver_and_the_run():
    def said(receiver, *events):
        history = History(receiver)
        for event in events:
            history.listen(event)
        satellites = {
            "G01": {"cn0_dbhz": 34, "monitored_s": 45.0},
            "G02": {"cn0_dbhz": 45, "monitored_s": 5.0},
        }
        summary = {"time_s": 60.0, "verdict": "clean", "coverage": 0.85, "satellites": satellites}
        return " ".join(unseen(history, summary, 12))

    single = said(Receiver(4e6))
    assert "cannot tell an echo" in single
    assert "from the start, with a believable noise floor, is seen only if" in single
    assert "could not be judged for 15 % of the run" in single
    assert "less than half of the run: G02." in single
    assert "never does: G01." in single
    array = said(
        Receiver(4e6, antenna_positions_m=np.eye(3), channel_gains=[1, 1, 1]),
        make_warning(0, "threat_coverage", "this set-up sees 71% of the threats"),
    )
    assert "One antenna" not in array
    assert "Without the satellites' directions," in array
    assert "This set-up sees 71% of the threats." in array
