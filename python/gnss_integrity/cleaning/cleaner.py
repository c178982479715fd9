"""The mitigator without a flowgraph: antennas in, one stream out."""

from collections.abc import Callable, Sequence

import numpy as np

from ..compiled import native
from ..errors import InputError
from ..mitigation.layout import Layout
from ..mitigation.level import Level
from ..mitigation.removals import Removal, RemovalEvents, Treatment, View
from ..native_config import check_receiver
from ..receiver.description import Receiver
from ..verdicts.events import Event
from .combiner import Combiner
from .excision import Excision, spectrum
from .sky_watch import Sighting

# A jammer is left in if two of three signs agree: nulls on noise, a rise of the output's noise by
# this much, and an empty sky.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_JAMMED_DB = 10.0


def check_one_band(receiver: Receiver) -> None:
    check_receiver(receiver)
    if receiver.second_band is not None:
        raise InputError(
            "the mitigator cleans one band, and this input has two: clean each in a run of its "
            "own, and choose it with --signal"
        )


class Cleaner:
    """Give `add` the antennas' samples in any portions, and call `finish` at the end.

    Together they return one sample for each one given, and sample n stands for the same instant as
    sample n of the antennas. It is returned at most `latency_samples` later. The result does not
    depend on the portions, unless `live` lets the search for spoofers run beside the stream.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        live: bool = False,
        on_event: Callable[[Event], None] = lambda event: None,
        on_step: Callable[[Treatment], None] = lambda treatment: None,
    ) -> None:
        check_one_band(receiver)
        receiver = receiver.families[0]
        layout = self._layout = Layout(receiver)
        self.step_samples, self.latency_samples = layout.step, layout.step + layout.margin
        self.view: View | None = None
        """Of the first step in which the most was removed."""
        self._complaint = ""
        self._on_event, self._on_step = on_event, on_step
        self._judged: Sighting | None = None
        self._window = np.zeros((receiver.antennas, layout.step + 2 * layout.margin), np.complex64)
        self._filled, self.cleaned_samples = layout.margin, 0
        self._combiner = Combiner(receiver, layout, live=live)
        self._excision = Excision(layout)
        self._level, self._events = Level(layout.step_s), RemovalEvents(layout.rate_hz)

    @property
    def wanted_samples(self) -> int:
        """How many more complete the next step."""
        return self._window.shape[1] - self._filled

    def add(self, antennas: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Takes one row an antenna. Values that are not finite count as zero."""
        shapes = {np.shape(row) for row in antennas}
        if len(antennas) != len(self._window) or len(shapes) != 1 or len(shapes.pop()) != 1:
            raise InputError(f"expected {len(self._window)} rows of samples, all of one length")
        steps, done, total = [], 0, len(antennas[0])
        while done < total:
            count = min(self.wanted_samples, total - done)
            rows = [row[done : done + count] for row in antennas]
            native.copy_finite(rows, self._window, self._filled)
            self._filled, done = self._filled + count, done + count
            if not self.wanted_samples:
                steps.append(self._step(self.step_samples))
        return _joined(steps)

    def finish(self) -> np.ndarray:
        steps = []
        while (count := self._filled - self._layout.margin) > 0:
            self._window[:, self._filled :] = 0
            steps.append(self._step(min(count, self.step_samples)))
        self.cancel_search()
        return _joined(steps)

    def cancel_search(self) -> None:
        self._combiner.watch.cancel()

    def _step(self, count: int) -> np.ndarray:
        layout, first = self._layout, self.cleaned_samples
        stream, removals = self._combiner.combine(self._window, first, self._excision.margin)
        samples, cut = self._excision.clean(stream, count, self._level.usual_power)
        removals |= cut
        self._complain(removals)
        treatment = Treatment(removals, self._complaint)
        events = self._events.update(first, first + count, treatment)
        told = any(event.get("state") == "on" for event in events)
        if self.view is None or (told and len(removals) > len(self.view.removed)):
            self._keep_view(samples, tuple(removals) if told else ())
        self._hold_level(samples, count, cleaned=bool(removals) or self._combiner.nulling)
        self._on_step(treatment)
        for event in events:
            self._on_event(event)
        self._window[:, : 2 * layout.margin] = self._window[:, layout.step :]
        self._filled -= layout.step
        self.cleaned_samples += layout.step
        return samples[:count]

    def _hold_level(self, samples: np.ndarray, count: int, *, cleaned: bool) -> None:
        rows = samples.reshape(-1, self._layout.segment)
        powers = native.row_powers(rows)
        whole = max(count // self._layout.segment, 1)
        powers[whole:] = powers[whole - 1]
        gains = self._level.gains(powers, cleaned=cleaned)
        if gains is not None:
            native.scale_rows(rows, gains)

    def _complain(self, removals: dict[str, Removal]) -> None:
        sighting, antennas = self._combiner.sighting, len(self._window)
        if sighting is None or sighting is self._judged:
            return
        self._judged = sighting
        nulls = f"{antennas} antennas can null {antennas - 1}"
        limit = nulls if antennas > 1 else "one antenna can null none"
        nulled = "jammers" in removals and removals["jammers"].broadband
        signs = nulled, self._level.excess_db > _JAMMED_DB, len(sighting.peaks.prns) <= 1
        self._complaint = ""
        if sighting.sky.outnumbered:
            self._complaint = f"there are too many attackers, and a spoofer is left in: {limit}"
        elif sum(signs) >= 2:
            self._complaint = (
                f"the jammers are too many or too strong, and some are left in: {limit}"
            )

    def _keep_view(self, samples: np.ndarray, removed: tuple[str, ...]) -> None:
        layout = self._layout
        raw = self._window[self._combiner.antenna, layout.margin : -layout.margin]
        time_s, weights = self.cleaned_samples / layout.rate_hz, self._combiner.carrier_weights
        self.view = View(time_s, removed, spectrum(raw), spectrum(samples), weights)


def _joined(steps: list[np.ndarray]) -> np.ndarray:
    return steps[0] if len(steps) == 1 else np.concatenate([np.zeros(0, np.complex64), *steps])
