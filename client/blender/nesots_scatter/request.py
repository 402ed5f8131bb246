"""From a layer to the keywords of `nesots.sample`, which no longer refer to Blender's data."""
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SetupError(Exception):
    """Something that the artist must change."""


def _array(items: Any, name: str, width: int, kind: Any = np.float32) -> NDArray[Any]:
    values = np.empty(len(items) * width, kind)
    items.foreach_get(name, values)
    return values.reshape(-1, width)


def _weights(layer: Any, mesh: Any) -> NDArray[Any]:
    group = layer.surface.vertex_groups.get(layer.group)
    if group is None:
        raise SetupError(f"Choose one of the vertex groups of {layer.surface.name}")
    index, weights = group.index, np.zeros(len(mesh.vertices))
    for vertex in mesh.vertices:
        for member in vertex.groups:
            if member.group == index:
                weights[vertex.index] = member.weight
    return weights


def _pixels(image: Any) -> NDArray[Any]:
    """As they are now, saved or not, with the top row first."""
    if image is None or image.size[0] == 0:
        raise SetupError("Choose an image that has pixels")
    if image.source == "TILED":
        raise SetupError(f"Blender gives add-ons only the first tile of {image.name}")
    values = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(values)
    pixels: NDArray[Any] = values.reshape(image.size[1], image.size[0], -1)[::-1]
    if image.is_float:
        return pixels[..., :3]  # Linear, and already times alpha.
    if image.colorspace_settings.name == "sRGB":
        pixels = np.rint(255 * pixels).astype(np.uint8)
    return pixels


def _surface(layer: Any, mesh: Any, matrix: NDArray[Any]) -> dict[str, Any]:
    if mesh is None or len(mesh.polygons) == 0:
        raise SetupError(f"{layer.surface.name} has no faces")
    mesh.calc_loop_triangles()
    vertices = _array(mesh.vertices, "co", 3) @ matrix[:3, :3].T + matrix[:3, 3]
    order = [0, 2, 1] if np.linalg.det(matrix) < 0 else [0, 1, 2]  # Mirrored faces still look out.
    triangles = _array(mesh.loop_triangles, "vertices", 3, np.int32)[:, order]
    if layer.density == "GROUP":
        return {"mesh": (vertices, triangles), "density": _weights(layer, mesh),
                "weights_per": "vertex"}
    if layer.density == "IMAGE":
        if mesh.uv_layers.active is None:
            raise SetupError(f"{layer.surface.name} has no UVs for the image")
        loops = _array(mesh.loop_triangles, "loops", 3, np.int32)[:, order]
        uvs = _array(mesh.uv_layers.active.data, "uv", 2)[loops]
        return {"mesh": (vertices, triangles, uvs), "density": _pixels(layer.image)}
    return {"mesh": (vertices, triangles)}


def keywords_of(layer: Any, depsgraph: Any) -> dict[str, Any]:
    """For the surface in world space, with its modifiers, shape keys and pose."""
    if layer.surface is None:
        raise SetupError("Choose a surface")
    prototypes = layer.prototypes
    classes = len(prototypes.objects) + len(prototypes.children) if prototypes else 0
    if classes == 0:
        raise SetupError("Choose a collection with the objects to instance")
    if {layer.surface, layer.result} & set(prototypes.all_objects):
        raise SetupError(f"Move the surface and its scatter out of {prototypes.name}")
    evaluated = layer.surface.evaluated_get(depsgraph)
    try:
        mesh = evaluated.to_mesh(preserve_all_data_layers=True, depsgraph=depsgraph)
        surface = _surface(layer, mesh, np.array(evaluated.matrix_world))
    finally:
        evaluated.to_mesh_clear()
    return {**surface, layer.amount: getattr(layer, layer.amount), "seed": layer.seed,
            "classes": [1] * classes, "up": "z", "align": layer.align, "spin": layer.spin,
            "scale": sorted([layer.least_scale, layer.most_scale]),
            "columns": ["qx", "qy", "qz", "qw", "pdf", "class", "scale", "id?"]}
