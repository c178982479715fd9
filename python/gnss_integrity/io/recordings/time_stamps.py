"""Tells lost samples from the jitter of a recorder's time stamps."""

from collections.abc import Sequence

import numpy as np

# Two time stamps, each rounded to a microsecond, can differ by this much with no gap.
_ROUNDING_S = 2e-6
# A stamp may be cut to whole seconds. A clock that steps further back was set.
_MOST_JITTER_S = 1.0
# The largest of a few steps back falls short of the jitter's range.
_JITTER_MARGIN = 3.0
# The computer's clock against the radio's.
_MOST_DRIFT = 200e-6
_FEWEST_STEPS_FOR_DRIFT = 3


def losses_s(starts: Sequence[int], late_s: Sequence[float], rate_hz: float) -> list[float]:
    """The time lost between each stamp and the next; negative where the clock was set back.

    `late_s` is how far each stamp lies behind the time that the samples before it account for.
    Samples are never gained, so the steps back show how far the stamps jitter.
    """
    steps_s = np.diff(np.array(late_s, float))
    spans_s = np.diff(np.array(starts, float)) / rate_hz
    if (spans_s > 0).sum() >= _FEWEST_STEPS_FOR_DRIFT:
        drift = np.median(steps_s[spans_s > 0] / spans_s[spans_s > 0])
        steps_s -= drift * spans_s * (abs(drift) < _MOST_DRIFT)
    jitter_s = -steps_s[steps_s > -_MOST_JITTER_S].min(initial=0)
    certain = (steps_s > max(_JITTER_MARGIN * jitter_s, _ROUNDING_S)) | (steps_s <= -_MOST_JITTER_S)
    return [float(step_s) for step_s in steps_s * certain]
