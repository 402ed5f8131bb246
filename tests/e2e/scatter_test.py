"""The options of flat domains and of scattering, from the command line to the file."""
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from harness import BAD_INPUT, BAD_USAGE, ProgramTest, columns
from shapes import OCTAHEDRON, SQUARE, write_obj, write_ply

# Two unit squares whose UVs are their x and y, the second one up by 1.
STEPS = """o low
v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4
o high
v 1 0 1\nv 2 0 1\nv 2 1 1\nv 1 1 1\nvt 1 0\nvt 2 0\nvt 2 1\nvt 1 1\nf 5/5 6/6 7/7 8/8
"""


def write_png(name, pixels):
    Image.fromarray(np.array(pixels, np.uint8)).save(name)


def distances(first, second):
    return np.linalg.norm(columns(first, "x y z")[:, None] - columns(second, "x y z"), axis=2)


class Scatter(ProgramTest):
    def setUp(self):
        super().setUp()
        Path("steps.obj").write_text(STEPS)
        write_obj("gem.obj", *OCTAHEDRON)
        write_png("splat.png", [[[255, 51, 0, 0], [0, 153, 0, 0]]])
        write_png("tile.1002.png", [[[0, 0, 255]]])
        np.savetxt("scan.pts", np.random.default_rng(1).random((3000, 4)))

    def test_each_factor_leaves_its_share_of_the_area(self):
        splat = "--density splat.png --density-channel"
        for words, area in [
            ("", 2), ("--select high", 1), ("--select high --select low", 2), ("--height 0.5:9", 1),
            ("--up y --height=-1:0.25", 0.5), ("--up y --slope 80:100", 2), ("--exposed", 2),
            (f"{splat} r", 1), (f"{splat} g --density-linear", 0.8), (f"{splat} g", 0.3517),
            (f"{splat} g --density-linear --density-invert --select low", 0.6),
            ("--density tile.<UDIM>.png --density-channel b", 1),
        ]:
            with self.subTest(words):
                count = len(self.sample(f"mesh steps.obj --per-area 500 {words}"))
                assert_allclose(count, 500 * area, atol=1)

    def test_layers_keep_their_distances(self):
        self.nesots("sample mesh steps.obj -n 9 -o trees.ply")
        trees = self.sample("mesh steps.obj -n 9")
        grass = self.sample("mesh steps.obj --avoid trees.ply 0.1 --min-distance 0.05")
        self.assertTrue(0.1 <= distances(grass, trees).min() < 0.11)
        self.assertTrue(0.05 <= np.sort(distances(grass, grass))[:, 1].min() < 0.055)

    def test_each_output_that_has_columns_can_be_kept_in_place(self):
        job = "mesh steps.obj -n 300 --classes 1,2 --spin --scale 1:2"
        first = self.sample(job)
        names = "x y z class scale qx qy qz qw"
        for name in "a.csv", "a.ply", "a.usda":
            with self.subTest(name):
                self.nesots(f"sample {job} -o {name}")
                self.nesots(f"sample {job} --keep {name} --seed 2 -o {name}")
                kept = self.sample(f"{job} --keep {name} --seed 3")
                assert_array_equal(kept["id"], np.arange(300))
                assert_allclose(columns(kept, names), columns(first, names), atol=1e-12)

    def test_colours_and_properties_become_columns(self):
        rows = self.sample("mesh steps.obj -n 40 --color tile.<UDIM>.png --columns b")
        self.assertEqual(rows.dtype.names, ("x", "y", "z", "b"))
        assert_array_equal(rows["b"], rows["x"] > 1)
        write_ply("wet.ply", *SQUARE, {"float wet": 3 * SQUARE[0][:, 1]})
        rows = self.sample("mesh wet.ply -n 9 --carry wet")
        assert_allclose(rows["wet"], 3 * rows["y"])

    def test_a_cloud_keeps_its_rows(self):
        rows = self.sample("cloud scan.pts -n 50")
        assert_array_equal(columns(rows, "x y z column4"),
                           np.loadtxt("scan.pts")[rows["index"].astype(int)])

    def test_a_picture_is_stippled(self):
        self.nesots("sample box --density splat.png --density-channel r -n 30 -o dots.svg")
        self.assertEqual(Path("dots.svg").read_text().count("<circle"), 30)

    def test_a_server_gives_the_same_bytes_and_a_later_fetch_all_columns(self):
        self.nesots("sample mesh steps.obj -n 99 -o old.csv")
        jobs = ["box --size 2,1,3 --periodic --progressive", "box --dim 6",
                "box --density splat.png --density-channel g --method sliced", "volume gem.obj",
                "cloud scan.pts --classes 1,1",
                "mesh steps.obj --keep old.csv --height 1:1 --align 0.5 --color tile.<UDIM>.png",
                "mesh steps.obj --avoid old.csv 0.03 --exposed --min-distance 0.02"]
        for index, job in enumerate(jobs):
            self.nesots(f"sample {job} -n 200 -o local{index}.csv --threads 1")
        self.start_server()
        for index, job in enumerate(jobs):
            self.nesots(f"sample {job} -n 200 -o remote.csv --preview a.png --report a.json")
            self.assert_same_bytes(f"local{index}.csv", "remote.csv")
        job = self.json("sample box --spacing 0.1 -o narrow.npy")["id"]
        self.nesots(f"fetch {job} -o wide.csv")
        self.assertEqual(Path("wide.csv").read_text().split()[0], "x,y,pdf,radius")

    def test_mistakes_are_named(self):
        write_obj("sheet.obj", *SQUARE)
        Path("far.pts").write_text("0.5 0.5 7\n")
        for words, status, cause in [
            ("box --size 1,0", BAD_INPUT, "a side of the box is 0"),
            ("box --size 1,2 --dim 3", BAD_INPUT, "the dimension is 3"),
            ("box --dim 3 --density far.pts", BAD_INPUT, "far.pts:1: the point is outside"),
            ("box --slope 0:9", BAD_INPUT, "the box domain takes no slope"),
            ("volume sheet.obj", BAD_INPUT, "sheet.obj encloses nothing"),
            ("cloud far.pts", BAD_INPUT, "only 1 distinct"),
            ("mesh steps.obj --select lwo", BAD_INPUT, '"high", "low"'),
            ("mesh steps.obj --select low --height 1:2", BAD_INPUT, "height 1:2 removed the last"),
            ("mesh steps.obj --scale 2:1", BAD_INPUT, "2:1 is reversed"),
            ("mesh steps.obj --slope 30", BAD_USAGE, "MIN:MAX"),
            ("mesh sheet.obj --keep far.pts", BAD_INPUT, "by 7"),
            ("mesh sheet.obj --min-distance 2", BAD_INPUT, "about 1 would"),
            ("mesh steps.obj --density fur.<UDIM>.png", BAD_INPUT, "any tile"),
            ("sphere --columns face", BAD_INPUT, "pdf, radius"),
        ]:
            self.assert_refused(f"sample {words} -n 5 -o out.csv", status, cause)
