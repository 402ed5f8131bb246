"""Runs inside Blender. The instances that it evaluates are held against its own surface."""
import os
import sys
import unittest

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree
from numpy.testing import assert_allclose

from harness import ProgramTest, stop, wait_for


def instances(layer):
    """The prototype's name and the matrix in the world, by id."""
    return {each.persistent_id[0]: (each.instance_object.original.name, np.array(each.matrix_world))
            for each in bpy.context.evaluated_depsgraph_get().object_instances
            if each.is_instance and each.parent.original == layer.result}


def matrices(layer):
    return np.array([matrix for _, matrix in instances(layer).values()])


class ScatterTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.server = self.start_server()
        bpy.context.preferences.addons["nesots_scatter"].preferences.server = self.address
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
        bpy.context.scene.nesots_layers.clear()
        prototypes = bpy.data.collections.new("Plants")
        for name in "Fir", "Oak":
            mesh = bpy.data.meshes.new(name)
            mesh.from_pydata([(0, 0, 0), (1, 0, 0), (0, 0, 1)], [], [(0, 1, 2)])
            prototypes.objects.link(bpy.data.objects.new(name, mesh))
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=40, y_subdivisions=40, size=2)
        self.ground = bpy.context.object
        bpy.ops.nesots.add_layer()
        self.layer = bpy.context.scene.nesots_layers[0]
        self.layer.prototypes = prototypes

    def paint(self, weight):
        groups = self.ground.vertex_groups
        group = groups.get("Paint") or groups.new(name="Paint")
        for vertex in self.ground.data.vertices:
            group.add([vertex.index], weight(*vertex.co.xy), "REPLACE")
        self.ground.data.update()
        self.layer.density, self.layer.group = "GROUP", "Paint"

    def test_instances_stand_on_the_evaluated_surface_in_world_space(self):
        self.ground.location, self.ground.rotation_euler = (30, -4, 2), (0.4, -1.5, 2)
        self.ground.scale = -2, 3, 1
        bend = self.ground.modifiers.new("Bend", "SIMPLE_DEFORM")
        bend.angle = 1.5
        self.layer.least_scale, self.layer.most_scale = 0.5, 2
        bpy.ops.nesots.scatter(wait=True)

        names = [name for name, _ in instances(self.layer).values()]
        self.assertEqual((names.count("Fir"), names.count("Oak")), (500, 500))
        mesh = self.ground.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
        mesh.calc_loop_triangles()
        surface = BVHTree.FromPolygons([self.ground.matrix_world @ v.co for v in mesh.vertices],
                                       [each.vertices[:][::-1] for each in mesh.loop_triangles])
        placed = matrices(self.layer)
        _, normals, _, distances = zip(*(surface.find_nearest(each[:3, 3]) for each in placed))
        scales = np.cbrt(np.linalg.det(placed))
        self.assertLess(max(distances), 1e-4)
        errors = np.linalg.norm(placed[:, :3, 2] / scales[:, None] - normals, axis=1)
        self.assertLess(np.percentile(errors, 99), 1e-3)  # On an edge, either face is the nearest.
        assert_allclose([scales.min(), scales.max()], [0.5, 2], atol=0.03)
        self.assertLess(np.linalg.norm((placed[:, :3, 0] / scales[:, None]).mean(axis=0)), 0.15)

    def test_painting_changes_only_the_instances_near_the_stroke(self):
        self.paint(lambda x, y: 1)
        self.layer.count, self.layer.most_scale = 3000, 2
        bpy.ops.nesots.scatter(wait=True)
        before = instances(self.layer)
        self.paint(lambda x, y: max(abs(x - 0.5), abs(y)) > 0.16)
        bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("set.blend"))
        bpy.ops.wm.open_mainfile(filepath=os.path.abspath("set.blend"))
        layer = bpy.context.scene.nesots_layers[0]
        bpy.ops.nesots.scatter(wait=True)
        after = instances(layer)

        def from_stroke(matrix):
            return np.abs(matrix[:2, 3] - [0.5, 0]).max()

        self.assertGreater(min(from_stroke(matrix) for _, matrix in after.values()), 0.149)
        far = [key for key, (_, matrix) in before.items() if from_stroke(matrix) > 0.2 + 4 * 0.04]
        self.assertGreater(len(far), 2500)
        for key in far:
            self.assertEqual(after[key][0], before[key][0])
            self.assertTrue(np.array_equal(after[key][1], before[key][1]), key)

        layer.surface.location.z = 5
        bpy.ops.nesots.scatter(wait=True)
        moved = instances(layer)
        for key in far:
            assert_allclose(moved[key][1][:3, 3], before[key][1][:3, 3] + [0, 0, 5], atol=1e-5)

    def test_by_area_painting_out_adds_nothing_elsewhere(self):
        self.layer.amount, self.layer.per_area = "per_area", 500
        far = []
        for edge, count in (2, 2000), (0.51, 1525):  # The weight falls over one row of faces.
            self.paint(lambda x, y: x < edge)
            bpy.ops.nesots.scatter(wait=True)
            places = matrices(self.layer)[:, :3, 3]
            self.assertAlmostEqual(len(places), count, delta=15)
            far.append({tuple(place) for place in places if place[0] < 0.25})
        self.assertEqual(*far)

    def test_an_unsaved_image_is_the_density(self):
        image = self.layer.image = bpy.data.images.new("Mask", 2, 64)
        image.pixels = np.repeat([[128 / 255] * 3 + [1], [1] * 4], 64, axis=0).ravel()
        self.layer.density = "IMAGE"
        for space, grey in ("sRGB", 0.216), ("Non-Color", 0.502):
            pixels = image.pixels[:]
            image.colorspace_settings.name, image.pixels = space, pixels
            bpy.ops.nesots.scatter(wait=True, keep=False)
            share = (matrices(self.layer)[:, 1, 3] < 0).mean()
            self.assertAlmostEqual(share, grey / (1 + grey), delta=0.02)

    def test_the_button_returns_before_the_job_and_can_cancel_it(self):
        from nesots_scatter.interface import collect

        stop(self.server)
        self.server = self.start_server("--role api", self.address)  # No one runs its jobs.
        bpy.ops.nesots.scatter()
        wait_for(lambda: self.nesots("list --ids --state queued").stdout)
        self.assertTrue(bpy.app.timers.is_registered(collect) and collect())
        bpy.ops.nesots.cancel()
        wait_for(lambda: self.nesots("list --ids --state cancelled").stdout)
        self.assertIsNone(self.layer.result)

        stop(self.server)
        self.start_server("", self.address)
        bpy.ops.nesots.scatter()
        wait_for(lambda: collect() is None)
        self.assertEqual((len(instances(self.layer)), self.layer.status), (1000, "1,000 instances"))

    def test_errors_are_plain_and_leave_the_last_result(self):
        bpy.ops.nesots.scatter(wait=True)
        for change, cause in [
            (lambda: setattr(self.layer, "density", "GROUP"), "one of the vertex groups of Grid"),
            (lambda: self.paint(lambda x, y: 0), "zero"),
            (lambda: stop(self.server), f"cannot reach the server at {self.address}"),
        ]:
            change()
            with self.assertRaisesRegex(RuntimeError, cause):
                bpy.ops.nesots.scatter(wait=True)
            self.assertRegex(self.layer.status, cause)
            self.assertEqual(len(instances(self.layer)), 1000)

    def test_files_meet_their_mesh_in_the_pairs_that_the_manual_names(self):
        self.ground.location = 0, 0, 3
        ops = bpy.ops
        for name, export in [("obj", ops.wm.obj_export), ("ply", ops.export_mesh.ply),
                             ("stl", ops.export_mesh.stl)]:
            export(filepath=os.path.abspath(f"in.{name}"))
        for mesh, samples, load in [("obj", "obj", ops.wm.obj_import),
                                    ("ply", "ply", ops.import_mesh.ply),
                                    ("stl", "ply", ops.import_mesh.ply)]:
            self.nesots(f"sample mesh in.{mesh} -n 20 -o out.{samples}")
            load(filepath=os.path.abspath(f"out.{samples}"))
            read = bpy.context.selected_objects[0]
            heights = [(read.matrix_world @ each.co).z for each in read.data.vertices]
            assert_allclose(heights, [3] * 20, atol=1e-5)


bpy.ops.preferences.addon_install(filepath=os.environ["ADD_ON"], overwrite=True)
bpy.ops.preferences.addon_enable(module="nesots_scatter")
sys.exit(not unittest.main(argv=["blender", "--verbose"], exit=False).result.wasSuccessful())
