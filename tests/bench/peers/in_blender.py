"""Runs inside Blender: from in.npz to out.npz through the node Distribute Points on Faces."""
import time

import bpy
import numpy as np

given = np.load("in.npz")
mesh = bpy.data.meshes.new("Surface")
mesh.from_pydata(given["vertices"].tolist(), [], given["faces"].tolist())
surface = bpy.data.objects.new("Surface", mesh)
bpy.context.scene.collection.objects.link(surface)
graph = bpy.context.evaluated_depsgraph_get()

tree = bpy.data.node_groups.new("Poisson", "GeometryNodeTree")
for sockets in tree.inputs, tree.outputs:
    sockets.new("NodeSocketGeometry", "Geometry")
chain = [tree.nodes.new(kind) for kind in ("NodeGroupInput", "GeometryNodeDistributePointsOnFaces",
                                           "GeometryNodePointsToVertices", "NodeGroupOutput")]
for before, after in zip(chain, chain[1:]):
    tree.links.new(before.outputs[0], after.inputs[0])
chain[1].distribute_method = "POISSON"
for socket, name in ("Distance Min", "distance"), ("Density Max", "density"), ("Seed", "seed"):
    chain[1].inputs[socket].default_value = given[name].item()
surface.modifiers.new("Poisson", "NODES").node_group = tree

start = time.perf_counter()
graph.update()
seconds = time.perf_counter() - start

vertices = surface.evaluated_get(graph).data.vertices
points = np.empty((len(vertices), 3), np.float32)
vertices.foreach_get("co", points.ravel())
np.savez("out.npz", points=points, seconds=seconds)
