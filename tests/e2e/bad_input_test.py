"""Every mistake gets one line that names its cause, the right exit status, and no output file."""
import os
from pathlib import Path

import numpy as np

from harness import BAD_INPUT, BAD_USAGE, ProgramTest
from shapes import OCTAHEDRON, SQUARE, one_pixel, write_exr, write_gltf, write_hdr, write_obj


class Usage(ProgramTest):
    def test_a_set_that_no_disk_holds_is_refused_at_once(self):
        self.assert_refused("sample sphere -n 100000000000000 -o out.npy", 1, "GB free", "--part")

    def test_mistakes_in_the_command_line(self):
        write_obj("gem.obj", *OCTAHEDRON)
        sphere = "sample sphere -n 5 -o out.pts"
        for words, cause in [
            ("", "name a command"),
            ("smaple", "smaple"),
            ("sample cube -n 5 -o out.pts", "cube is not one of sphere"),
            ("sample sphere -o out.pts", "-n"),
            ("sample sphere -n 5", "--output"),
            ("sample sphere -n -5 -o out.pts", "-5"),
            ("sample sphere -n 2.5 -o out.pts", "2.5"),
            ("sample sphere -n 99999999999999999999 -o out.pts", "out of range"),
            ("sample sphere -n 5 -o out.fbx", ".csv"),
            ("sample sphere sky.hdr -n 5 -o out.pts", "--density sky.hdr"),
            ("sample mesh -n 5 -o out.pts", "needs a file"),
            ("sample mesh gem.obj -n 5 -o gem.obj", "gem.obj is an input"),
            ("sample rotations --dim 2 -n 5 -o out.pts", "--dim 3"),
            ("sample sphere -n 5 -o - --json", "standard output"),
            (f"{sphere} --spacing 0.1", "--spacing"),
            (f"{sphere} --step nan", "finite"),
            (f"{sphere} --seed 1 --seed 2", "--seed"),
            (f"{sphere} --radius 2", "hyperbolic"),
            (f"{sphere} --hull", ".ply"),
            (f"{sphere} --dim 3 --format obj", "three coordinates"),
            (f"{sphere} --prototype tree.usd", ".usda"),
            (f"{sphere} --preview out.jpg", ".png"),
            (f"{sphere} --report out.pdf", ".html"),
            (f"{sphere} --label shot", "KEY=VALUE"),
            (f"{sphere} --label a=1 --label a=2", "twice"),
            (f"{sphere} --time-limit 0", "--time-limit"),
            (f"{sphere} --density a.txt --density-curvature", "--density-curvature"),
            ([*sphere.split(), "--density", ""], "empty"),
            ([*sphere.split(), "--label", b"name=caf\xe9"], r"caf\xe9 is not UTF-8"),
            ("submit sphere -n 5", "needs a server"),
            ("health", "needs a server"),
        ]:
            self.assert_refused(words, BAD_USAGE, cause)


class LocalInput(ProgramTest):
    def setUp(self):
        super().setUp()
        write_obj("gem.obj", *OCTAHEDRON)

    def assert_bad(self, words, *causes):
        self.assert_refused(f"sample {words} -o out.csv", BAD_INPUT, *causes)

    def test_numbers_out_of_range(self):
        self.assert_bad("sphere -n 0", "at least 1")
        self.assert_bad("sphere -n 100000000000001", "100000000000001", "limit")
        self.assert_bad("sphere -n 5 --dim 65", "65", "64")
        self.assert_bad("sphere -n 5 --dim 0", "dimension is 0")
        self.assert_bad("sphere --spacing 1e-8", "spacing", "limit")
        self.assert_bad("sphere -n 5 --iterations -1", "iterations")
        self.assert_bad("hyperbolic -n 5 --radius -1", "radius")
        self.assert_bad("sphere -n 5 --coordinates poincare", "hyperbolic")

    def test_missing_empty_and_cut_off_files(self):
        write_hdr("cut.hdr", one_pixel(0, 0))
        os.truncate("cut.hdr", 200)
        Path("empty.obj").touch()
        Path("cut.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nv 1 1")
        os.mkdir("folder.obj")
        self.assert_bad("mesh absent.obj -n 5", "absent.obj", "No such file")
        self.assert_bad("mesh folder.obj -n 5", "folder.obj", "directory")
        self.assert_bad("mesh empty.obj -n 5", "empty.obj", "is empty")
        self.assert_bad("mesh cut.obj -n 5", "cut.obj:5")
        self.assert_bad("sphere --density cut.hdr -n 5", "cut.hdr", "cut off")
        self.assert_refused("inspect cut.obj", BAD_INPUT, "cut.obj:5")

    def test_bad_points(self):
        Path("nan.pts").write_text("1 0 0\n0 nan 0\n")
        Path("off.pts").write_text("1 0 0\n0 1 0\n0 0 7\n")
        self.assert_bad("sphere --density nan.pts -n 5", "nan.pts:2")
        self.assert_bad("sphere --density off.pts -n 5", "off.pts:3", "7")
        self.assert_bad("hyperbolic --density off.pts -n 5", "off.pts:1")
        self.assert_bad("sphere --start off.pts", "off.pts:3", "7")
        self.assert_bad("mesh gem.obj --start off.pts", "off.pts:3", "6")

    def test_bad_maps(self):
        write_hdr("black.hdr", np.zeros((4, 8), bool))
        write_exr("hole.exr", np.where(one_pixel(3, 5), np.nan, 1))
        self.assert_bad("sphere --density black.hdr -n 5", "black.hdr", "all black")
        self.assert_bad("sphere --density hole.exr -n 5", "hole.exr", "3", "5")

    def test_bad_meshes(self):
        vertices, faces = OCTAHEDRON
        write_obj("tile.obj", *SQUARE)
        write_obj("fin.obj", vertices, np.vstack([faces, [[0, 2, 1], [0, 1, 3]]]))
        write_obj("line.obj", vertices * [1, 0, 0], faces)
        write_obj("short.obj", vertices[:5], faces)
        write_obj("other.obj", vertices, faces[::-1])
        Path("rock.fbx").write_bytes(b"Kaydara FBX Binary  \0")
        self.assert_bad("mesh tile.obj -n 5 --method sliced", "4 border edges", "--method auto")
        self.assert_bad("mesh fin.obj -n 5 --method sliced", "4 non-manifold edges")
        self.assert_bad("mesh line.obj -n 5", "line.obj", "no area")
        self.assert_bad("mesh short.obj -n 5", "short.obj:8", "vertex 6")
        self.assert_bad("mesh gem.obj -n 5 --method sliced --sphere-map other.obj", "other.obj")
        self.assert_bad("mesh gem.obj -n 5 --pose other.obj", "other.obj")
        self.assert_bad("mesh rock.fbx -n 5", "FBX", "export")

    def test_bad_weights(self):
        for weights, causes in [("1 1 -2 1 1 1", ["w.txt:3", "negative"]),
                                ("1 nan 1 1 1 1", ["w.txt:2"]),
                                ("0 0 0 0 0 0", ["w.txt", "zero"]),
                                ("1 1 1 1 1", ["5 weights", "6 vertices"])]:
            Path("w.txt").write_text(weights.replace(" ", "\n") + "\n")
            self.assert_bad("mesh gem.obj -n 5 --density w.txt", *causes)
        self.assert_bad("mesh gem.obj -n 5 --density-property mass", "mass")

    def test_side_files_outside_the_folder_are_not_read(self):
        os.mkdir("scene")
        os.mkdir("scene2")  # Its name begins with the other's.
        Path("scene2/private.bin").write_bytes(write_gltf("scene/a.gltf", "absent.bin"))
        self.assert_bad("mesh scene/a.gltf -n 5", "absent.bin", "No such file")
        os.symlink("../scene2/private.bin", "scene/link.bin")
        os.symlink("../scene2", "scene/door")
        for uri in ["../scene2/private.bin", os.path.abspath("scene2/private.bin"), "link.bin",
                    "door/private.bin"]:
            write_gltf("scene/a.gltf", uri)
            self.assert_bad("mesh scene/a.gltf -n 5", "folder")
            self.assert_refused("inspect scene/a.gltf", BAD_INPUT, "folder")

    def test_a_name_cannot_steer_the_terminal(self):
        name = b"\x1b[2J\xff\n.obj"
        command = ["sample", "mesh", name, "-n", "5", "-o", "out.pts"]
        self.assert_refused(command, BAD_INPUT, r"\x1b[2J\xff\x0a.obj", "No such file")
        Path(os.fsdecode(name)).touch()
        self.assert_refused(command, BAD_INPUT, r"\x1b[2J\xff\x0a.obj", "is empty")


class RemoteInput(LocalInput):
    """The same mistakes through a server, which lives on."""

    def setUp(self):
        super().setUp()
        self.start_server("--max-asset-bytes 100000")

    def tearDown(self):
        self.assertEqual(len(self.sample("sphere -n 2")), 2)

    def test_unknown_jobs(self):
        for command in ["status", "cancel", "delete", "fetch -o out.pts", "report -o out.html"]:
            self.assert_refused(f"{command} no-such-job", BAD_INPUT, "no-such-job")

    def test_files_past_the_limit(self):
        for size in [100_001, 1 << 37]:  # The second is sparse, and too large to read.
            os.truncate("gem.obj", size)
            self.assert_bad("mesh gem.obj -n 5", "gem.obj", str(size), "100000")
