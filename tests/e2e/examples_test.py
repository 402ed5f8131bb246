"""The programs in docs/examples do what the manual says."""
import os
import shutil
from pathlib import Path

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from harness import BIN, ROOT, ProgramTest, columns
from shapes import OCTAHEDRON, one_pixel, torus, write_hdr, write_obj

SOURCES = ROOT / "docs/examples"
BUILT = Path(os.environ.get("EXAMPLES_BIN_DIR", ROOT / "build/tests/bin"))


class Examples(ProgramTest):
    def test_demo(self):
        self.execute([SOURCES / "demo.sh", BIN, "my demo"])
        self.assertEqual(len(meshio.read("my demo/knot.ply").points), 4000)
        lights = np.genfromtxt("my demo/lights.csv", delimiter=",", names=True)
        self.assertGreater(np.mean(lights["y"] > 0), 0.85)
        self.assertEqual(self.json(["inspect", "my demo/knot.obj"])["genus"], 1)

    def test_landscape(self):
        shutil.copy(SOURCES / "landscape.py", ".")
        script = (ROOT / "docs/scatter.md").read_text().split("```")[1].removeprefix("sh")
        self.execute(["bash", "-euc", script])
        for layer in "trees", "grass":
            before, after = (np.genfromtxt(f"{layer}{version}.csv", delimiter=",", names=True)
                             for version in ["", "2"])
            off_path = [abs(rows["y"] - 40 + 0.28 * rows["x"] - 5 * np.sin(rows["x"] / 9))
                        for rows in (before, after)]
            self.assertTrue(off_path[0].min() < 1 and off_path[1].min() > 2.6)
            rest = np.flatnonzero(off_path[0] > 25)  # Four of the trees' spacings.
            names = "x y z scale qx qy qz qw"
            self.assertGreater(len(rest), len(before) / 3)
            assert_allclose(columns(after[np.isin(after["id"], rest)], names),
                            columns(before[rest], names), atol=1e-9)
        self.assertIn("@birch.usd@", Path("trees.usda").read_text())
        self.assertTrue(Path("landscape.png").exists())

    def test_client_library(self):
        write_obj("gem.obj", *OCTAHEDRON)
        self.start_server()
        printed = self.execute([BUILT / "scatter", self.address, "gem.obj"]).stdout
        assert_allclose(np.loadtxt(printed.splitlines()),
                        columns(self.sample("mesh gem.obj -n 1000"), "x y z face"), atol=1e-5)

    def test_core_library(self):
        write_hdr("sky.hdr", one_pixel(3, 4) | one_pixel(9, 9))
        self.assertEqual(
            self.execute([BUILT / "lights", "sky.hdr"]).stdout,
            self.nesots("sample sphere --density sky.hdr -n 256 -o - --format csv").stdout)

    def test_python(self):
        self.execute(["protoc", "-I", ROOT / "proto", "--python_out=.", "--grpc_out=.",
                      f"--plugin=protoc-gen-grpc={shutil.which('grpc_python_plugin')}",
                      *(ROOT / "proto/nesots/v1").glob("*.proto")])
        self.environment |= {"PYTHONPATH": ".", "no_grpc_proxy": "127.0.0.1"}
        self.start_server()
        self.nesots("sample rotations -n 20 -o few.pts")
        for density in ["", "--density few.pts"]:
            self.execute([SOURCES / "rotations.py", self.address, "q.npy", *density.split()])
            assert_array_equal(np.load("q.npy"),
                               columns(self.sample(f"rotations -n 1000 {density}"), "qx qy qz qw"))

    def test_farm(self):
        write_obj("a gem.obj", *OCTAHEDRON)
        write_obj("-ring.obj", *torus())
        Path("broken.obj").touch()
        self.start_server()
        self.environment["COUNT"] = "50"
        command = [SOURCES / "farm.sh", "night", "out", "a gem.obj", "broken.obj", "-ring.obj"]
        for _ in range(2):
            self.assertIn("broken.obj", self.execute(command, status=1).stderr)
        counts = {path.name: len(meshio.read(path).points) for path in Path("out").iterdir()}
        self.assertEqual(counts, {"a gem.obj.ply": 50, "-ring.obj.ply": 50})
        self.assertEqual(len(self.json("list")["jobs"]), 3)
