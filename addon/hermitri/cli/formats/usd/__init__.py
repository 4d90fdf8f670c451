"""USD."""

from .loading import load as load
from .stage import UsdFile as UsdFile
from .writing import write as write
