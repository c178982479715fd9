"""The tests of the input's power, and for interference, as blocks."""

import numpy as np
from gnuradio import gr

from ...compiled import native
from ...detectors.common.decision import Decision
from ...detectors.jamming.interference import InterferenceDetector
from ...detectors.jamming.power import DEFAULT_THRESHOLD_DB, PowerMonitor
from ...detectors.spoofing.noise_floor import NoiseFloorTest
from ...detectors.spoofing.takeover import TakeoverTest
from ...limits import check_range
from ...native_config import check_receiver, native_config
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.gnuradio_internals import forward_events
from ..runtime.stream_items import DECISION_ITEM, interval_item, stream_item
from .decision_block import DecisionBlock


class power(DecisionBlock):
    """Alarms when added power costs every satellite `threshold_db` of C/N0, and warns of dead
    antennas, clipping and DC."""

    def __init__(self, receiver: Receiver, *, threshold_db: float = DEFAULT_THRESHOLD_DB) -> None:
        check_range("threshold_db", threshold_db, 1, 60)
        super().__init__("power", interval_item(receiver))
        self.compute_lock = COMPUTE_LOCK.held
        self._monitor = PowerMonitor(receiver, threshold_db)
        self._takeover = TakeoverTest(receiver)

    def decide(self, item: np.void) -> Decision:
        return self._takeover.added_to(self._monitor.update(item["interval"]), item["interval"])


class noise_floor(DecisionBlock):
    """Alarms when the tracked signals make up nearly all of the input's power, as from a
    simulator's file or cable. One input for each family of codes in the receiver's first band."""

    def __init__(self, receiver: Receiver) -> None:
        check_receiver(receiver)
        families = receiver.bands[0]
        super().__init__("noise_floor", *map(interval_item, families))
        self.several_families = len(families) > 1
        self.compute_lock = COMPUTE_LOCK.held
        self._test = NoiseFloorTest(families)

    def decide(self, *items: np.void) -> Decision:
        return self._test.update([item["interval"] for item in items])


class _ScreenBlock(DecisionBlock):
    def __init__(self, receiver: Receiver, excerpts: int, threshold_db: float) -> None:
        # As slice_samples in frame.cc, which rounds a half up.
        samples = int(receiver.sample_rate_hz / 1000 + 0.5)
        fields = ("header", native.screen_header), ("excerpts", "c8", (excerpts, samples))
        super().__init__("interference", stream_item(*fields))
        self._detector = InterferenceDetector(receiver, samples, threshold_db)

    def decide(self, item: np.void) -> Decision:
        header = item["header"]
        return self._detector.update(header, item["excerpts"][: header["excerpts"]])


class interference(gr.hier_block2):
    """Names the kind of interference in the samples and its cost. One complex input an antenna.

    It needs no satellite and no quiet past. It alarms when an ordinary receiver loses
    `threshold_db` of C/N0, and warns of less. Steady broadband noise is left to `power`.
    """

    def __init__(self, receiver: Receiver, *, threshold_db: float = DEFAULT_THRESHOLD_DB) -> None:
        check_range("threshold_db", threshold_db, 1, 60)
        config = native_config(receiver)
        super().__init__(
            "interference",
            gr.io_signature(receiver.antennas, receiver.antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, DECISION_ITEM.itemsize),
        )
        self._screen = native.sample_screen(config, receiver.real_samples)
        excerpts = native.sample_screen.excerpt_count(config)
        self.python_block = _ScreenBlock(receiver, excerpts, threshold_db)
        for antenna in range(receiver.antennas):
            self.connect((self, antenna), (self._screen, antenna))
        self.connect(self._screen, self.python_block, self)
        forward_events(self, self.python_block, self.python_block)
