"""Scatters instances over a surface as blue noise. Needs the `nesots` package."""
import bpy

from . import interface, settings

bl_info = {
    "name": "NESOTS Scatter",
    "description": "Scatter instances as blue noise, and repaint without moving the rest",
    "blender": (3, 4, 0),
    "location": "3D Viewport > Sidebar > NESOTS",
    "category": "Object",
}

CLASSES = [settings.Preferences, settings.Layer, *interface.CLASSES]


def register() -> None:
    for each in CLASSES:
        bpy.utils.register_class(each)
    bpy.types.Scene.nesots_layers = bpy.props.CollectionProperty(type=settings.Layer)
    bpy.types.Scene.nesots_layer = bpy.props.IntProperty(name="Layer")


def unregister() -> None:
    interface.cancel_all()
    del bpy.types.Scene.nesots_layers, bpy.types.Scene.nesots_layer
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
