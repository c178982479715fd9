"""Joins a live test in Python to the C++ CUSUM, as one block."""

from collections.abc import Callable, Mapping

import numpy as np
from gnuradio import gr

from ...compiled import native
from ...conditioning.interval import Status, tracked
from ...detectors.common.sequential_test import SequentialTest
from ...errors import InputError, unknown_name
from ...limits import check_range
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.gnuradio_internals import forward_events
from ..runtime.python_block import ItemBlock
from ..runtime.stream_items import DECISION_ITEM, evidence_item, interval_item
from .cusum import cusum_config

DEFAULT_FALSE_ALARM_HOURS = 1000.0
SHORTEST_HOURS, LONGEST_HOURS = 1e-4, 1e12
METHODS = ("calibrated", "published")


def checked_hours(false_alarm_hours: float) -> float:
    """A detector takes more than a monitor, which gives each of its own a multiple."""
    check_range("false_alarm_hours", false_alarm_hours, SHORTEST_HOURS, 100 * LONGEST_HOURS)
    return false_alarm_hours


def check_method(method: str) -> None:
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)


def chosen_method(
    method: str, tests: Mapping[str, Callable[..., SequentialTest]]
) -> Callable[..., SequentialTest]:
    if method not in tests:
        raise unknown_name("method", method, tests)
    return tests[method]


def require_array(name: str, receiver: Receiver) -> None:
    if receiver.antennas < 2:
        raise InputError(f"{name} needs two or more antennas")


class _Evidence(ItemBlock):
    def __init__(self, name: str, receiver: Receiver, test: SequentialTest) -> None:
        self.item = evidence_item(receiver, test.plan)
        super().__init__(name, [interval_item(receiver)], [self.item])
        self.compute_lock = COMPUTE_LOCK.held
        self._name = name
        self._test = test

    def step(self, inputs: list[np.void], output: np.void) -> None:
        interval = inputs[0]["interval"]
        self.time_s = interval["time_s"]
        rows, slots = tracked(interval), output["slots"]
        output["header"] = (interval["time_s"], interval["duration_s"], self._name)
        slots[:] = 0
        for name in ("prn", "track", "status"):
            slots[name][rows["slot"]] = rows[name]
        if interval["live_antennas"].sum() < self._test.fewest_antennas:
            slots["status"] = Status.RESET
        elif (rows["status"] == Status.VALID).any():
            evidence = self._test.evidence(interval)
            output["values"][rows["slot"]] = evidence.values.reshape(
                len(rows), *output["values"].shape[1:]
            )
            slots["tolerance"][rows["slot"]] = evidence.tolerance
            held = np.minimum(rows["status"], Status.HOLD)
            slots["status"][rows["slot"]] = np.where(evidence.usable, rows["status"], held)


class SequentialDetector(gr.hier_block2):
    """Conditioned intervals in, decisions out; alarms and clears also go to the `events` port."""

    def __init__(self, name: str, receiver: Receiver, test: SequentialTest) -> None:
        super().__init__(
            name,
            gr.io_signature(1, 1, interval_item(receiver).itemsize),
            gr.io_signature(1, 1, DECISION_ITEM.itemsize),
        )
        plan = test.plan
        self.python_block = _Evidence(name, receiver, test)
        self._cusum = native.cusum(
            cusum_config(
                plan.form,
                threshold=plan.threshold,
                width=plan.width,
                window=plan.window,
                largest_increment=plan.largest_increment,
            ),
            detector=name,
            slots=receiver.slots,
            steps=plan.steps,
            satellite_names={it: receiver.signal.satellite_name(it) for it in receiver.signal.prns},
        )
        self.connect(self, self.python_block, self._cusum, self)
        forward_events(self, self._cusum, self.python_block)
