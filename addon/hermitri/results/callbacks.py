"""The callbacks of the stored properties.

bpy 4.2 never releases a callback, and crashes at exit if one still leads to bpy. So no global here may.
"""

from collections.abc import Callable
from typing import Any


def can_be_source(link: Any, candidate: Any) -> bool:
    return bool(candidate.type == "MESH" and candidate != link.id_data)


def in_live(name: str) -> Callable[[Any, Any], None]:
    """An update callback that calls the function of this name in `live`."""

    def update(link: Any, context: Any) -> None:
        from . import live

        getattr(live, name)(link, context)

    return update
