"""A sky that comes back, on made-up intervals: with orbits, a drive and an oscillator."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.conditioning.interval import Flag, Status, interval_dtype, tracked
from gnuradio.gnss_integrity.detectors.common.decision import WHOLE_SKY
from gnuradio.gnss_integrity.detectors.ranging.reacquisition import ReacquisitionTest

RECEIVER = gi.Receiver(4e6)
SIGNAL = RECEIVER.signal
PRNS = (2, 5, 7, 12, 15, 19, 24, 29)
SEEDS = range(10)


@dataclass(frozen=True)
class World:
    seed: int
    prns: tuple = PRNS
    cn0_dbhz: float = 44.0
    speed_m_s: float = 0.0
    """On a circle of 150 m."""
    delays_m: dict = field(default_factory=dict)
    offsets_hz: dict = field(default_factory=dict)
    lost_s: float = 0.0
    clock_hz: float = 0.0
    mirrored: bool = False

    def ranges_m(self, time_s):
        """Of all PRNs."""
        rng, time_s = np.random.default_rng(self.seed), time_s + self.lost_s
        start_m, orbit, azimuth = rng.random((3, 33)) * [[3e5], [2 * np.pi], [2 * np.pi]]
        drive_m = 150 * np.cos(self.speed_m_s / 150 * time_s + azimuth)
        clock_m = 300 * time_s + 0.5 * time_s**2
        return start_m + 4.5e6 * np.cos(1.8e-4 * time_s + orbit) + drive_m + clock_m

    def observation(self, prn, time_s):
        before_m, range_m, after_m = (self.ranges_m(time_s + it)[prn] for it in (-0.01, 0, 0.01))
        doppler_hz = (before_m - after_m) / 0.02 / SIGNAL.wavelength_m + self.clock_hz
        doppler_hz += self.offsets_hz.get(prn, 0)
        phase = SIGNAL.chip_rate_hz * (time_s + self.lost_s)
        phase -= (range_m + self.delays_m.get(prn, 0)) / SIGNAL.chip_m
        return phase % 1023, -doppler_hz if self.mirrored else doppler_hz


def moved(world, reach_m=1.5e5):
    rng = np.random.default_rng(world.seed + 100)
    return replace(world, delays_m={prn: rng.uniform(-reach_m, reach_m) for prn in world.prns})


class Run:
    def __init__(self, **options):
        self._test = ReacquisitionTest(RECEIVER, **options)
        self._interval = np.zeros(1, interval_dtype(RECEIVER))[0]
        self._tracks, self._next_track = {}, 0
        self.time_s, self.decisions = 0.0, []

    def see(self, world, seconds=0.5, *, step_s=0.1, flags=0):
        for prn in world.prns:
            self._next_track += 1
            self._tracks.setdefault(prn, self._next_track)
        self._tracks = {prn: self._tracks[prn] for prn in world.prns}
        for _ in range(round(seconds / step_s)):
            self.time_s += step_s
            interval = self._interval
            interval["time_s"], interval["count"] = self.time_s, len(world.prns)
            interval["flags"] = flags
            for row, prn in zip(tracked(interval), world.prns, strict=True):
                row["prn"], row["track"], row["status"] = prn, self._tracks[prn], Status.VALID
                row["epochs"], row["cn0_dbhz"] = 100, world.cn0_dbhz
                row["code_phases_chips"], row["doppler_hz"] = world.observation(prn, self.time_s)
            self.decisions.append(self._test.update(interval))
        return self

    def outage(self, seconds, flags=0):
        return self.see(World(0, ()), seconds, step_s=seconds, flags=flags)

    @property
    def alarmed(self):
        return {channel.prn for channel in self.decisions[-1].alarmed()}

    @property
    def quiet(self):
        return not any(decision.alarmed() for decision in self.decisions)

    @property
    def warnings(self):
        return [notice.code for decision in self.decisions for notice in decision.notices]


def spoofed(prns=PRNS):
    return {WHOLE_SKY.prn, *prns}


@pytest.mark.parametrize("outage_s", [0.3, 3, 20, 120, 600])
@pytest.mark.parametrize("speed_m_s", [0, 30])
def test_the_same_sky_is_quiet_and_another_is_not(outage_s, speed_m_s):
    worlds = [World(seed, speed_m_s=speed_m_s) for seed in SEEDS]
    for world in worlds:
        run = Run().see(world).outage(outage_s).see(world)
        assert run.quiet and not run.warnings
    false = [Run().see(world).outage(outage_s).see(moved(world)) for world in worlds]
    assert all(run.alarmed == spoofed() for run in false)


@pytest.mark.parametrize(
    "change",
    [
        {"lost_s": 0.00037},
        {"lost_s": -1.5},
        {"lost_s": 4.2001},
        {"lost_s": 90},
        {"clock_hz": 20e3},
        {"mirrored": True},
        {"mirrored": True, "lost_s": 0.7, "clock_hz": 800},
    ],
    ids=str,
)
@pytest.mark.parametrize("was_mirrored", [False, True])
def test_what_the_receiver_does_to_all_satellites_is_no_attack(change, was_mirrored):
    for seed in SEEDS[:3]:
        world = World(seed, speed_m_s=15, mirrored=was_mirrored)
        run = Run().see(world).outage(2, Flag.VANISHED).see(replace(world, **change))
        assert run.quiet and not run.warnings


@pytest.mark.parametrize(("outage_s", "top_speed_m_s"), [(2, 50), (120, 0)])
def test_a_position_that_is_a_kilometre_off_shows(outage_s, top_speed_m_s):
    for world in map(World, SEEDS):
        run = Run(top_speed_m_s=top_speed_m_s).see(world).outage(outage_s).see(moved(world, 1e3))
        assert WHOLE_SKY.prn in run.alarmed


def test_other_dopplers_at_the_same_ranges_show():
    world = World(1)
    false = replace(world, offsets_hz={prn: 300 * index for index, prn in enumerate(PRNS)})
    assert Run().see(world).outage(0.3).see(false).alarmed == spoofed()


def test_other_prns_show_but_risen_ones_do_not():
    world, others = World(2), (1, 3, 4, 6, 8, 9)
    assert Run().see(world).outage(1).see(World(2, others)).alarmed == spoofed(others)
    assert Run().see(world).outage(500).see(World(2, PRNS[:4] + others[:4]), 4).quiet
    assert Run().see(World(2, PRNS[:3])).outage(1).see(World(2, others), 4).quiet


def test_a_sky_that_fades_and_returns_one_by_one_is_judged():
    world = World(3, speed_m_s=20)
    for back, alarmed in ((world, set()), (moved(world), spoofed())):
        run = Run().see(world)
        for count in range(7, 0, -1):
            run.see(replace(world, prns=PRNS[:count], cn0_dbhz=31), 4, step_s=1)
        run.outage(10)
        for count in range(1, 9):
            run.see(replace(back, prns=PRNS[:count]), 0.2)
        assert run.see(back).alarmed == alarmed
        assert run.quiet == (not alarmed)


def test_the_alarm_stands_with_the_false_sky_and_ends_with_the_true_one():
    world = World(4)
    false = moved(world, 3e3)
    run = Run().see(world).outage(2).see(false)
    first = len(run.decisions)
    # By the end of this, a vehicle could have reached the false position.
    run.see(false, 300, step_s=1).outage(0.5).see(false)
    assert all(WHOLE_SKY in decision.alarmed() for decision in run.decisions[first:])
    assert run.see(replace(false, prns=(*PRNS, 31))).alarmed == spoofed((*PRNS, 31))
    assert not run.outage(0.5).see(world).alarmed


def test_the_true_sky_may_take_the_false_ones_place_one_by_one():
    world = World(4)
    false = moved(world)
    run = Run().see(world).outage(2).see(false)
    for count in range(1, 9):
        mixed = replace(world, delays_m={prn: false.delays_m[prn] for prn in PRNS[count:]})
        run.see(replace(mixed, prns=PRNS[: count - 1] + PRNS[count:]), 0.1).see(mixed, 4, step_s=1)
        assert run.alarmed >= set(PRNS[count:])
    assert not run.alarmed


def test_a_spoofer_of_some_prns_beside_a_tracked_sky_is_named_alone():
    world = World(5)
    run = Run().see(world).see(replace(world, prns=PRNS[:3]))
    run.see(replace(world, delays_m=dict.fromkeys(PRNS[3:], 9e3)))
    assert run.alarmed == spoofed(PRNS[3:])


@pytest.mark.parametrize(("delay_m", "lasts"), [(300, False), (-300, False), (5000, True)])
def test_one_wrong_range_is_that_satellites_alone(delay_m, lasts):
    world = World(6)
    wrong = replace(world, delays_m={7: delay_m})
    run = Run().see(world).see(replace(world, prns=PRNS[3:])).see(wrong)
    assert run.alarmed == {7}
    assert run.decisions[-1].details == {
        "range_error_m": {"G07": pytest.approx(abs(delay_m), 0.02)}
    }
    assert run.see(wrong, 10, step_s=1).alarmed == ({7} if lasts else set())


def test_reflections_after_a_bridge_are_no_spoofer():
    world = World(7, speed_m_s=14)
    run = Run().see(world).outage(2)
    run.see(replace(world, delays_m={2: 60, 5: 180, 7: 250, 12: 330, 15: 120}), 4)
    assert not any(WHOLE_SKY in decision.alarmed() for decision in run.decisions)
    assert not run.alarmed


def test_false_locks_under_a_jammer_raise_nothing_and_spoil_nothing():
    world = World(8)
    for back, alarmed in ((world, set()), (moved(world), spoofed())):
        run = Run().see(world).outage(0.3).see(World(99, cn0_dbhz=32), 10, step_s=0.5)
        assert run.quiet
        assert run.outage(0.3).see(back).alarmed == alarmed


def test_the_true_sky_may_return_after_a_drag_off():
    world = World(9)
    run = Run().see(world)
    for second in range(1, 31):
        run.see(moved(world, 60 * second), 1, step_s=1)
    assert run.outage(0.5).see(world).quiet


@pytest.mark.parametrize(("outage_s", "prns"), [(700, PRNS), (500, PRNS[:2])])
def test_an_outage_that_cannot_be_judged_is_a_warning(outage_s, prns):
    world = World(1)
    run = Run().see(world).outage(outage_s).see(moved(replace(world, prns=prns)), 5)
    assert run.quiet and run.warnings == ["long_outage"]


def test_one_delay_on_all_satellites_is_a_warning():
    world = World(2)
    run = Run().see(world).outage(2).see(replace(world, delays_m=dict.fromkeys(PRNS, 6e3)))
    assert run.quiet and run.warnings == ["time_step"]
