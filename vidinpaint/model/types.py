"""Names for the kinds of array in use. They document; numpy's own promotion rules defeat stricter types."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[Any]  # float32
Mask: TypeAlias = NDArray[Any]  # bool, (height, width); True is removed
