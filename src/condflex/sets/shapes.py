"""The set of one context, at any size. Its size is the flexibility index."""

import math
from dataclasses import dataclass

from condflex.arrays import Floats
from condflex.sets.tape import Tape


@dataclass(frozen=True)
class Image:
    """tape(latent) over a ball (size: squared radius) or a cube (size: half-width)."""

    tape: Tape
    ball: bool = True


@dataclass(frozen=True)
class Ellipsoid:
    """centre + matrix @ latent over a ball. It is never clipped."""

    centre: Floats
    matrix: Floats
    ball = True


@dataclass(frozen=True)
class Box:
    """centre + latent over a cube, clipped to [lower, upper]."""

    centre: Floats
    lower: Floats
    upper: Floats
    ball = False


Shape = Image | Ellipsoid | Box


def radius_for(size: float, ball: bool) -> float:
    """The latent radius of the set of this size. A ball's size is its squared radius."""
    return math.sqrt(size) if ball else size


def size_for(radius: float, ball: bool) -> float:
    """The size of the set of this latent radius."""
    return radius**2 if ball else radius
