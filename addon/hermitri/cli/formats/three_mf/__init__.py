"""3MF."""

from .loading import load as load
from .package import Package as Package
from .writing import write as write
