"""Array types and index helpers that the whole core shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
