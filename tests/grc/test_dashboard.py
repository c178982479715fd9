"""The dashboard and the probe, on the status stream and events of one real run."""

import gc
import time
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.blocks.companion import receiver_from_fields
from gnuradio.gnss_integrity.conditioning.interval import Status
from gnuradio.gnss_integrity.gui import history, states
from gnuradio.gnss_integrity.gui.theme import THEMES
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QVBoxLayout, QWidget

SCENE = {
    "sample_rate_hz": 4e6,
    "duration_s": 2,
    "prns": [12, 19, 24],
    "cn0_dbhz": 47,
    "satellites": [{"prn": 5, "doppler_hz": 1500, "azimuth_deg": 90, "elevation_deg": 45}],
    "echoes": [{"prn": 12, "start_s": 1.2, "level_db": -4, "delay_chips": 0.5, "phase_deg": 0}],
}
CLEAN_ITEMS = 11


@pytest.fixture(scope="module")
def run():
    receiver, events = receiver_from_fields("scene", SCENE), []
    kept = blocks.vector_sink_b(gi.item_bytes("status", receiver))
    monitor = gi.integrity_monitor(receiver, on_event=events.append)
    gi.run(gi.scene_source(SCENE), monitor, status_sinks=[kept])
    statuses = np.array(kept.data(), np.uint8).view(gi.status_dtype(receiver))
    return SimpleNamespace(receiver=receiver, statuses=statuses, events=events)


@pytest.fixture(scope="module", autouse=True)
def application():
    return QApplication.instance() or QApplication([])


def replay(statuses, *chain, repeats=1):
    graph, size = gr.top_block(), statuses.itemsize
    source = blocks.vector_source_b(np.frombuffer(statuses.tobytes(), np.uint8), True, size)
    graph.connect(source, blocks.head(size, repeats * len(statuses)), *chain)
    return graph


def shown(run, statuses, events=(), *, ended=False, repeats=1, **options):
    """The window after these items. Qt's event loop never runs while they stream."""
    block = gi.dashboard(run.receiver, **options)
    window = block.widget()
    for event in events:
        block.to_basic_block()._post(pmt.intern("events"), pmt.to_pmt(event))
    replay(statuses, block, repeats=repeats).run()
    if not ended:
        block.start()
    window.refresh()
    return window


def pixels_of(widget, colour):
    image = widget.grab().toImage()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    return np.argwhere(pixels.reshape(image.height(), -1) == QColor(colour).rgb())


def test_a_clean_sky(run):
    window = shown(run, run.statuses[:CLEAN_ITEMS], theme="light")
    assert window.banner.headline == "CLEAN: 4 satellites monitored"
    name, state, error, cn0_dbhz, doppler_hz, *_ = window.table.cells(window.table.satellites[0])
    assert (name, state, error) == ("G05", "clean", "")
    assert float(cn0_dbhz) == pytest.approx(47, abs=1.5)
    assert float(doppler_hz) == pytest.approx(1500, abs=5)
    assert not len(pixels_of(window.table, THEMES["light"].alarm))


@pytest.mark.parametrize("theme", THEMES)
def test_an_alarm_shows_in_every_panel(run, theme):
    window = shown(run, run.statuses, run.events, theme=theme)
    assert window.banner.headline == "ALARM: distortion on G12"
    assert window.peak.satellite["prn"] == 12
    assert "G12 ALARM: distortion (range error up to" in window.log.toPlainText()
    assert window.table.cells(window.peak.satellite)[2].endswith(" m")
    window.grab()
    for panel in window.banner, window.table, window.traces, window.sky:
        assert len(pixels_of(panel, THEMES[theme].alarm)) > 10
    assert len(pixels_of(window.peak, THEMES[theme].trace)) > 100


def test_a_satellite_that_is_seldom_judged_is_not_shown_as_clean(run):
    statuses = run.statuses[:CLEAN_ITEMS].copy()
    rows = statuses["satellites"][:-2]
    rows["status"][rows["prn"] == 5] = Status.HOLD
    window = shown(run, statuses)
    assert [window.table.cells(it)[1] for it in window.table.satellites[:2]] == [
        "partly judged",
        "clean",
    ]
    assert window.banner.headline == "CLEAN: 3 satellites monitored"


def test_nothing_is_green_while_the_sky_is_not_judged(run):
    statuses = run.statuses[:CLEAN_ITEMS].copy()
    statuses["coverage"][-2:], statuses["sky_judged"][-2:] = (0.9, 0.82), False
    window = shown(run, statuses, theme="light")
    assert window.banner.headline.startswith("UNMONITORED")
    assert not len(pixels_of(window, THEMES["light"].clean))


def test_sixteen_detectors_fit_a_laptop_and_each_may_judge_the_sky(run):
    statuses = run.statuses[:CLEAN_ITEMS].copy()
    statuses["detectors"] = [f"detector_{number}" for number in range(16)]
    for readings, statistic in (statuses["satellites"], 1), (statuses["sky"], 3):
        readings["statistic"], readings["threshold"] = statistic, 4
    window = shown(run, statuses)
    assert not window.grab().isNull()
    # 768 pixels, at the usual 17 a line.
    assert window.minimumSizeHint().height() < 45 * window.banner.line
    assert (window._history.traces(5).share_of_threshold == 0.75).all()


def test_the_sky_has_east_on_the_right(run):
    window = shown(run, run.statuses[:CLEAN_ITEMS], theme="light")
    window.sky.satellites = window.sky.satellites[:1]
    window.grab()
    down, across = pixels_of(window.sky, THEMES["light"].clean).mean(axis=0)
    east = window.sky.position(90, 0).x()
    assert down == pytest.approx(window.sky.height() / 2, abs=1.5)
    assert across == pytest.approx((window.sky.width() / 2 + east) / 2, abs=1.5)
    assert across > window.sky.width() / 2 + 10


def test_no_sky_without_directions():
    window = gi.dashboard(gi.Receiver(4e6)).widget()
    assert not window.sky.isVisibleTo(window)


def test_a_picked_satellite_stays_until_alarms_are_followed_again(run):
    window = shown(run, run.statuses)
    QTest.mouseClick(window.table, Qt.LeftButton, pos=window.table.row_box(3).center().toPoint())
    window.refresh()
    assert window.selected_channel == 24
    QTest.keyClick(window.table, Qt.Key_Up)
    assert window.peak.satellite["prn"] == 19
    window.follow.click()
    window.refresh()
    assert window.selected_channel == 12


def test_a_stream_that_stops_is_not_called_clean(run, monkeypatch):
    clean = run.statuses[:CLEAN_ITEMS]
    banner = shown(run, clean, ended=True).banner
    assert (banner.level, banner.headline[:5]) == (states.Level.UNKNOWN, "ENDED")
    window = shown(run, clean)
    later_s = time.monotonic() + 60
    monkeypatch.setattr(history, "time", SimpleNamespace(monotonic=lambda: later_s))
    window.refresh()
    assert window.banner.headline.startswith("NO SAMPLES for 6")


def test_a_cause_that_is_named_only_at_the_end_is_shown(run):
    statuses = run.statuses.copy()
    statuses["satellites"]["cause"][:-1] = ""
    window = shown(run, statuses, ended=True)
    assert window.banner.headline == "ENDED. Last state was ALARM: distortion on G12"
    assert window.table.cells(window.table.satellites[0])[:2] == ["G05", "clean"]


def test_odd_events_are_shown_as_plain_text(run):
    events = [{"event": "verdict"}, {"event": "fault", "time_s": 1.0, "message": "<b>full</b>"}]
    window = shown(run, run.statuses, events)
    assert window.banner.headline == "FAULT: <b>full</b>"
    assert window.log.toPlainText().splitlines() == [
        "{'event': 'verdict'}",
        "    1.0 s  fault: <b>full</b>",
    ]


@pytest.mark.parametrize(
    ("keys", "marked"),
    [({"elevation_deg": 10.0}, (20, 10)), ({"elevation_deg": None}, None), ({}, None)],
)
def test_a_spoofer_is_marked_only_with_both_angles(run, capfd, keys, marked):
    event = {"event": "verdict", "cause": "spoofing", "azimuth_deg": 20.0, **keys}
    assert shown(run, run.statuses, [event]).sky.spoofer_direction_deg == marked
    assert "gnss_integrity:" not in capfd.readouterr().err


def test_a_frozen_window_holds_nothing_up_and_memory_is_bounded(run):
    alarm = next(event for event in run.events if event["event"] == "verdict")
    chatter = [{"event": "lost", "time_s": 2.0, "satellite": "G01"}] * (2 * history.LOG_LINES)
    window = shown(run, run.statuses[:20], [alarm, *chatter], repeats=100, history_s=5)
    remembered = window._history
    assert remembered.status_count == 2000
    assert len(remembered.traces(12).time_s) == 50
    assert len(remembered.events(routine=True)) == history.LOG_LINES + 1
    assert "G12 ALARM: distortion" in window.log.toPlainText().splitlines()[-1]
    window.routine.click()
    assert window.log.blockCount() == history.LOG_LINES


@pytest.mark.parametrize("items", [0, 1])
def test_it_draws_before_any_satellite_is_known(run, items):
    empty = run.statuses[:1].copy()
    empty["count"] = 0
    window = shown(run, empty) if items else gi.dashboard(run.receiver).widget()
    window.refresh()
    assert not window.grab().isNull()
    assert window.banner.headline.startswith("UNMONITORED" if items else "WAITING")


def test_the_theme_follows_the_window_around_it(run):
    outer, window = QWidget(), gi.dashboard(run.receiver).widget()
    QVBoxLayout(outer).addWidget(window)
    for background, theme in ("#202020", "dark"), ("#f0f0f0", "light"):
        outer.setStyleSheet(f"QWidget {{ background-color: {background} }}")
        outer.ensurePolished()
        window.refresh()
        assert window.peak.theme is THEMES[theme]


@pytest.mark.parametrize("theme", THEMES.values(), ids=THEMES)
def test_text_has_the_contrast_that_wcag_asks(theme):
    def luminance(colour):
        values = np.array(QColor(colour).getRgbF()[:3])
        linear = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    for ink in theme.text, theme.muted, theme.clean, theme.suspect, theme.alarm:
        for paper in theme.panel, theme.selection:
            darker, lighter = sorted([luminance(ink), luminance(paper)])
            assert lighter / darker >= 4.5


def probed(run, prn, quantity, **options):
    width = len(run.receiver.taps_chips) if quantity.endswith(("taps", "phase")) else 1
    sink = (blocks.vector_sink_c if quantity == "taps" else blocks.vector_sink_f)(width)
    probe = gi.satellite_probe(run.receiver, prn, quantity=quantity, **options)
    graph = replay(run.statuses, probe, sink)
    del probe
    gc.collect()
    graph.run()
    return np.reshape(sink.data(), (len(run.statuses), -1)).squeeze()


def test_probed_taps_show_the_echo_on_the_late_side(run):
    measured, expected = probed(run, 12, "in_phase"), probed(run, 12, "expected_in_phase")
    assert np.array_equal(probed(run, 12, "taps").real, measured)
    assert expected[0, run.receiver.taps_chips == 0] == pytest.approx(1, abs=1e-3)
    excess = measured - expected
    late = run.receiver.taps_chips > 0.5
    assert np.abs(excess[CLEAN_ITEMS - 1]).max() < 0.06
    assert excess[-2, late].mean() > 0.1


def test_the_probed_statistic_crosses_its_threshold_at_the_alarm(run):
    alarm = next(event for event in run.events if event.get("detector") == "shape_residual")
    crossed = probed(run, 12, "statistic") > probed(run, 12, "threshold")
    assert crossed.argmax() == probed(run, 12, "alarm").argmax()
    assert run.statuses["time_s"][crossed.argmax()] == pytest.approx(alarm["time_s"], abs=0.1)


def test_probed_tracking_and_the_whole_sky(run):
    assert probed(run, 5, "doppler_hz")[-1] == pytest.approx(1500, abs=5)
    assert probed(run, 1, "threshold", detector="power")[-1] == 3
    assert np.isnan(probed(run, 1, "cn0_dbhz", no_reading=np.nan)).all()


def test_items_can_come_in_pairs_for_the_vector_sink(run):
    pairs = probed(run, 5, "in_phase", twice=True)
    assert np.array_equal(pairs, np.tile(probed(run, 5, "in_phase"), 2))


def test_the_probe_turns_to_another_satellite(run):
    probe, sink = gi.satellite_probe(run.receiver, 1, quantity="cn0_dbhz"), blocks.vector_sink_f()
    probe.set_prn(19)
    replay(run.statuses, probe, sink).run()
    assert sink.data()[-1] == pytest.approx(47, abs=1.5)


def test_the_probe_names_a_detector_that_does_not_run(run):
    probe = gi.satellite_probe(run.receiver, 5, quantity="statistic", detector="rank_one")
    replay(run.statuses, probe).run()
    assert "unknown detector in use 'rank_one'" in str(probe.error)


@pytest.mark.parametrize(
    ("block", "options"),
    [
        ("dashboard", {"history_s": 1e9}),
        ("dashboard", {"theme": "blue"}),
        ("satellite_probe", {"prn": 33}),
        ("satellite_probe", {"prn": 1.5}),
        ("satellite_probe", {"prn": 1, "quantity": "tap"}),
    ],
)
def test_bad_arguments(run, block, options):
    with pytest.raises(gi.InputError, match=list(options)[-1]):
        getattr(gi, block)(run.receiver, **options)
