"""Names for the array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Vectors = dict[str, Floats]
"""Summary vectors by name, one value per simulator step. `DAYS` holds each step's end."""
