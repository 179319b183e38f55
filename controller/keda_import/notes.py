"""What the user must know about an import."""

from typing import Literal, NamedTuple

Kind = Literal["Action", "Check", "Dropped"]


class Note(NamedTuple):
    """`Action`: the scaler is incomplete until it is done. `Check`: a guess or a change of meaning. `Dropped`: not
    carried over. `field` is a path in the ScaledObject, or in the QueueScaler if it has no counterpart."""

    kind: Kind
    field: str
    message: str
