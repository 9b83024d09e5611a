"""Whether the members of a wrapping ring all lie in one segment, in `&`, `|` and `~`.

They do unless, going round, one meets a member, a broken hop, a member and a broken hop.
"""

from collections.abc import Mapping, Sequence

from monitor.prediction.model import B, balanced
from nodes.fddi.wiring import Cable

# Whether a stretch holds one, two, three and four things that are members and breaks by turns.
Turns = tuple[B, B, B, B]
# Those that start with a member, and those that start with a break.
Stretch = tuple[Turns[B], Turns[B]]


def is_sound(cable: Cable, up: Mapping[str, B]) -> B:
    there, back = cable.fibres
    return up[there] & up[back]


def one_segment(places: Sequence[tuple[B, B]]) -> B:
    """`places` says for each place round the ring whether a member is there, and whether the hop
    after it is broken. With no member at all there is no ring.
    """
    never = places[0][0] & ~places[0][0]
    stretches: list[Stretch[B]] = [
        ((member, member & broken, never, never), (broken, never, never, never))
        for member, broken in places
    ]
    from_member, from_break = balanced(_then, stretches)
    return from_member[0] & ~from_member[3] & ~from_break[3]


def _then(first: Stretch[B], second: Stretch[B]) -> Stretch[B]:
    return _extend(first[0], second[0], second[1]), _extend(first[1], second[1], second[0])


def _extend(first: Turns[B], same: Turns[B], other: Turns[B]) -> Turns[B]:
    """After an even number of turns the same kind of thing is due, and otherwise the other."""
    one, two, three, four = first
    return (
        one | same[0],
        two | same[1] | one & other[0],
        three | same[2] | one & other[1] | two & same[0],
        four | same[3] | one & other[2] | two & same[1] | three & other[0],
    )
