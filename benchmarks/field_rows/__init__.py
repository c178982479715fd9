"""The situations of field.py: a random draw of each, and the answer that it requires."""

from collections.abc import Callable

from . import jammers, ordinary, spoofers
from .draws import Dice
from .judge import Draw

Row = Callable[[Dice], Draw]

ORDINARY: dict[str, Row] = {row.__name__: row for row in ordinary.ROWS}
ATTACKS: dict[str, Row] = {row.__name__: row for row in (*spoofers.ROWS, *jammers.ROWS)}
ROWS = ORDINARY | ATTACKS


def drawn(name: str, seed: int) -> Draw:
    return ROWS[name](Dice(name, seed))
