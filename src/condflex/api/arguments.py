"""Turn what a caller passes into arrays, or say what is wrong with it."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from condflex.arrays import Floats
from condflex.errors import CondflexError

UNBOUNDED = 1e9  # what an infinite bound on a recourse variable stands for


def numbers(given: ArrayLike, name: str) -> Floats:
    """An array of finite floats. `name` is the argument's, for the message."""
    if np.ma.is_masked(given):
        raise CondflexError(f"{name} has masked entries; drop or fill them first.")
    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex")
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise CondflexError(f"{name} must be an array of numbers ({error}).") from None
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise CondflexError(f"{name}{place or ''} is {values[*place]}, but must be finite.")
    return values


def rows(given: ArrayLike, name: str, width: int | None = None) -> Floats:
    """A matrix with a row per point. A vector is one row if `width` exceeds 1, else one column."""
    values = numbers(given, name)
    shape = values.shape
    if values.ndim < 2:
        values = values.reshape(-1, 1) if width in (None, 1) else values.reshape(1, -1)
    if values.ndim > 2 or width not in (None, values.shape[1]):
        columns = "" if width is None else f" and {width} column(s)"
        raise CondflexError(f"{name} needs a row per point{columns}, but its shape is {shape}.")
    return values


def positive(given: ArrayLike, name: str, count: int, or_zero: bool = False) -> Floats:
    """`count` positive numbers, from one for all or one each."""
    values = numbers(given, name)
    if values.shape not in ((), (1,), (count,)) or (values < 0 if or_zero else values <= 0).any():
        each = f", or {count} of them" if count > 1 else ""
        number = "0 or a positive number" if or_zero else "a positive number"
        raise CondflexError(f"{name} must be {number}{each}, not {values.tolist()}.")
    return np.broadcast_to(values, count).copy()


def whole(given: int, name: str) -> int:
    if not isinstance(given, Integral) or given < 1:
        raise CondflexError(f"{name} must be a positive whole number, not {given!r}.")
    return int(given)


def box(bounds: ArrayLike | None, name: str = "bounds") -> tuple[Floats, Floats]:
    """The lower and the upper ends of a list of pairs."""
    if bounds is None or not (pairs := numbers(bounds, name)).size:
        return np.zeros(0), np.zeros(0)
    lower, upper = rows(pairs, name, 2).T.copy()
    if (lower > upper).any():
        i = int((lower > upper).argmax())
        raise CondflexError(f"{name}[{i}]: the lower end {lower[i]} exceeds the upper, {upper[i]}.")
    return lower, upper


def open_box(recourse: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    """Like `box`, where an end may be infinite or None.

    Also returns what stands in for those ends (2, variables), with NaN for the others.
    """
    pairs = np.array([] if recourse is None else recourse, dtype=object)
    if not pairs.size or pairs.shape[-1:] != (2,) or pairs.ndim > 2:
        return *box(recourse, "recourse"), np.zeros((2, 0))
    pairs = pairs.reshape(-1, 2)
    is_open = np.equal(pairs, np.array(None)) | (pairs == [-np.inf, np.inf])
    stand_ins = np.where(is_open, [-UNBOUNDED, UNBOUNDED], np.nan)
    return *box(np.where(is_open, stand_ins, pairs).tolist(), "recourse"), stand_ins.T
