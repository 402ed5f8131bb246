"""The result in the scene: a mesh of points, on which Geometry Nodes put the prototypes."""
from typing import Any, Optional

import bpy
import numpy as np
from mathutils import Matrix
from numpy.typing import NDArray

MODIFIER = "NESOTS"


def _lineage(keywords: dict[str, Any]) -> list[int]:
    """What makes the samples another set altogether if it changes."""
    return [keywords["seed"], len(keywords["classes"])]


def earlier(layer: Any, keywords: dict[str, Any]) -> Optional[dict[str, NDArray[Any]]]:
    """The columns of the layer's last result, where its surface has carried them since."""
    result = layer.result
    record = result.data.get("nesots") if result and result.parent == layer.surface else None
    if record is None or list(record["lineage"]) != _lineage(keywords):
        return None
    columns = {name: np.array(values) for name, values in record["columns"].items()}
    then, now = np.reshape(record["matrix"], (4, 4)), np.array(layer.surface.matrix_world)
    if not np.array_equal(then, now):
        move = now @ np.linalg.pinv(then)
        points = move[:3, :3] @ [columns[axis] for axis in "xyz"] + move[:3, 3:]
        columns.update(zip("xyz", points))
        columns["pdf"] /= abs(np.linalg.det(move)) ** (2 / 3)
    return columns


def _eulers(quaternions: NDArray[Any]) -> NDArray[Any]:
    """In Blender's order XYZ. Half angles keep them accurate where the X axis points up."""
    x, y, z, w = quaternions.T
    total, difference = np.arctan2(x + z, w - y), np.arctan2(z - x, w + y)
    pitch = 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, x + z)) - np.pi / 2
    return np.column_stack([total - difference, pitch, total + difference])


def _node_tree() -> Any:
    tree = bpy.data.node_groups.new("NESOTS Instances", "GeometryNodeTree")
    if hasattr(tree, "interface"):  # From Blender 4.
        for side in "INPUT", "OUTPUT":
            tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    else:
        for sockets in tree.inputs, tree.outputs:
            sockets.new("NodeSocketGeometry", "Geometry")

    def add(kind: str, column: int, row: int) -> Any:
        node = tree.nodes.new(kind)
        node.location = 250 * column, -160 * row
        return node

    place = add("GeometryNodeInstanceOnPoints", 1, 0)
    place.inputs["Pick Instance"].default_value = True
    tree.links.new(add("NodeGroupInput", 0, 0).outputs[0], place.inputs["Points"])
    tree.links.new(place.outputs[0], add("NodeGroupOutput", 2, 0).inputs[0])
    prototypes = add("GeometryNodeCollectionInfo", 0, 1)
    prototypes.name = "Prototypes"
    prototypes.inputs["Separate Children"].default_value = True
    prototypes.inputs["Reset Children"].default_value = True
    tree.links.new(prototypes.outputs[0], place.inputs["Instance"])
    for row, (name, kind, socket) in enumerate([("class", "INT", "Instance Index"),
                                                ("rotation", "FLOAT_VECTOR", "Rotation"),
                                                ("scale", "FLOAT", "Scale")]):
        attribute = add("GeometryNodeInputNamedAttribute", 0, 2 + row)
        attribute.data_type = kind
        attribute.inputs["Name"].default_value = name
        tree.links.new(next(out for out in attribute.outputs if out.enabled), place.inputs[socket])
    return tree


def _points(name: str, samples: Any, origin: NDArray[Any], ids: NDArray[Any]) -> Any:
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(samples))
    mesh.vertices.foreach_set("co", (samples.points - origin).astype(np.float32).ravel())
    for attribute, kind, values in [
            ("rotation", "FLOAT_VECTOR", _eulers(samples.stack("qx", "qy", "qz", "qw"))),
            ("scale", "FLOAT", samples["scale"]), ("class", "INT", samples["class"]),
            ("id", "INT", ids)]:
        mesh.attributes.new(attribute, kind, "POINT").data.foreach_set(
            "vector" if values.ndim == 2 else "value",
            values.astype(np.int32 if kind == "INT" else np.float32).ravel())
    return mesh


def show(layer: Any, samples: Any, keywords: dict[str, Any], matrix: Any) -> None:
    """`matrix` is the surface's as it was sampled. The result becomes the surface's child."""
    ids = samples["id"] if "id" in samples else np.arange(len(samples))
    mesh = _points(layer.name, samples, np.array(matrix.translation), ids)
    # Attributes are floats, and the next run needs the doubles.
    columns = {"id": ids, **{name: samples[name] for name in ("x", "y", "z", "pdf", "class")}}
    mesh["nesots"] = {
        "columns": {name: np.ascontiguousarray(values, float) for name, values in columns.items()},
        "lineage": _lineage(keywords), "matrix": np.array(matrix).ravel()}

    result = layer.result = layer.result or bpy.data.objects.new(layer.name, mesh)
    old, result.data = result.data, mesh
    if old != mesh and old.users == 0:
        bpy.data.meshes.remove(old)
    if not result.users_collection:
        layer.id_data.collection.objects.link(result)
    result.parent = layer.surface
    result.matrix_parent_inverse = matrix.inverted_safe()
    result.matrix_basis = Matrix.Translation(matrix.translation)
    modifier = result.modifiers.get(MODIFIER) or result.modifiers.new(MODIFIER, "NODES")
    if modifier.node_group is None or "Prototypes" not in modifier.node_group.nodes:
        modifier.node_group = _node_tree()
    modifier.node_group.nodes["Prototypes"].inputs["Collection"].default_value = layer.prototypes
