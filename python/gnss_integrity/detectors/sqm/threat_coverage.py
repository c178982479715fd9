"""How much of the threat space a design can see; quick enough for every start."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...receiver.code_loop import Observation
from ...receiver.description import Receiver
from .bank_view import BankView
from .designs import MonitorDesign
from .prediction import predict_live

# Of the noise, for each threat. Chosen; checked by tests/detectors/sqm/test_statistics.py.
_DRAWS = 16


@dataclass(frozen=True)
class Coverage:
    share: float
    """Of all the grid's threats, most of which are TM-C."""
    share_by_model: dict[str, float]


@lru_cache(maxsize=2)
def _through_bank(design: MonitorDesign, receiver: Receiver) -> tuple[BankView, Observation]:
    """A monitor asks twice: whether to run the test, and what it then sees."""
    view = BankView(design, receiver)
    return view, view.observe(design.grid_threats())


def visible_share(design: MonitorDesign, receiver: Receiver) -> Coverage:
    """The share of the grid that one test of a live ratio design is all but sure to detect."""
    # The two askers differ in their false-alarm probability, which the peaks do not depend on.
    view, seen = _through_bank(replace(design, false_alarm_probability=0.1), receiver)
    prediction = predict_live(design, view)
    allowed = design.missed_detection_probability
    visible = prediction.missed_probability(seen.taps, draws=_DRAWS, above=allowed) <= allowed
    parts = np.split(visible, np.cumsum([design.space.size(model) for model in design.models[:-1]]))
    by_model = {model: float(part.mean()) for model, part in zip(design.models, parts, strict=True)}
    return Coverage(float(visible.mean()), by_model)
