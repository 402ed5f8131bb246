"""What the artist chooses."""
from typing import Any

import bpy
from bpy.props import (BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty,
                       StringProperty)


class Preferences(bpy.types.AddonPreferences):  # type: ignore[misc]
    """The server is not in the scene, so that someone else's file cannot choose it."""

    bl_idname = __package__
    __annotations__ = {"server": StringProperty(
        name="Server",
        description="HOST:PORT. If empty, NESOTS_SERVER, or else a server on this machine")}

    def draw(self, _context: Any) -> None:
        self.layout.prop(self, "server")


def _has_surface(_layer: Any, thing: Any) -> bool:
    return thing.type in ("MESH", "CURVE", "SURFACE", "FONT", "META")


class Layer(bpy.types.PropertyGroup):  # type: ignore[misc]
    """One scatter. Blender finds properties among the annotations, where mypy wants types."""

    __annotations__ = {
        "surface": PointerProperty(name="Surface", type=bpy.types.Object, poll=_has_surface),
        "density": EnumProperty(name="Density", items=[
            ("EVEN", "Even", "The same everywhere"),
            ("GROUP", "Vertex Group", "Painted weights"),
            ("IMAGE", "Image", "A picture's luminance times its alpha, through the active UVs")]),
        "group": StringProperty(name="Group"),
        "image": PointerProperty(name="Image", type=bpy.types.Image),
        "amount": EnumProperty(name="Amount", items=[
            ("count", "Count", "Exactly so many. Those that are painted out go elsewhere"),
            ("per_area", "Per Area", "So many to a unit of area where the density is 1")]),
        "per_area": FloatProperty(name="Per Area", default=10, min=1e-9, precision=3),
        "count": IntProperty(name="Count", default=1000, min=1, soft_max=1_000_000),
        "prototypes": PointerProperty(
            name="Instances", type=bpy.types.Collection,
            description="Each of its objects is a class, with an equal share and its own spacing"),
        "align": FloatProperty(name="Align", default=1, min=0, max=1, subtype="FACTOR",
                               description="From upright at 0 to the surface's normal at 1"),
        "spin": BoolProperty(name="Spin", default=True, description="Turn each one at random"),
        "least_scale": FloatProperty(name="Scale From", default=1, min=0.0001),
        "most_scale": FloatProperty(name="To", default=1, min=0.0001),
        "seed": IntProperty(name="Seed", default=1, min=0),
        "result": PointerProperty(name="Result", type=bpy.types.Object),
        "key": StringProperty(description="Finds the layer again once its job has ended"),
        "status": StringProperty(),
        "failed": BoolProperty(),
    }


def preferences() -> Any:
    return bpy.context.preferences.addons[__package__].preferences
