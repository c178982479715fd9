"""The receivers that users may have, and the regions of them that a monitor must protect.

None of the default regions was checked against ICAO Annex 10.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, unknown_name
from ..limits import check_range
from ..signals.filters import FrontEndFilter
from ..signals.threats import steps
from .code_loop import DISCRIMINATORS, CodeLoop

MOST_RECEIVERS = 20_000
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Region:
    """A convex polygon of receivers with one discriminator."""

    name: str
    discriminator: str
    corners: tuple[tuple[float, float], ...]
    """(bandwidth in Hz, spacing in chips), in order around the outline."""

    def __post_init__(self) -> None:
        if self.discriminator not in DISCRIMINATORS:
            raise unknown_name("discriminator", self.discriminator, DISCRIMINATORS)
        check_range("the number of corners", len(self.corners), 1, 100)
        for bandwidth_hz, spacing_chips in self.corners:
            CodeLoop(FrontEndFilter(bandwidth_hz), spacing_chips)
        points = np.array(self.corners) / (1e6, 1)
        edges = np.roll(points, -1, axis=0) - points
        to_corners = points - points[:, None]
        sides = edges[:, :1] * to_corners[..., 1] - edges[:, 1:] * to_corners[..., 0]
        if sides.min() < -_ROUNDING and sides.max() > _ROUNDING:
            raise InputError(
                f"the corners of region {self.name!r} do not go round a convex shape; "
                "put them in order, or split the region"
            )

    @classmethod
    def box(
        cls,
        name: str,
        discriminator: str,
        bandwidths_hz: tuple[float, float],
        spacings_chips: tuple[float, float],
    ) -> "Region":
        (narrow, wide), (close, far) = bandwidths_hz, spacings_chips
        corners = (narrow, close), (narrow, far), (wide, far), (wide, close)
        return cls(name, discriminator, corners)

    def spacing_limits(self, bandwidth_hz: float) -> tuple[float, ...]:
        """The least and greatest spacing at a bandwidth; empty outside the region."""
        hits = [spacing for corner_hz, spacing in self.corners if corner_hz == bandwidth_hz]
        for (from_hz, start), (to_hz, end) in zip(
            self.corners, (*self.corners[1:], self.corners[0]), strict=True
        ):
            if min(from_hz, to_hz) < bandwidth_hz < max(from_hz, to_hz):
                hits.append(start + (end - start) * (bandwidth_hz - from_hz) / (to_hz - from_hz))
        return (round(min(hits), 9), round(max(hits), 9)) if hits else ()

    def holds(self, loop: CodeLoop) -> bool:
        limits = self.spacing_limits(loop.front_end.bandwidth_hz)
        if not limits or loop.discriminator != self.discriminator:
            return False
        return limits[0] - _ROUNDING <= loop.spacing_chips <= limits[1] + _ROUNDING


def butterworth_loop(
    bandwidth_hz: float, spacing_chips: float, discriminator: str = "early-late"
) -> CodeLoop:
    """A user's or a reference station's receiver, behind a sixth-order filter."""
    front_end = FrontEndFilter(bandwidth_hz, filter="butterworth")
    return CodeLoop(front_end, spacing_chips, discriminator=discriminator)


@dataclass(frozen=True, kw_only=True)
class UserSpace:
    bandwidths_hz: tuple[float, ...]
    spacings_chips: tuple[float, ...]
    regions: tuple[Region, ...]
    reference: CodeLoop
    """The receiver that makes the differential corrections."""

    def __post_init__(self) -> None:
        check_range("the number of protected regions", len(self.regions), 1, 100)
        if len({region.name for region in self.regions}) < len(self.regions):
            raise InputError("each protected region needs a name of its own")
        count = len(self.bandwidths_hz) * len(self.spacings_chips)
        check_range("user bandwidths times user spacings", count, 1, MOST_RECEIVERS)
        for bandwidth_hz in self.bandwidths_hz:
            FrontEndFilter(bandwidth_hz)
        for spacing_chips in self.spacings_chips:
            CodeLoop(self.reference.front_end, spacing_chips)

    @property
    def discriminators(self) -> list[str]:
        used = {"early-late", *(region.discriminator for region in self.regions)}
        return [name for name in DISCRIMINATORS if name in used]

    def grid_spacings_chips(self, discriminator: str) -> list[float]:
        """Double delta is searched only as far out as its regions go."""
        spacings = sorted(set(self.spacings_chips))
        if discriminator == "early-late":
            return spacings
        regions = [region for region in self.regions if region.discriminator == discriminator]
        widest = max(spacing for region in regions for _, spacing in region.corners)
        return [spacing for spacing in spacings if spacing <= widest] or spacings[:1]

    def receivers(self) -> list[CodeLoop]:
        """The grid, and the outline of each region, where the worst errors tend to lie."""
        points = {
            (bandwidth_hz, spacing, discriminator)
            for discriminator in self.discriminators
            for spacing in self.grid_spacings_chips(discriminator)
            for bandwidth_hz in self.bandwidths_hz
        }
        for region in self.regions:
            for bandwidth_hz in {*self.bandwidths_hz, *(corner[0] for corner in region.corners)}:
                if limits := region.spacing_limits(bandwidth_hz):
                    inside = [d for d in self.spacings_chips if limits[0] < d < limits[1]]
                    points |= {(bandwidth_hz, d, region.discriminator) for d in (*limits, *inside)}
        return [butterworth_loop(*point) for point in sorted(points)]


USER_SPACES = {
    "gps-l1ca": UserSpace(
        bandwidths_hz=steps(2e6, 24e6, 2e6),
        spacings_chips=(0.045, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.21, 0.24, 0.3, 0.4, 0.5, 0.6,
                        0.7, 0.85, 1.0, 1.1),
        regions=(
            Region.box("E-L 1", "early-late", (2e6, 7e6), (0.045, 1.1)),
            Region.box("E-L 2", "early-late", (7e6, 16e6), (0.045, 0.21)),
            Region.box("E-L 3", "early-late", (16e6, 20e6), (0.045, 0.12)),
            Region.box("E-L 4", "early-late", (20e6, 24e6), (0.08, 0.12)),
            Region("DD 1", "double-delta", ((2e6, 0.2), (2e6, 0.6), (7e6, 0.6), (7e6, 0.1))),
            Region("DD 2", "double-delta", ((7e6, 0.1), (7e6, 0.24), (14e6, 0.24), (14e6, 0.07),
                                            (13e6, 0.045), (9.75e6, 0.045))),
            Region.box("DD 3", "double-delta", (14e6, 16e6), (0.07, 0.24)),
        ),
        reference=butterworth_loop(16e6, 0.1023),
    ),
    # The spaces and regions of the other two signals are our own assumptions.
    "gps-l5q": UserSpace(
        bandwidths_hz=steps(12e6, 24e6, 2e6),
        spacings_chips=steps(0.1, 1.2, 0.1),
        regions=(
            Region.box("E-L 1", "early-late", (12e6, 18e6), (0.1, 0.6)),
            Region.box("E-L 2", "early-late", (12e6, 18e6), (0.6, 1.2)),
            Region.box("E-L 3", "early-late", (18e6, 24e6), (0.1, 0.6)),
            Region.box("E-L 4", "early-late", (18e6, 24e6), (0.6, 1.2)),
        ),
        reference=butterworth_loop(24e6, 0.5),
    ),
    "galileo-e1c": UserSpace(
        bandwidths_hz=steps(4e6, 24e6, 2e6),
        spacings_chips=(0.045, 0.06, 0.08, 0.1, 0.12, 0.16, 0.21, 0.3),
        regions=(Region.box("E-L 1", "early-late", (12e6, 24e6), (0.08, 0.12)),),
        reference=butterworth_loop(24e6, 0.1),
    ),
}  # fmt: skip
# The receivers of the C/A code are the same, whichever system sends it.
USER_SPACES |= dict.fromkeys(("sbas-l1", "qzss-l1ca"), USER_SPACES["gps-l1ca"])
