"""The getters and setters of `object.hermitri_modifier`.

bpy 4.2 never releases a callback, and crashes at exit if one still leads to bpy. So no global here may.
"""

from typing import Any


def accessors(name: str, numbers: dict[str, int]) -> dict[str, Any]:
    """`numbers` has those of an enum's items, by which Blender gets and sets it."""

    def get_option(group: Any) -> Any:
        from . import stack

        modifier = stack.shown_modifier(group.id_data)
        value = (stack.MODIFIER_DEFAULTS if modifier is None else stack.read_options(modifier))[name]
        return numbers.get(value, 0) if numbers else value

    def set_option(group: Any, value: Any) -> None:
        from . import display, stack

        if numbers:
            value = next(item for item, number in numbers.items() if number == value)
        if (modifier := stack.shown_modifier(group.id_data)) is not None:
            stack.write_options(modifier, {**stack.read_options(modifier), name: value})
            display.refresh([group.id_data])

    return {"get": get_option, "set": set_option}
