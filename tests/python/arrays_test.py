"""Keywords do what the command's options do, and arrays what files do."""
import json
import os
import re
from pathlib import Path

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import nesots
from package_harness import PackageTest
from shapes import OCTAHEDRON, write_gltf, write_obj

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), [[0, 1, 2, 3]]
TEXTURED = (*SQUARE, SQUARE[0][:, :2])


class KeywordsTest(PackageTest):
    def test_each_option_of_the_command_is_a_keyword(self):
        text = self.nesots("submit --help").stdout
        options = set(re.findall(r"(?m)^  (?:-\w,)?--([a-z-]+)", text))
        keywords = {option.replace("-", "_") for option in options - {"help", "json", "quiet"}}
        self.assertGreater(len(keywords), 25)
        samples = nesots.sample("sphere", **dict.fromkeys(keywords) | {"count": 3})
        self.assertEqual(samples.points.shape, (3, 3))

    def test_keywords_give_the_commands_samples(self):
        write_obj("gem.obj", *OCTAHEDRON)
        for words, domain, keywords in [
            ("sphere -n 50 --dim 3 --seed 0 --progressive --quality fast", "sphere",
             dict(count=50.0, dim=np.int64(3), seed=0, progressive=True, quality="fast")),
            ("rotations -n 9 --coordinates wxyz --method sliced --iterations 3 --pooling median",
             "rotations",
             dict(count=9, coordinates="wxyz", method="sliced", iterations=3, pooling="median")),
            ("mesh gem.obj --spacing 0.4 --density-curvature", "mesh",
             dict(mesh=Path("gem.obj"), spacing=0.4, density_curvature=True, time_limit=100)),
        ]:
            self.assert_as_command(nesots.sample(domain, **keywords), words)

    def test_layers_and_flat_domains_give_the_commands_samples(self):
        write_obj("gem.obj", *OCTAHEDRON)
        self.nesots("sample mesh gem.obj -n 30 -o trees.csv")
        trees = nesots.sample("mesh", "gem.obj", count=30)
        for words, keywords in [
            ("mesh gem.obj -n 60 --avoid trees.csv 0.1 --classes 1,2 --scale 1:2 --align 0 --spin",
             dict(count=60, avoid=[(trees, 0.1)], classes=[1, 2], scale=(1, 2), align=0,
                  spin=True)),
            ("mesh gem.obj -n 25 --keep trees.csv --up y --slope 0:90 --columns id",
             dict(count=25, keep=trees, up="y", slope=(0, 90), columns="id")),
            ("volume gem.obj -n 20", dict(count=20)),
        ]:
            self.assert_as_command(nesots.sample(*words.split()[:2], **keywords), words)
        self.assert_as_command(nesots.sample("cloud", trees, count=9), "cloud trees.csv -n 9")
        self.assert_as_command(nesots.sample("box", size=(2, 1), periodic=True, count=20),
                               "box --size 2,1 --periodic -n 20")

    def test_hull_preview_report_and_facts(self):
        samples = nesots.sample("sphere", count=200, hull=True, preview="a.png", report="a.json")
        volume = np.linalg.det(samples.points[samples.hull]).sum() / 6
        self.assertTrue(0.96 < volume / (4 * np.pi / 3) < 1, volume)
        self.nesots("sample sphere -n 200 -o a.pts --preview b.png")
        self.assert_same_bytes("a.png", "b.png")
        self.assertEqual(json.loads(Path("a.json").read_text())["count"], 200)
        self.assertAlmostEqual(nesots.Client().inspect(OCTAHEDRON).area, 4 * np.sqrt(3))

    def test_mistakes_are_named(self):
        with self.assertRaisesRegex(TypeError, "did you mean 'density'"):
            nesots.sample("sphere", count=1, densty="a.hdr")
        for keywords, cause in [
            (dict(quality="good"), "must be one of fast, standard, best"),
            (dict(seed=-1), "seed is not valid"),
            (dict(mesh="absent.obj"), "cannot read absent.obj"),
            (dict(mesh=SQUARE[0]), r"a file, or \(vertices, faces\)"),
            (dict(mesh=(SQUARE[0].T, SQUARE[1])), r"vertices must have the shape \(n, 3\)"),
            (dict(mesh=(SQUARE[0], [[0, 1, 1 << 32]])), "uses vertex 4294967296"),
            (dict(mesh=(SQUARE[0], [[0, 1, 2.5]])), "faces must be an array of whole numbers"),
            (dict(mesh=(*SQUARE, [[0, 0]])), "there are 1 uvs"),
            (dict(density=[1, 2, 3]), "density"),
            (dict(density=["a"]), "must be an array of numbers"),
            (dict(density=[1], density_color=True), "density excludes density_color"),
        ]:
            with self.subTest(keywords), self.assertRaisesRegex(nesots.BadInput, cause):
                nesots.sample("mesh", **{"mesh": SQUARE, "count": 5, **keywords})

    def test_a_gltf_brings_only_the_buffers_in_its_folder(self):
        os.mkdir("in")
        Path("in/gem.bin").write_bytes(write_gltf("in/gem.gltf", "./gem.bin"))
        self.assert_as_command(nesots.sample("mesh", "in/gem.gltf", count=9),
                               "mesh in/gem.gltf -n 9")
        os.rename("in/gem.bin", "gem.bin")
        os.symlink("../gem.bin", "in/gem.bin")
        with self.assertRaisesRegex(nesots.BadInput, "outside its folder"):
            nesots.sample("mesh", "in/gem.gltf", count=9)


class ArraysTest(PackageTest):
    def test_a_mesh_and_weights_far_larger_than_a_message(self):
        x, y = np.indices((400, 400)).reshape(2, -1)
        vertices = np.c_[x, y, np.sin(x / 50)] + 1e7
        first = np.flatnonzero((x < 399) & (y < 399))
        quads = first[:, None] + [0, 400, 401, 1]
        meshio.write_points_cells("a.ply", vertices, [("quad", quads.astype("i4"))])
        np.save("a.npy", x)
        self.assert_as_command(
            nesots.sample("mesh", mesh=(vertices, quads), density=x, count=99, quality="fast"),
            "mesh a.ply --density a.npy -n 99 --quality fast")

    def test_polygons_of_any_size_with_uvs_by_corner(self):
        vertices = [*SQUARE[0], [2, 0, 0]]
        corners = [0, 1, 2, 3, 1, 4, 2]
        uvs = np.array(vertices)[corners, :2] + np.repeat([[0], [5]], [4, 3], axis=0)
        normals = np.tile([0.6, 0, 0.8], (5, 1))
        for mesh in [(vertices, [corners[:4], corners[4:]], uvs, normals),
                     nesots.Mesh(vertices, corners, uvs, normals, counts=[4, 3])]:
            samples = nesots.sample("mesh", mesh, count=300)
            assert_array_equal(samples["face"], samples["x"] > 1)
            assert_allclose(samples["u"], samples["x"] + 5 * samples["face"], atol=1e-6)
            assert_allclose(samples["nx"], 0.6, atol=1e-6)

    def test_pictures_are_as_their_files(self):
        random = np.random.default_rng(1)
        for channels in [(), (2,), (3,), (4,)]:
            pixels = random.integers(256, size=(4, 8, *channels), dtype=np.uint8)
            Image.fromarray(pixels).save("a.png")
            self.assert_as_command(
                nesots.sample("sphere", density=pixels, count=20, convention="usd_z_up"),
                "sphere --density a.png -n 20 --convention usd-z-up")
        top_is_thrice = np.repeat([[3.0], [1.0]], 50, axis=0).repeat(2, axis=1)
        samples = nesots.sample("mesh", TEXTURED, density=top_is_thrice, count=400)
        self.assertAlmostEqual((samples["y"] > 0.5).mean(), 0.75, delta=0.02)

    def test_points_as_rows_columns_or_samples(self):
        few = nesots.sample("sphere", count=30)
        np.save("few.npy", few.points)
        for density in few, few.points.tolist(), {"z": few["z"], "x": few["x"], "y": few["y"]}:
            self.assert_as_command(nesots.sample("sphere", density=density, count=7),
                                   "sphere --density few.npy -n 7")

    def test_warnings_of_the_server_are_warnings(self):
        with self.assertWarnsRegex(nesots.InputWarning, "clamped 8 negative pixels"):
            nesots.sample("sphere", density=np.repeat([[-1], [1], [1], [1]], 8, axis=1), count=5)
