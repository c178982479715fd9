"""Warnings about each antenna: dead, clipping, or with a DC offset."""

import numpy as np

from .decision import Notice

# An antenna gets a notice at these levels. Chosen; checked by tests/end_to_end/test_arrays.py.
_CLIPPED_SHARE = 0.02
_DC_OVER_NOISE_RATIO = 1.0
# A notice stands until its level has fallen to this share. Chosen; not checked.
_NOTICE_CLEARING_SHARE = 0.25


class AntennaWarnings:
    """Each is given when its cause appears, and again only after that has clearly gone."""

    def __init__(self) -> None:
        self._standing: set[tuple[str, int]] = set()

    def update(self, interval: np.void) -> list[Notice]:
        severities = {}
        columns = (interval[name].tolist() for name in ("live_antennas", "clipped_share", "dc"))
        for antenna, (power, live, clipped, dc) in enumerate(
            zip(interval["power"].tolist(), *columns, strict=True)
        ):
            severities["dead_antenna", antenna] = float(not live or power == 0)
            severities["clipping", antenna] = clipped / _CLIPPED_SHARE
            severities["dc_offset", antenna] = (
                abs(dc) ** 2 / (_DC_OVER_NOISE_RATIO * power) if power else 0
            )
        new = [key for key, level in severities.items() if level >= 1 and key not in self._standing]
        noticed = self._standing.union(new)
        self._standing = {it for it in noticed if severities[it] > _NOTICE_CLEARING_SHARE}
        return [_notice(code, antenna, interval) for code, antenna in new]


def _notice(code: str, antenna: int, interval: np.void) -> Notice:
    messages = {
        "dead_antenna": "hears no satellites and is left out of the tests; "
        "check its cable, and that an active antenna is powered by a bias-tee",
        "clipping": f"clips {interval['clipped_share'][antenna]:.0%} of samples; lower the gain",
        "dc_offset": f"has a DC offset of {abs(interval['dc'][antenna]):.3g}, above its noise; "
        "it is removed, but an LO offset would avoid it",
    }
    return Notice(code, f"antenna {antenna} {messages[code]}", {"antenna": antenna})
