"""Writes a small valid file of each kind into FOLDER/EXTENSION/, for the fuzzer to start from."""
import base64
import io
import json
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, PngImagePlugin

OBJ = """v 0 0 0 1 0 0\nv 2 1 0 0 1 0\nv 4 0 0 0 0 1\nv 2 3 0 1 1 1\nvt 0 1\nvn 0 0 1
g a b\nf 1/1/1 2/1/1 \\\n 3//1 -1/1\no é\nusemtl a\nf 1 2\n"""
CSV = 'Title 1\n# note\n"x";y (m);z;weight\n0,6;0,8;0;1\n;;;\n1;0;0;2 # last\n'
OFF = """STCNOFF\n3 1 0\n0 0 0 0 0 1 9 9 9 1 0 1\n1 0 0 0 0 1 9 9 9 0 1\n0 1 0 0 0 1 9 9 9 0 1
3 0 1 2 1 0 0\n"""
STL = """solid\nfacet\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet
endsolid\n"""
USDA = """#usda 1.0\ndef Xform "Samples"\n{\n point3f[] points = [(1, 0, 0), (0, 1, 0)]
 quatf[] primvars:orient = [(1, 0, 0, 0), (0, 1, 0, 0)]\n double[] primvars:t = [1, 2]\n    }\n"""
SQUARE = struct.pack("<12f", 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0)


def ply(form):
    vertex = "".join(f"property float {name}\n" for name in "x y z".split())
    color = "".join(f"property uchar {name}\n" for name in "red green blue".split())
    lists = "property list uchar int vertex_indices\nproperty list uchar float texcoord\n"
    elements = f"element vertex 4\n{vertex}element face 1\n{color}{lists}"
    return f"ply\nformat {form} 1.0\n{elements}end_header\n".encode()


STRIPS = """ply\nformat ascii 1.0\nMade by\nelement vertex 3\nproperty int x\nproperty int y
property int z\nelement tristrips 1\nproperty list int int vertex_indices\nend_header
0 0 0 7\n1 0 0\n0 1 0\n8 0 1 2 1 -1 0 1 2\n"""


def npy(header):
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header.encode() + SQUARE


def gltf():
    """The scene without its buffer, and the buffer."""
    vectors = {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"}
    indices = {"bufferView": 0, "byteOffset": 48, "componentType": 5121}
    attributes = {"POSITION": 0, "NORMAL": 2, "COLOR_0": 0, "TEXCOORD_0": 0,
                  "JOINTS_0": 5, "WEIGHTS_0": 3}
    texture = {"extensions": {"KHR_texture_transform": {"scale": [2, 3], "texCoord": 0}}}
    hidden = {"KHR_node_visibility": {"visible": False}}
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {"SCALE": 0}}}
    primitive = {"attributes": attributes, "indices": 1, "mode": 5, "material": 0,
                 "targets": [{"POSITION": 2}]}
    sparse = {"count": 1, "indices": indices, "values": {"bufferView": 0}}
    return {
        "asset": {"version": "2.0"},
        "nodes": [{"children": [1, 2, 3], "rotation": [0, 1, 0, 1], "name": "a"},
                  {"mesh": 0, "extensions": instances}, {"mesh": 0, "skin": 0, "name": "b"},
                  {"mesh": 0, "extensions": hidden}],
        "materials": [{"name": "a", "normalTexture": texture}],
        "skins": [{"joints": [0, 3], "inverseBindMatrices": 4}],
        "meshes": [{"primitives": [primitive], "weights": [1]}],
        "accessors": [vectors, {**indices, "count": 4, "type": "SCALAR"},
                      {**vectors, "sparse": sparse},
                      {**vectors, "componentType": 5121, "type": "VEC4", "byteOffset": 34},
                      {"componentType": 5126, "count": 2, "type": "MAT4"},
                      {"componentType": 5121, "count": 4, "type": "VEC4"}],
        "bufferViews": [{"buffer": 0, "byteLength": 52, "byteStride": 0}],
    }, SQUARE + bytes([0, 1, 2, 3])


def glb(scene, buffer):
    text = json.dumps({**scene, "buffers": [{}]}).encode()
    chunks = b"".join(struct.pack("<I4s", len(chunk), kind) + chunk
                      for kind, chunk in [(b"JSON", text), (b"BIN", buffer)])
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def packed(command, name):
    """What a program makes of a square."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nvn 0 0 1\n"
                                         "f 1//1 2//1 3//1\nf 2//1 4//1 3//1\n")
        subprocess.run([*command.split(), "-i", "a.obj", "-o", name], cwd=folder, check=True,
                       capture_output=True)
        return Path(folder, name).read_bytes()


def draco(level):
    buffer = packed(f"draco_encoder -cl {level}", "a.drc")
    packing = {"bufferView": 0, "attributes": {"POSITION": 0}}
    primitive = {"attributes": {"POSITION": 0},
                 "extensions": {"KHR_draco_mesh_compression": packing}}
    return glb({"asset": {"version": "2.0"}, "nodes": [{"mesh": 0}], "accessors": [{"count": 4}],
                "meshes": [{"primitives": [primitive]}],
                "bufferViews": [{"buffer": 0, "byteLength": len(buffer)}]}, buffer)


def gltf_files():
    scene, buffer = gltf()
    uri = "data:;base64," + base64.b64encode(buffer).decode()
    return [json.dumps({**scene, "buffers": [{"uri": uri}, {"uri": "./a%20b/c.bin"}]}),
            glb(scene, buffer)]


def picture(form, mode, **options):
    file = io.BytesIO()
    Image.radial_gradient("L").resize((18, 9)).convert(mode).save(file, form, **options)
    return file.getvalue()


def linear_png():
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 100_000))
    return picture("PNG", "LA", pnginfo=chunks)


def exr():
    """Two by two floats of luminance, not compressed."""
    window = struct.pack("<4i", 0, 0, 1, 1)
    header = b"v/1\1\2\0\0\0"
    for name, kind, value in [
        ("channels", "chlist", b"Y\0" + struct.pack("<4i", 2, 0, 1, 1) + b"\0"),
        ("compression", "compression", b"\0"),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", b"\0"),
    ]:
        header += f"{name}\0{kind}\0".encode() + struct.pack("<i", len(value)) + value
    rows = b"".join(struct.pack("<2i2f", y, 8, 1, -2) for y in range(2))
    return header + b"\0" + struct.pack("<2Q", len(header) + 17, len(header) + 33) + rows


SEEDS = {
    "obj": [OBJ, OBJ.encode("utf-16")],
    "txt": [CSV, "1 0 0\r\n0 1 0\r\n", "1,5\n2\n", "0,-1,0,1,0,0,0,0,1\n", CSV.encode("utf-32"),
            "1,500.75\n\n1,250\n", "lat,lon,red,green,blue\n10,20,1,2,3\n"],
    "off": [OFF],
    "stl": [STL, b"solid".ljust(80) + struct.pack("<I", 1) + SQUARE + b"\0\0"],
    "ply": [STRIPS, ply("binary_big_endian").replace(b"\n", b"\r") + SQUARE
            + struct.pack(">4B3iB", 9, 9, 9, 3, 0, 1, 2, 0),
            ply("ascii") + b"0 0 0\n1 0 0\n0 1 0\n1 1 0\n9 9 9 3 0 1 2 6 0 0 1 0 0 1\n",
            ply("binary_little_endian") + SQUARE
            + struct.pack("<4B4iB", 9, 9, 9, 4, 0, 1, 3, 2, 0)],
    "npy": [npy("{'descr': '<f4', 'fortran_order': True, 'shape': (4, 3)}"),
            npy("{'descr': [('x', '<f4'), ('y', '>i2'), ('z', '<f2')], 'shape': (2,)}"),
            npy("{'descr': [('P', '<f4', (3,)), ('a', '|S4')], 'shape': (3,)}")],
    "usda": [USDA],
    "gltf": gltf_files(),
    "glb": [packed("gltfpack -cc", "a.glb"), draco(0), draco(7)],
    "png": [linear_png(), picture("PNG", "P", transparency=3), picture("PNG", "1"),
            picture("PNG", "I"), picture("PNG", "RGB")],
    "jpg": [picture("JPEG", "L"), picture("JPEG", "RGB", progressive=True)],
    "tif": [picture("TIFF", mode, compression=compression) for mode, compression in [
        ("1", "group4"), ("P", "packbits"), ("RGBA", "tiff_lzw"), ("F", "raw"), ("RGB", "jpeg")]],
    "hdr": [b"#?RADIANCE\n\n+Y 2 +X 8\n" + bytes([2, 2, 0, 8, 135, 2, 1, 3, 136, 4, 136, 6])
            + bytes([136, 130, 2, 4, 6, 136, 1, 1, 1, 7])],
    "exr": [exr()],
}

for extension, seeds in SEEDS.items():
    folder = Path(sys.argv[1]) / extension
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
