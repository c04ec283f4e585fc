"""Arguments of the broadcasting functions: flattened for the calculation, and checked against ranges."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calculations.arrays import SLACK, Array, clip
from calculations.decimals import inwards
from calculations.errors import RefusedError

Shape = tuple[int, ...]


def as_array(name: str, argument: ArrayLike) -> Array:
    try:
        return np.asarray(argument, dtype=np.float64)
    except (TypeError, ValueError):
        raise RefusedError(name, f"{name} must be a number or an array of numbers.") from None


def broadcast(**arguments: ArrayLike) -> list[Array]:
    arrays = [as_array(name, argument) for name, argument in arguments.items()]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in zip(arguments, arrays, strict=True))
        raise RefusedError(list(arguments)[-1], f"The shapes of {shapes} do not match.") from None


def flattened(**arguments: ArrayLike) -> tuple[Shape, list[Array]]:
    """Scalars and strided arrays can take other routines in NumPy, which differ in the last bit."""
    arrays = broadcast(**arguments)
    return arrays[0].shape, [array.flatten() for array in arrays]


def shaped(values: Array, shape: Shape) -> Any:
    """A float for scalar arguments, otherwise an array of their shape."""
    return values.reshape(shape) if shape else values.item()


def require(
    name: str, values: Array, low: Array | float, high: Array | float, unit: str, of: str = ""
) -> Array:
    """The values, or a refusal of the first that is out of range or NaN. `of` says whose range it is."""
    outside = np.flatnonzero(~((values >= low - SLACK) & (values <= high + SLACK)))
    if outside.size:
        value, least, most = (
            float(np.broadcast_to(item, values.shape).flat[outside[0]]) for item in (values, low, high)
        )
        unit = unit and f" {unit}"
        raise RefusedError(
            name,
            f"{name} {value:.10g}{unit} is out of range{of and f' for {of}'}. "
            f"Allowed: {inwards(least, most, 6)}{unit}.",
        )
    return clip(values, low, high)
