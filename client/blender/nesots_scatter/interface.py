"""The panel, its buttons, and the timer that brings results into the scene."""
import textwrap
import uuid
from typing import Any, Optional

import bpy

from . import instances, settings
from .job import Job
from .request import SetupError, keywords_of

POLL_SECONDS = 0.1
CHARACTER_PIXELS = 7

_running: dict[str, tuple[Job, Any]] = {}  # By the layer's key, each with its surface's matrix.


def _layer(context: Any) -> Any:
    layers, index = context.scene.nesots_layers, context.scene.nesots_layer
    return layers[index] if 0 <= index < len(layers) else None


def _finish(layer: Any, job: Job, matrix: Any) -> None:
    layer.failed, layer.status = job.samples is None, job.error
    if not layer.failed and layer.surface:
        instances.show(layer, job.samples, job.keywords, matrix)
        layer.status = ". ".join([f"{len(job.samples):,} instances", *job.samples.warnings])


def collect() -> Optional[float]:
    """Takes the results of the jobs that have ended. Returns when to look again, if at all."""
    layers = {layer.key: layer for scene in bpy.data.scenes for layer in scene.nesots_layers}
    for key, (job, matrix) in list(_running.items()):
        if key not in layers:
            _cancel(key)
        elif not job.is_alive():
            del _running[key]
            _finish(layers[key], job, matrix)
            if bpy.ops.ed.undo_push.poll():
                bpy.ops.ed.undo_push(message="Scatter")
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()
    return POLL_SECONDS if _running else None


def _cancel(key: str) -> None:
    _running.pop(key)[0].cancel()


def cancel_all() -> None:
    for key in list(_running):
        _cancel(key)
    if bpy.app.timers.is_registered(collect):
        bpy.app.timers.unregister(collect)


class AddLayer(bpy.types.Operator):  # type: ignore[misc]
    """Add a layer on the active object"""

    bl_idname, bl_label, bl_options = "nesots.add_layer", "Add Layer", {"UNDO"}

    def execute(self, context: Any) -> set[str]:
        layer = context.scene.nesots_layers.add()
        layer.name = "Scatter"
        if context.object and context.object.type == "MESH":
            layer.surface = context.object
        context.scene.nesots_layer = len(context.scene.nesots_layers) - 1
        return {"FINISHED"}


class RemoveLayer(bpy.types.Operator):  # type: ignore[misc]
    """Forget the layer. Its instances stay"""

    bl_idname, bl_label, bl_options = "nesots.remove_layer", "Remove Layer", {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return _layer(context) is not None

    def execute(self, context: Any) -> set[str]:
        context.scene.nesots_layers.remove(context.scene.nesots_layer)
        context.scene.nesots_layer = max(context.scene.nesots_layer - 1, 0)
        return {"FINISHED"}


class Scatter(bpy.types.Operator):  # type: ignore[misc]
    """Scatter the layer"""

    bl_idname, bl_label = "nesots.scatter", "Scatter"
    __annotations__ = {
        "keep": bpy.props.BoolProperty(default=True, options={"SKIP_SAVE"},
                                       description="Leave in place what has not changed"),
        "wait": bpy.props.BoolProperty(options={"SKIP_SAVE"},
                                       description="For scripts: return once the result is there"),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return (layer := _layer(context)) is not None and layer.key not in _running

    def execute(self, context: Any) -> set[str]:
        layer = _layer(context)
        try:
            keywords = keywords_of(layer, context.evaluated_depsgraph_get())
        except SetupError as error:
            layer.failed, layer.status = True, str(error)
        else:
            keywords["keep"] = instances.earlier(layer, keywords) if self.keep else None
            self._start(layer, Job(settings.preferences().server.strip(), keywords))
        if layer.failed:
            self.report({"ERROR"}, layer.status)
        return {"CANCELLED" if layer.failed else "FINISHED"}

    def _start(self, layer: Any, job: Job) -> None:
        matrix = layer.surface.matrix_world.copy()
        layer.key, layer.failed, layer.status = uuid.uuid4().hex, False, ""
        job.start()
        if self.wait:
            job.join()
            _finish(layer, job, matrix)
            return
        _running[layer.key] = job, matrix
        if not bpy.app.timers.is_registered(collect):
            bpy.app.timers.register(collect, persistent=True)


class Cancel(bpy.types.Operator):  # type: ignore[misc]
    """End the layer's job, and keep the last result"""

    bl_idname, bl_label = "nesots.cancel", "Cancel"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return (layer := _layer(context)) is not None and layer.key in _running

    def execute(self, context: Any) -> set[str]:
        _cancel(_layer(context).key)
        _layer(context).status = "Cancelled"
        return {"FINISHED"}


class Panel(bpy.types.Panel):  # type: ignore[misc]
    bl_idname, bl_label, bl_category = "NESOTS_PT_scatter", "Scatter", "NESOTS"
    bl_space_type, bl_region_type = "VIEW_3D", "UI"

    def draw(self, context: Any) -> None:
        layout, scene = self.layout, context.scene
        row = layout.row()
        row.template_list("UI_UL_list", "nesots", scene, "nesots_layers", scene, "nesots_layer",
                          rows=2)
        buttons = row.column(align=True)
        buttons.operator(AddLayer.bl_idname, text="", icon="ADD")
        buttons.operator(RemoveLayer.bl_idname, text="", icon="REMOVE")
        if (layer := _layer(context)) is None:
            return
        layout.use_property_split, layout.use_property_decorate = True, False
        layout.prop(layer, "surface")
        layout.prop(layer, "density")
        if layer.density == "GROUP" and layer.surface:
            layout.prop_search(layer, "group", layer.surface, "vertex_groups")
        if layer.density == "IMAGE":
            layout.template_ID(layer, "image", open="image.open")
        for name in ("amount", layer.amount, "prototypes", "align", "spin", "least_scale",
                     "most_scale", "seed"):
            layout.prop(layer, name)
        layout.prop(settings.preferences(), "server")
        self._draw_state(layer, context.region.width / context.preferences.system.ui_scale)

    def _draw_state(self, layer: Any, width: float) -> None:
        row = self.layout.row()
        if layer.key in _running:
            row.label(text=_running[layer.key][0].status)
            row.operator(Cancel.bl_idname)
            return
        row.operator(Scatter.bl_idname)
        if layer.result:
            row.operator(Scatter.bl_idname, text="Start Over").keep = False
        lines = self.layout.column(align=True)
        lines.alert = layer.failed
        for line in textwrap.wrap(layer.status, max(int(width / CHARACTER_PIXELS) - 4, 10)):
            lines.label(text=line, translate=False)


CLASSES = [AddLayer, RemoveLayer, Scatter, Cancel, Panel]
