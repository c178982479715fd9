import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.blocks.runtime.stream_items import DECISION_ITEM, read_decision
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.detectors.common.decision import WHOLE_SKY
from gnuradio.gnss_integrity.detectors.jamming.bursts import BurstMeter
from gnuradio.gnss_integrity.native_config import native_config
from support.flowgraphs import array_source

CHIRP = {"kind": "chirp", "span_hz": 21e6, "period_s": 13.7e-6, "level_db": 22}
TONE = {"kind": "tone", "offset_hz": -170e3, "level_db": 3}
REAL = {"sample_rate_hz": 12e6, "if_hz": 3e6}


def decisions_of(samples, receiver):
    graph, block = gr.top_block(), gi.interference(receiver)
    sink = blocks.vector_sink_b(DECISION_ITEM.itemsize)
    source = array_source(np.asarray(samples))
    for antenna in range(len(samples)):
        graph.connect((source, antenna), (block, antenna))
    graph.connect(block, sink)
    graph.run()
    assert block.python_block.error is None
    return [
        read_decision(it, receiver.signal)
        for it in np.frombuffer(bytes(sink.data()), DECISION_ITEM)
    ]


def scene_of(duration_s=0.05, **keys):
    scene = gi.scene_from_dict({"duration_s": duration_s, "prns": [], "seed": 3, **keys})
    return gi.scene_samples(scene), gi.receiver_for(scene)


def alarms(decisions):
    return [it.readings[WHOLE_SKY].alarm for it in decisions]


def notices(decisions):
    return [notice for it in decisions for notice in it.notices]


def passed_power(samples, receiver):
    weights = np.array(native_config(receiver).replica_spectrum)
    segments = samples[0, : samples.shape[1] // len(weights) * len(weights)]
    return np.sum(np.abs(np.fft.fft(segments.reshape(-1, len(weights)))) ** 2 @ weights)


@pytest.mark.parametrize("rate_hz", [2.048e6, 10e6])
@pytest.mark.parametrize(
    ("jammer", "kind"),
    [
        (CHIRP, "chirp"),
        ({**CHIRP, "span_hz": 1.8e6, "level_db": 5}, "chirp"),
        (TONE, "tone"),
        ({"kind": "hopping", "span_hz": 1.5e6, "period_s": 3e-4, "level_db": 5}, "tone"),
        ({"kind": "dme", "period_s": 4e-4, "level_db": 22}, "pulsed"),
        ({"level_db": 15, "on_s": 0.008, "off_s": 0.082, "start_s": 0.02}, "pulsed"),
    ],
    ids=str,
)
def test_kind_and_loss_from_50_ms_without_satellites(rate_hz, jammer, kind):
    jammed, clean = (scene_of(sample_rate_hz=rate_hz, jammers=it) for it in ([jammer], []))
    details = decisions_of(*jammed)[-1].details
    assert details["kind"] == kind
    true_db = 10 * np.log10(passed_power(*jammed) / passed_power(*clean))
    assert details["loss_db"] == pytest.approx(true_db, abs=2)


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("jammer", [CHIRP, TONE, None], ids=["chirp", "tone", "none"])
def test_through_a_coarse_quantiser_behind_an_agc(bits, real, jammer):
    front_end = {"bits": bits, "agc": True, "real": real}
    keys = {"front_end": front_end, "jammers": [jammer] if jammer else [], **(REAL if real else {})}
    decisions = decisions_of(*scene_of(**keys))
    assert decisions[-1].details.get("kind") == (jammer and jammer["kind"])
    assert notices(decisions) == []


def test_a_chirp_whose_phase_does_not_repeat_shows_at_one_bit():
    rng, times_s = np.random.default_rng(0), np.arange(250_000) / 5e6
    sweeps, within_s = np.divmod(times_s, 11.3e-6)
    phases = (
        np.pi * 15e6 / 11.3e-6 * (within_s - 5e-6) ** 2
        + rng.uniform(0, 7, 5000)[sweeps.astype(int)]
    )
    chirp = 10 * np.exp(1j * phases) * (abs(within_s - 5e-6) < 11.3e-6 / 6)
    values = np.sign(chirp.view(float) + rng.standard_normal(500_000)).astype("f4").view("c8")
    assert decisions_of([values], gi.Receiver(5e6))[-1].details["kind"] == "chirp"


def test_a_small_loss_is_one_warning():
    decisions = decisions_of(*scene_of(1, jammers=[{**TONE, "level_db": -9}]))
    assert not any(alarms(decisions))
    (notice,) = notices(decisions)
    assert (notice.code, notice.keys["kind"]) == ("interference", "tone")
    assert 1 < notice.keys["loss_db"] < 2.5


def test_a_chirp_is_jamming_at_a_loss_that_a_tone_is_only_warned_of():
    decisions = decisions_of(
        *scene_of(0.3, jammers=[{**CHIRP, "span_hz": 1.8e6, "level_db": -3.3}])
    )
    assert alarms(decisions)[-1]
    assert 2.4 <= decisions[-1].details["loss_db"] < 3


@pytest.mark.parametrize(("bits", "level_db"), [(8, 6.5), (2, 18)])
def test_bursts_that_an_agc_flattens_are_still_warned_of(bits, level_db):
    bursts = {"level_db": level_db, "on_s": 0.005, "off_s": 0.07}
    front_end = {"agc": True, "bits": bits}
    decisions = decisions_of(*scene_of(1.2, jammers=[bursts], front_end=front_end))
    assert not any(alarms(decisions))
    assert [notice.keys["kind"] for notice in notices(decisions)] == ["pulsed"]


def test_an_alarm_comes_and_goes_once_and_without_a_warning():
    jammers = [{**CHIRP, "start_s": 0.33, "stop_s": 0.8}]
    decisions = decisions_of(*scene_of(1.6, sample_rate_hz=2.048e6, jammers=jammers))
    times_s = [it.time_s for it, alarm in zip(decisions, alarms(decisions), strict=True) if alarm]
    assert 0.33 < times_s[0] <= 0.61
    assert 0.8 < times_s[-1] < 1.5
    assert np.diff(times_s).max() < 0.11
    assert notices(decisions) == []


def test_a_silent_antenna_hands_over_to_the_next():
    samples, receiver = scene_of(0.4, sample_rate_hz=2.048e6, array={"antennas": 2}, jammers=[TONE])
    samples[0] = 0
    assert alarms(decisions_of(samples, receiver))[-1]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x * np.where(np.arange(x.size) > 8500, 30, 1),
        lambda x: x * np.where(np.arange(x.size) > 100_000, 0.03, 1),
        lambda x: x * (np.arange(x.size) % 9000 > 1000),
        lambda x: x + 5,
        lambda x: x.real,
        lambda x: np.rint(x.view("f4") * 3).view("c8"),
        lambda x: np.rint(x.view("f4") * 7).view("c8"),
        lambda x: np.where(np.arange(x.size) % 5000, x, np.nan),
        lambda x: x * 1e-12,
        lambda x: x * 1e12,
    ],
    ids=["up", "down", "zeros", "dc", "no q", "few steps", "more steps", "nan", "tiny", "huge"],
)
def test_faults_of_the_receiver_are_no_interference(spoil):
    samples, receiver = scene_of()
    decisions = decisions_of(spoil(samples).astype("c8"), receiver)
    assert not any(alarms(decisions))
    assert notices(decisions) == []


def test_bursts_count_once_they_repeat_and_a_step_never_does():
    rng, meter = np.random.default_rng(0), BurstMeter()
    levels = np.where(np.arange(900) > 150, 50.0, 1.0)
    levels[300:308] *= 11
    levels[500:] *= np.where(np.arange(400) % 90 < 8, 11, 1)
    losses = []
    for envelope in np.split(levels * rng.gamma(64, 1 / 64, 900), 9):
        meter.add(envelope)
        losses.append(meter.loss(fewest_bursts=2))
    assert losses[:5] == [1] * 5
    assert losses[-1] == pytest.approx(1 + 10 * 40 / 450, rel=0.1)


RAW = {"format": "ru1", "sample_rate_hz": 16.368e6, "if_hz": 4.092e6, "layout": "consecutive"}


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("pocketsdr-l1-4m/*.bin", {"format": "ci8", "sample_rate_hz": 4e6}),
        ("pocketsdr-l1-12m/*.bin", {"format": "ri8", **REAL}),
        ("ion-bladerf/*.sdrx", {}),
        ("ion-estec-l1l5/*.xml", {"signal": "gps-l1ca"}),
        ("ion-estec-l1l5/*.xml", {"signal": "gps-l5q"}),
        ("ion-estec-l1l5/*.xml", {"signal": "galileo-e1c"}),
        ("ion-ifen-2ch/*.smfx", {"signal": "gps-l1ca", "select": [1]}),
        ("ion-ifen-2ch/*.smfx", {"signal": "gps-l5q", "select": [1]}),
        ("tart-mg-24ant/*.bin", {**RAW, "channels": 24, "select": [1]}),
    ],
    ids=str,
)
def test_real_recordings_are_quiet_and_pass_untouched(real_data, pattern, options):
    recording = gi.open_recording(next((real_data / "recordings").glob(pattern)), **options)
    samples, receiver = np.hstack(list(recording.chunks(1 << 20))), gi.receiver_for(recording)
    decisions = decisions_of(samples, receiver)
    assert not any(alarms(decisions))
    assert notices(decisions) == []
    config = native_config(receiver)
    assert np.array_equal(*(native.bank_input(config, samples, it) for it in (True, False)))
