"""The range error that each threat causes in each receiver of the user space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from ..detectors.sqm.designs import MonitorDesign
from ..errors import InputError
from ..receiver.code_loop import CodeLoop, lock_points
from ..signals.correlation import correlation_peaks
from .executor import map_unordered

MOST_LOCK_POINTS = 30_000_000


@dataclass(frozen=True, eq=False)
class UserErrors:
    """Signed errors in metres. Columns follow `design.grid_threats()`."""

    receivers: list[CodeLoop]
    absolute_m: np.ndarray
    """One row a receiver."""
    differential_m: np.ndarray
    """Less the reference receiver's error."""
    in_region: np.ndarray
    """One row a protected region, one column a receiver."""

    @property
    def protected(self) -> np.ndarray:
        return self.in_region.any(axis=0)

    def hazardous(self, max_error_m: float, receivers: np.ndarray | None = None) -> np.ndarray:
        """The threats whose differential error is too large in some (protected) receiver."""
        chosen = self.protected if receivers is None else receivers
        return (np.abs(self.differential_m[chosen]) > max_error_m).any(axis=0)


def range_errors_m(design: MonitorDesign, loops: Sequence[CodeLoop]) -> np.ndarray:
    """One row for each of `loops`, which share a front end."""
    peaks = correlation_peaks(
        design.broadcast,
        [None, *design.grid_threats()],
        chip_rate_hz=design.chip_rate_hz,
        front_end=loops[0].front_end,
        adjacent_chips=design.adjacent_chips,
    )
    locks = np.array([lock_points(peaks, loop, design.chip_rate_hz) for loop in loops])
    return (locks[:, 1:] - locks[:, :1]) * design.chip_m


def sweep_users(
    design: MonitorDesign,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> UserErrors:
    """`progress` is told how many receivers are done, and of how many."""
    users = design.users
    receivers = users.receivers()
    if len(receivers) * design.grid_size > MOST_LOCK_POINTS:
        raise InputError(
            f"{len(receivers)} receivers times {design.grid_size} threats is beyond the limit of "
            f"{MOST_LOCK_POINTS:,}; make one of the grids coarser"
        )
    groups = [list(group) for _, group in groupby(receivers, lambda loop: loop.front_end)]
    # The widest bands take longest, so they go first.
    groups = [*reversed(groups), [users.reference]]
    errors: dict[CodeLoop, np.ndarray] = {}
    work = partial(range_errors_m, design)
    for outcome in map_unordered(work, groups, jobs=jobs, scheduler=scheduler):
        errors.update(zip(outcome.item, outcome.result(), strict=True))
        if progress:
            progress(min(len(errors), len(receivers)), len(receivers))
    absolute = np.array([errors[loop] for loop in receivers])
    in_region = np.array([[region.holds(loop) for loop in receivers] for region in users.regions])
    return UserErrors(receivers, absolute, absolute - errors[users.reference], in_region)
