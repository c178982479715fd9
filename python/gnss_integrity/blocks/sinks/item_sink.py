"""Hands a stream's structured items to a function."""

from collections.abc import Callable

import numpy as np

from ..runtime.python_block import PythonBlock


class ItemSink(PythonBlock):
    """`take` gets an array that is valid only during the call."""

    def __init__(self, name: str, item: np.dtype, take: Callable[[np.ndarray], None]) -> None:
        super().__init__(name, [item], [])
        self._take = take

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        self._take(inputs[0])
        return len(inputs[0]), 0
