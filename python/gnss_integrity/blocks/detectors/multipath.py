"""The multipath detectors that read the conditioner's output.

In each, `false_alarm_hours` is the mean time between this detector's false alarms on one
satellite, and `du_db` the weakest echo worth an alarm, in dB below the direct signal.
"""

from functools import partial

from ...detectors.common.tolerance import Tolerance
from ...detectors.multipath.direction_change import DirectionChangeTest
from ...detectors.multipath.direction_change_published import PublishedDirectionChangeTest
from ...detectors.multipath.rank_one import RankOneTest
from ...detectors.multipath.sam import SamTest
from ...detectors.multipath.sam_published import PublishedSamTest
from ...detectors.multipath.shape_residual import ShapeResidualTest
from ...detectors.multipath.sphericity import SphericityTest
from ...detectors.multipath.sphericity_published import PublishedSphericityTest
from ...limits import DEFAULT_DU_DB
from ...receiver.description import Receiver
from .sequential import (
    DEFAULT_FALSE_ALARM_HOURS,
    SequentialDetector,
    checked_hours,
    chosen_method,
    require_array,
)


class sam(SequentialDetector):
    """Slope asymmetry of the peak. `taps_a_side` counts the prompt."""

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
        taps_a_side: int = 2,
    ) -> None:
        test = chosen_method(method, {"calibrated": SamTest, "published": PublishedSamTest})
        super().__init__(
            "sam",
            receiver,
            test(receiver, checked_hours(false_alarm_hours), Tolerance(du_db), taps_a_side),
        )


class shape_residual(SequentialDetector):
    """Any steady departure of the peak from its expected shape."""

    def __init__(
        self,
        receiver: Receiver,
        *,
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
    ) -> None:
        test = ShapeResidualTest(receiver, checked_hours(false_alarm_hours), Tolerance(du_db))
        super().__init__("shape_residual", receiver, test)


class sphericity(SequentialDetector):
    """Power beside the peak that comes from one direction."""

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
    ) -> None:
        require_array("sphericity", receiver)
        test = chosen_method(
            method, {"calibrated": SphericityTest, "published": PublishedSphericityTest}
        )
        super().__init__(
            "sphericity",
            receiver,
            test(receiver, checked_hours(false_alarm_hours), Tolerance(du_db)),
        )


class rank_one(SequentialDetector):
    """A steady second arrival, from another direction and at another delay."""

    def __init__(
        self,
        receiver: Receiver,
        *,
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
    ) -> None:
        require_array("rank_one", receiver)
        test = RankOneTest(receiver, checked_hours(false_alarm_hours), Tolerance(du_db))
        super().__init__("rank_one", receiver, test)


class direction_change(SequentialDetector):
    """A move of one satellite's signature. "published" is the paper's scalar form, and
    "published_vector" the same with every antenna difference kept."""

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
    ) -> None:
        require_array("direction_change", receiver)
        test = chosen_method(
            method,
            {
                "calibrated": DirectionChangeTest,
                "published": PublishedDirectionChangeTest,
                "published_vector": partial(PublishedDirectionChangeTest, vector=True),
            },
        )
        super().__init__(
            "direction_change",
            receiver,
            test(receiver, checked_hours(false_alarm_hours), Tolerance(du_db)),
        )
