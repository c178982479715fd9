"""Hands a stream's structured items to a function."""

from collections.abc import Callable

import numpy as np

from ..runtime.python_block import PythonBlock


class ItemSink(PythonBlock):
    """`take` gets an array for each input, which is valid only during the call."""

    def __init__(
        self, name: str, item: np.dtype, take: Callable[..., None], *further_items: np.dtype
    ) -> None:
        super().__init__(name, [item, *further_items], [])
        self._take = take

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        count = min(map(len, inputs))
        self._take(*(items[:count] for items in inputs))
        return count, 0
