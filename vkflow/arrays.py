"""Names for the array types that the layers share."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Operator: TypeAlias = Callable[[Array], Array]
