"""Wavefront OBJ and MTL."""

from .loading import load as load
from .parsing import ObjFile as ObjFile
from .writing import write as write
