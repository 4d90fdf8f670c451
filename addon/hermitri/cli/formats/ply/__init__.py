"""PLY."""

from .loading import load as load
from .parsing import PlyFile as PlyFile
from .writing import write as write
