"""The engine's shortcuts. Each is taken only where every part of a run allows it.

A part is a step of a scheme, or a channel model. Its class lists what it allows, and a subclass
inherits none of that. So a part that says nothing is run the slow way, which is always right.
A user's function with replicas can also earn two of them, by the checks of `link.symmetries`.
"""

from enum import Flag, auto


class Shortcut(Flag):
    """What may be assumed of a part."""

    NONE = 0
    # It treats users of equal settings exactly alike, so they can share one fitted receiver.
    SHARED_RECEIVER = auto()
    # It is as in Section III, so Theorem 1's formula can rank the training lengths and N.
    THEOREM_1 = auto()
    # Turning the phase of a user's channel only turns its beam, so one precoder serves many blocks.
    TURNED_PHASES = auto()
    # A longer training only sharpens its estimate, so the longest one caps the gross rate.
    TRAINING_CEILING = auto()
    # It turns with the array, and keeps the beams in the span of the estimates: K axes will do.
    REDUCED_DRAWS = auto()


# Of a step that is a fixed formula of the estimate, and prefers no user, phase or antenna.
IMPARTIAL = (
    Shortcut.SHARED_RECEIVER
    | Shortcut.TURNED_PHASES
    | Shortcut.TRAINING_CEILING
    | Shortcut.REDUCED_DRAWS
)


class Part:
    """Something that a shortcut could be wrong about."""

    allows = Shortcut.NONE

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        cls.allows = vars(cls).get("allows", Shortcut.NONE)


def allowed(shortcut: Shortcut, *parts: Part) -> bool:
    """Whether every one of the parts allows it."""
    return all(shortcut in part.allows for part in parts)
