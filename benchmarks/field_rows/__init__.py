"""The situations of field.py: a random draw of each, and the answer that it requires."""

from collections.abc import Callable

from . import jammers, ordinary, places, signals, spoofers
from .draws import Dice
from .judge import Draw

Row = Callable[[Dice], Draw]

ORDINARY: dict[str, Row] = {
    row.__name__: row for row in (*ordinary.ROWS, *places.ORDINARY_ROWS, *signals.ORDINARY_ROWS)
}
ATTACKS: dict[str, Row] = {
    row.__name__: row
    for row in (*spoofers.ROWS, *jammers.ROWS, *places.ATTACK_ROWS, *signals.ATTACK_ROWS)
}
PLACES = [row.__name__ for row in (*places.ORDINARY_ROWS, *places.ATTACK_ROWS)]
SIGNALS = [row.__name__ for row in (*signals.ORDINARY_ROWS, *signals.ATTACK_ROWS)]
ROWS = ORDINARY | ATTACKS


def drawn(name: str, seed: int) -> Draw:
    return ROWS[name](Dice(name, seed))
