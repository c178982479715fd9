import pytest
from support.verdict_runs import SKY, reads, verdict_events


def summary(*readings, **options):
    last = verdict_events(*readings, duration_s=10, **options)[-1]
    return last["coverage"], last["verdict"]


@pytest.mark.parametrize(
    ("judged", "expected"),
    [
        (lambda time_s: 10, (1.0, "clean")),
        (lambda time_s: 0, (0.0, "unmonitored")),
        (lambda time_s: 1, (1.0, "clean")),
        (lambda time_s: 10 * (time_s > 2), (1.0, "clean")),
        (lambda time_s: 10 * (time_s > 6.5), (0.5, "unmonitored")),
        (lambda time_s: 10 * (time_s <= 8), (0.8, "clean")),
        (lambda time_s: 10 * (time_s < 8), (0.79, "unmonitored")),
        (lambda time_s: 10 if time_s <= 4 else 1, (0.4, "unmonitored")),
    ],
    ids="always never lone start-up late enough short one-is-left".split(),
)
def test_clean_means_that_the_sky_was_watched(judged, expected):
    assert summary(judged=judged) == expected


def test_a_radio_may_take_longer_to_start():
    assert summary(judged=lambda time_s: 10 * (time_s > 6.5), live=True) == (1.0, "clean")


def test_a_detector_can_say_that_the_sky_is_not_judged():
    assert summary(reads("power", SKY, 3.05, share=0, sky_judged=False)) == (0.3, "unmonitored")


def test_an_alarm_is_an_alarm_at_any_coverage():
    assert summary(reads("power", SKY, 1), judged=lambda time_s: 0) == (0.0, "alarm")
