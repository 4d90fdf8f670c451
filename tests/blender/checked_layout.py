"""Draw a panel or a menu without a window, checking every call against Blender's own definition of a layout."""

from types import SimpleNamespace

from scenes import bpy


class CheckedLayout:
    def __init__(self, drawn):
        vars(self)["drawn"] = drawn

    def __setattr__(self, name, value):
        check_value(bpy.types.UILayout.bl_rna.properties[name], value)

    def __getattr__(self, name):
        parameters = bpy.types.UILayout.bl_rna.functions[name].parameters
        required = [each.identifier for each in parameters if each.is_required and not each.is_output]

        def call(*arguments, **keywords):
            for key, value in (dict(zip(required, arguments, strict=True)) | keywords).items():
                check_value(parameters[key], value)
            if name == "label":
                self.drawn.labels.append(keywords["text"])
            elif name in ("prop", "prop_search", "prop_enum"):
                self.drawn.properties[arguments[1]] = arguments[0].bl_rna.properties[arguments[1]]
            elif name == "menu":
                draw(getattr(bpy.types, arguments[0]).draw)
            elif name == "operator":
                category, operator = arguments[0].split(".")
                button = CheckedButton(getattr(getattr(bpy.ops, category), operator).get_rna_type())
                self.drawn.buttons.append((arguments[0], vars(button)["values"]))
                return button
            return CheckedLayout(self.drawn)

        return call


class CheckedButton:
    def __init__(self, definition):
        vars(self).update(definition=definition, values={})

    def __setattr__(self, name, value):
        check_value(self.definition.properties[name], value)
        self.values[name] = value


def check_value(definition, value):
    if definition.type == "ENUM":
        assert value in definition.enum_items
    elif definition.type != "POINTER":
        assert isinstance(value, {"BOOLEAN": bool, "INT": int, "FLOAT": int | float, "STRING": str}[definition.type])


def draw(function, **attributes):
    """What `function` draws: its labels, properties and buttons."""
    drawn = SimpleNamespace(labels=[], properties={}, buttons=[])
    function(SimpleNamespace(layout=CheckedLayout(drawn), **attributes), bpy.context)
    return drawn


def in_viewport():
    window = bpy.context.window_manager.windows[0]
    return bpy.context.temp_override(window=window, area=next(a for a in window.screen.areas if a.type == "VIEW_3D"))
