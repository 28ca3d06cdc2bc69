"""The parts that a case file can name as its `shape`."""

from ._block import Block
from ._cone import Cone
from ._spindle import Spindle

SHAPES: dict[str, type] = {
    "block": Block,
    "cone": Cone,
    "spindle": Spindle,
}
