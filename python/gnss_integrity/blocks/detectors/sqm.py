"""The evil-waveform detectors, which test sliding coherent sums of the conditioner's peaks.

In both, `averaging_s` is one to four times from 0.1 to 3 s that run side by side,
`false_alarm_hours` the mean time between this detector's false alarms on one satellite, and
`du_db` the weakest echo worth an alarm: echoes far below it are tolerated.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...detectors.common.decision import Decision
from ...detectors.sqm.designs import RATIO_FAMILIES, MonitorDesign
from ...detectors.sqm.live_designs import (
    DEFAULT_AVERAGING_S,
    ratio_design,
    sqm2b_design,
    timing_fields,
)
from ...detectors.sqm.monitor import SqmMonitor
from ...detectors.sqm.sliding_sums import sum_lengths
from ...detectors.sqm.sum_tests import (
    TOLERANT_TESTS,
    PublishedRatios,
    PublishedSqm2b,
    StoredSqm2b,
    SumTest,
    TolerantRatios,
)
from ...detectors.sqm.threat_coverage import visible_share
from ...errors import InputError, unknown_name
from ...limits import DEFAULT_DU_DB
from ...receiver.description import Receiver
from ...signals.threats import ICAO_L1_SPACE
from ...verdicts.events import COVERAGE_CODE, Event, make_warning
from ..runtime.stream_items import interval_item
from .decision_block import DecisionBlock
from .sequential import DEFAULT_FALSE_ALARM_HOURS, check_method, checked_hours


class _SqmBlock(DecisionBlock):
    def __init__(self, name: str, receiver: Receiver, test: SumTest, lengths: np.ndarray) -> None:
        super().__init__(name, interval_item(receiver))
        self._monitor = SqmMonitor(name, receiver, test, lengths)

    def decide(self, item: np.void) -> Decision:
        return self._monitor.update(item["interval"])


class sqm_ratio(_SqmBlock):
    """The simple, difference and sum ratio tests, or those of them named in `families`.

    `test` may also be "chi-square" or "matched-bank". The taps are `tap_pairs` pairs (4, or as
    many as fit) `tap_step_chips` apart (one independent sample). `opening_events` says what
    share of the threat space the calibrated ratio tests see with them.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
        averaging_s: float | Sequence[float] = DEFAULT_AVERAGING_S,
        test: str = "ratio",
        families: Sequence[str] = RATIO_FAMILIES,
        tap_step_chips: float | None = None,
        tap_pairs: int | None = None,
    ) -> None:
        published, lengths = _is_published(method), sum_lengths(averaging_s)
        if not isinstance(test, str) or test not in TOLERANT_TESTS:
            raise unknown_name("test", test, TOLERANT_TESTS)
        if published and test != "ratio":
            raise InputError(f"the {test} test has no published form")
        design = ratio_design(
            receiver,
            tap_step_chips=tap_step_chips,
            tap_pairs=tap_pairs,
            families=tuple(
                map(str, families if isinstance(families, list | tuple) else [families])
            ),
            du_db=du_db,
            **timing_fields(checked_hours(false_alarm_hours), lengths),
        )
        form: Callable[..., SumTest] = TOLERANT_TESTS[test]
        if published:
            form = PublishedRatios
        super().__init__("sqm_ratio", receiver, form(receiver, design), lengths)
        self.opening_events = [_coverage_event(receiver, design, running=True)]


class sqm2b(_SqmBlock):
    """SQM2b with the taps of a `preset`: "rims-c", "novatel-g3", "esa-l1" or "esa-l5".

    The default is the one for the signal that is nearest in bandwidth. With a `procedure`,
    "statistics" or "series", the thresholds are those in the receiver's calibration, and so are
    the preset and the averaging time.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
        averaging_s: float | Sequence[float] | None = None,
        preset: str | None = None,
        procedure: str | None = None,
    ) -> None:
        published = _is_published(method)
        if procedure is not None and receiver.spread:
            preset = _stored("preset", preset, receiver.spread.sqm2b_preset)
            averaging_s = _stored("averaging_s", averaging_s, receiver.spread.sqm2b_averaging_s)
        lengths = sum_lengths(DEFAULT_AVERAGING_S if averaging_s is None else averaging_s)
        timing = timing_fields(checked_hours(false_alarm_hours), lengths)
        design = sqm2b_design(receiver, preset, du_db=du_db, **timing)
        test: SumTest
        if procedure is not None:
            test = StoredSqm2b(receiver, design, procedure)
        else:
            test = (PublishedSqm2b if published else TolerantRatios)(receiver, design)
        super().__init__("sqm2b", receiver, test, lengths)


def _is_published(method: str) -> bool:
    check_method(method)
    return method == "published"


def _stored(name: str, given: Any, stored: Any) -> Any:
    if given is not None and not np.array_equal(np.ravel(given), [stored]):
        raise InputError(f"the calibration's thresholds are for {name} {stored}, not {given}")
    return stored


def sees_threats(receiver: Receiver) -> bool:
    """Whether the default ratio tests are of any use on this receiver."""
    return _rounded_share(receiver, ratio_design(receiver)) > 0


def idle_coverage_event(receiver: Receiver) -> Event:
    """What a monitor without `sqm_ratio` says at its start."""
    return _coverage_event(receiver, ratio_design(receiver), running=False)


def _rounded_share(receiver: Receiver, design: MonitorDesign) -> float:
    return round(visible_share(design, receiver).share, 2)


def _coverage_event(receiver: Receiver, design: MonitorDesign, *, running: bool) -> Event:
    share = _rounded_share(receiver, design)
    space = "ICAO" if design.space.lags_chips == ICAO_L1_SPACE.lags_chips else "proposed L5"
    message = (
        f"at {receiver.bandwidth_hz / 1e6:.4g} MHz of bandwidth the ratio tests "
        f"{'can' if running or not share else 'are off; they could'} see "
        f"{f'{share:.0%}' if share else 'none'} of the {space} threat space of evil waveforms "
        f"({design.cn0_dbhz:g} dB-Hz, {design.averaging_s:g} s)"
    )
    return make_warning(0.0, COVERAGE_CODE, message, share=share if running else 0.0)
