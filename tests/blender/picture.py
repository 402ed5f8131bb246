"""Renders docs/blender.jpg with the installed add-on: blender --background --python picture.py"""
from pathlib import Path

import bpy
import numpy as np
from PIL import Image

scene, shapes = bpy.context.scene, bpy.ops.mesh
bpy.ops.preferences.addon_enable(module="nesots_scatter")
bpy.data.batch_remove(list(bpy.data.objects))


def coloured(*rgb):
    material = bpy.data.materials.new("Colour")
    material.diffuse_color = *rgb, 1
    bpy.context.object.data.materials.append(material)
    return bpy.context.object


def add_layer(per_area, align, *prototypes):
    bpy.context.view_layer.objects.active = ground
    bpy.ops.nesots.add_layer()
    layer = scene.nesots_layers[-1]
    layer.amount, layer.per_area = "per_area", per_area
    layer.align, layer.least_scale, layer.most_scale = align, 0.7, 1.3
    layer.density, layer.group = "GROUP", "Paint"
    layer.prototypes = bpy.data.collections.new("Prototypes")
    for each in prototypes:
        each.data.transform(each.matrix_world)
        each.users_collection[0].objects.unlink(each)
        layer.prototypes.objects.link(each)


def render(weight):
    for vertex in ground.data.vertices:
        paint.add([vertex.index], weight(*vertex.co.xy), "REPLACE")
    ground.data.update()
    for scene.nesots_layer in range(len(scene.nesots_layers)):
        bpy.ops.nesots.scatter(wait=True)
    bpy.ops.render.render(write_still=True)
    return np.array(Image.open(scene.render.filepath).convert("RGB"))


shapes.primitive_grid_add(x_subdivisions=80, y_subdivisions=80, size=20)
ground = coloured(0.42, 0.36, 0.2)
paint = ground.vertex_groups.new(name="Paint")
for vertex in ground.data.vertices:
    vertex.co.z = np.sin(0.45 * vertex.co.x + 1) * np.cos(0.35 * vertex.co.y)
bpy.ops.object.shade_smooth()
shapes.primitive_cone_add(vertices=8, radius1=0.22, depth=0.9, location=(0, 0, 0.45))
fir = coloured(0.02, 0.13, 0.04)
shapes.primitive_ico_sphere_add(radius=0.24, location=(0, 0, 0.22))
add_layer(1.2, 0, fir, coloured(0.55, 0.17, 0.02))
shapes.primitive_cone_add(vertices=4, radius1=0.05, depth=0.16, location=(0, 0, 0.08))
add_layer(14, 1, coloured(0.15, 0.35, 0.04))

bpy.ops.object.light_add(type="SUN", rotation=(0.6, 0.5, 0))
bpy.context.object.data.energy = 3.5
bpy.ops.object.camera_add(location=(0, -23.5, 22), rotation=(0.785, 0, 0))
scene.camera = bpy.context.object
scene.camera.data.lens = 43
scene.world.use_nodes, scene.world.color = False, (0.5, 0.56, 0.65)
scene.view_settings.view_transform = "Standard"
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 20, False
scene.render.resolution_x, scene.render.resolution_y = 720, 480
scene.render.filepath = f"{bpy.app.tempdir}/frame.png"
frames = [render(lambda x, y: 1), render(lambda x, y: float(abs(x - 2 * np.sin(0.4 * y)) > 1.1))]
Image.fromarray(np.hstack(frames)).save(Path(__file__).parents[2] / "docs/blender.jpg", quality=88)
