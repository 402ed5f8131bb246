"""Other programs read what `nesots` writes, and write what it reads."""
from pathlib import Path

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import shapes
from harness import ProgramTest, columns


def table(name):
    return np.genfromtxt(name, delimiter=",", names=True)


def rotated(quaternions, vector):
    axis, real = quaternions[:, :3], quaternions[:, 3:]
    return vector + 2 * np.cross(axis, np.cross(axis, vector) + real * vector)


class ExchangeTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.start_server()

    def write(self, words, *extensions):
        """Saves one job as out.csv and in the other formats, and returns its table."""
        job = self.submit(words)
        for extension in ["csv", *extensions]:
            self.nesots(f"fetch {job} -o out.{extension}")
        return table("out.csv")

    def test_mesh_attributes_arrive_exactly_under_their_names(self):
        vertices, faces = shapes.OCTAHEDRON
        uvs = (vertices[:, :2] + 1) / 2
        meshio.write_points_cells("in.ply", vertices + 1e6, [("triangle", faces.astype("i4"))],
                                  {"s": uvs[:, 0], "t": uvs[:, 1]})
        wanted = self.write("mesh in.ply -n 50", "pts", "npy", "ply", "obj")
        position, normal = columns(wanted, "x y z"), columns(wanted, "nx ny nz")
        assert_allclose(normal, np.sign(position - 1e6) / np.sqrt(3))
        assert_allclose(columns(wanted, "u v"), (position[:, :2] - 1e6 + 1) / 2, atol=1e-8)
        assert_allclose(np.pi * wanted["radius"] ** 2, 4 * np.sqrt(3) / 50)
        assert_allclose(rotated(columns(wanted, "qx qy qz qw"), np.array([0, 0, 1])), normal)

        ply, obj = meshio.read("out.ply"), meshio.read("out.obj")
        for points in [np.loadtxt("out.pts"), np.load("out.npy"), ply.points, obj.points]:
            assert_array_equal(points, position)
        assert_array_equal(columns(ply.point_data, "nx s t radius pscale orient_x orient_w face"),
                           columns(wanted, "nx u v radius radius qx qw face"))
        assert_array_equal(obj.point_data["obj:vn"], normal)
        assert_array_equal(obj.point_data["obj:vt"], columns(wanted, "u v"))

    def test_the_hull_encloses_nearly_the_ball(self):
        self.write("sphere -n 500 --hull", "ply", "obj")
        for name in ["out.ply", "out.obj"]:
            mesh = meshio.read(name)
            volume = np.linalg.det(mesh.points[mesh.cells_dict["triangle"]]).sum() / 6
            self.assertTrue(0.98 < volume / (4 * np.pi / 3) < 1, (name, volume))

    def test_each_format_of_meshio_gives_the_same_samples(self):
        vertices, faces = shapes.OCTAHEDRON
        mesh = meshio.Mesh(vertices * [1, 2, 0.5], [("triangle", faces.astype("i4"))])
        mesh.write("in.obj")
        wanted = columns(self.sample("mesh in.obj -n 20"), "x y z face")
        for name, options in [("in.off", {}), ("a.ply", {"binary": False}),
                              ("b.ply", {"binary": True}), ("a.stl", {"binary": False}),
                              ("b.stl", {"binary": True})]:
            mesh.write(name, **options)
            found = columns(self.sample(f"mesh {name} -n 20"), "x y z face")
            if name.endswith("stl"):  # Its vertices are numbered otherwise.
                assert_allclose(np.abs(found[:, :3] / [1, 2, 0.5]).sum(axis=1), 1)
            else:
                assert_array_equal(found, wanted, name)

    def test_each_way_that_numpy_saves_points_gives_the_same_samples(self):
        points = np.random.default_rng(1).normal(size=(300, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        np.savetxt("plain.txt", points)
        np.savetxt("header.csv", points[:, ::-1], delimiter=",", header="z,y,x")
        np.save("rows.npy", points)
        np.save("columns.npy", np.asfortranarray(points.astype(">f8")))
        np.save("fields.npy", np.rec.fromarrays(points.T[::-1], names="z,y,x"))
        wanted = self.sample("sphere -n 10 --density plain.txt")
        for name in ["header.csv", "rows.npy", "columns.npy", "fields.npy"]:
            assert_array_equal(self.sample(f"sphere -n 10 --density {name}"), wanted, name)

    def test_lights_from_each_kind_of_picture_sum_to_the_linear_colour(self):
        colour = np.array([200, 128, 60])
        sky = Image.new("RGB", (32, 16), tuple(colour))
        palette = sky.quantize()
        for name, picture, options in [
            ("a.png", sky, {}), ("a.jpg", sky, {"quality": 100}), ("a.tif", palette, {}),
            *(("a.tx", sky, {"format": "TIFF", "compression": compression})
              for compression in ["tiff_lzw", "tiff_adobe_deflate", "zstd", "lzma"]),
            ("a.tif", Image.new("YCbCr", sky.size, (142, 82, 170)), {"compression": "jpeg"}),
        ]:
            picture.save(name, **options)
            lights = columns(self.sample(f"sphere -n 30 --density {name}"), "r g b")
            linear = ((colour / 255 + 0.055) / 1.055) ** 2.4
            assert_allclose(lights.sum(axis=0), 4 * np.pi * linear, rtol=0.04)

    def test_gltfpack_changes_no_position_normal_or_uv(self):
        Image.new("L", (1, 1)).save("a.png")
        Path("a.mtl").write_text("newmtl a\nmap_Kd a.png\n")
        corners = [(0, 0), (3, 0), (3, 2), (0, 2)]
        Path("a.obj").write_text("mtllib a.mtl\nusemtl a\nvn -0.6 0 0.8\n" + "".join(
            f"v {x} {y} {0.75 * x}\nvt {x} {y}\n" for x, y in corners)
            + "f 1/1/1 2/2/1 3/3/1 4/4/1\n")
        for flags, name in ("", "a.glb"), ("-cc", "b.glb"), ("-cf", "c.gltf"):
            self.execute(f"gltfpack -i a.obj -o {name} {flags}".split())
            Path("c.fallback.bin").unlink(missing_ok=True)
            found = self.sample(f"mesh {name} -n 50")
            assert_allclose(columns(found, "u v z"), columns(found, "x y x") * [1, 1, 0.75],
                            atol=2e-3)
            assert_allclose(columns(found, "nx ny nz"), [[-0.6, 0, 0.8]] * 50, atol=0.02)
