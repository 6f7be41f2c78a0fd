"""The annotations of a kernel: `int`, `float`, and arrays such as `Out[Matrix[np.float32]]`."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

import numpy as np

_Scalar = TypeVar("_Scalar", bound=np.generic)
_Annotation = TypeVar("_Annotation")

Vector = Annotated[np.ndarray[Any, np.dtype[_Scalar]], 1]
Matrix = Annotated[np.ndarray[Any, np.dtype[_Scalar]], 2]
Cube = Annotated[np.ndarray[Any, np.dtype[_Scalar]], 3]
Out = Annotated[_Annotation, "written"]


class Array(NamedTuple):
    dtype: np.dtype
    dimensions: int
    is_written: bool


class Signature(NamedTuple):
    parameters: tuple[Array | type, ...]
    result: type | None


def signature_of(function: Callable[..., Any]) -> Signature:
    *parameters, result = map(_kind, function.__annotations__.values())
    return Signature(tuple(parameters), result)


def _kind(annotation: Any) -> Any:
    if annotation in (int, float, None):
        return annotation
    array, dimensions, *marks = get_args(annotation)
    return Array(np.dtype(get_args(get_args(array)[1])[0]), dimensions, bool(marks))
