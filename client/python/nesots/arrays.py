"""Arrays as the bytes of files, which travel in pieces and so may have any size."""
from __future__ import annotations

import io
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import BadInput


class Mesh(NamedTuple):
    """A surface as arrays. A plain tuple in this order serves too."""

    vertices: ArrayLike  # (n, 3).
    faces: Any  # (m, corners), or m lists of any lengths; with `counts`, all corners in one list.
    uvs: ArrayLike | None = None  # One pair for each vertex, or else for each corner of each face.
    normals: ArrayLike | None = None  # (n, 3).
    counts: ArrayLike | None = None  # The corners of each face, as USD and Alembic have them.


def numbers(value: Any, what: str, kinds: str = "biuf") -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.asarray(value)
    except ValueError:
        raise BadInput(f"{what} must be an array whose rows have one length") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "f" in kinds else "whole numbers"
        raise BadInput(f"{what} must be an array of {wanted}, but holds {array.dtype}")
    return array


def _rows(value: Any, what: str, width: int) -> NDArray[Any]:
    array = numbers(value, what)
    if array.ndim < 2 or array.shape[-1] != width:
        raise BadInput(f"{what} must have the shape (n, {width}), not {array.shape}")
    return array.reshape(-1, width)


def npy(table: Any, what: str) -> bytes:
    """From an array, or from columns by name."""
    if isinstance(table, Mapping):
        columns = [numbers(column, f"{what}[{name!r}]") for name, column in table.items()]
        if len({column.shape[:1] for column in columns}) != 1:
            raise BadInput(f"the columns of {what} must have one length")
        fields = [(name, column.dtype, column.shape[1:]) for name, column in zip(table, columns)]
        table = np.rec.fromarrays(columns, dtype=np.dtype(fields), shape=columns[0].shape[:1])
    file = io.BytesIO()
    np.save(file, numbers(table, what, "biufV"), allow_pickle=False)
    return file.getvalue()


def _corners(mesh: Mesh) -> tuple[NDArray[Any], NDArray[Any]]:
    """The vertices of all faces in one list, and how many each face has."""
    faces, counts = mesh.faces, mesh.counts
    if counts is None and isinstance(faces, (list, tuple)) and all(map(np.ndim, faces[:1])):
        counts = [len(face) for face in faces]
        faces = [corner for face in faces for corner in face]
    if np.size(faces) == 0:
        raise BadInput("the mesh has no faces")
    corners = numbers(faces, "faces", "iu")
    if counts is None and corners.ndim != 2:
        raise BadInput(f"faces must have the shape (m, corners), not {corners.shape}")
    sizes = numbers(np.full(len(corners), corners.shape[-1]) if counts is None else counts,
                    "counts", "iu").astype(np.int64).ravel()
    if sizes.sum() != corners.size or sizes.min() < 0:
        raise BadInput(f"the counts add up to {sizes.sum()}, but faces has {corners.size} corners")
    return corners.ravel(), sizes


def ply(mesh: Mesh) -> bytes:
    vertices = _rows(mesh.vertices, "vertices", 3)
    corners, sizes = _corners(mesh)
    for index in corners.min(), corners.max():
        if not 0 <= index < len(vertices):
            raise BadInput(f"a face uses vertex {index}, but there are {len(vertices)}, from 0")
    by_vertex = {"x y z": vertices}
    lists = {"uint vertex_indices": (corners.astype("<u4"), sizes)}
    if mesh.normals is not None:
        by_vertex["nx ny nz"] = _rows(mesh.normals, "normals", 3)
        if len(by_vertex["nx ny nz"]) != len(vertices):
            raise BadInput(f"normals must have a row for each of the {len(vertices)} vertices")
    if mesh.uvs is not None:
        uvs = _rows(mesh.uvs, "uvs", 2)
        if len(uvs) == len(vertices) and np.ndim(mesh.uvs) == 2:
            by_vertex["s t"] = uvs
        elif len(uvs) == len(corners):
            lists["float texcoord"] = (uvs.astype("<f4").ravel().view("<u4"), 2 * sizes)
        else:
            raise BadInput(f"there are {len(uvs)} uvs, but {len(vertices)} vertices and "
                           f"{len(corners)} corners")

    # A face is its lists, each after its length, all in words of four bytes.
    lengths = np.column_stack([length for _, length in lists.values()])
    owner = np.repeat(np.tile(np.arange(2 * len(lists), dtype=np.uint8), len(sizes)),
                      np.stack([np.ones_like(lengths), lengths], axis=-1).ravel())
    words = np.empty(len(owner), "<u4")
    for k, (values, length) in enumerate(lists.values()):
        words[owner == 2 * k], words[owner == 2 * k + 1] = length, values
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(vertices)}",
              *(f"property double {name}" for name in " ".join(by_vertex).split()),
              f"element face {len(sizes)}", *(f"property list uint {name}" for name in lists),
              "end_header\n"]
    rows = np.hstack(list(by_vertex.values())).astype("<f8", copy=False)
    return b"".join(["\n".join(header).encode(), rows.tobytes(), words.tobytes()])


def tiff(picture: Any, what: str) -> bytes:
    """From rows of pixels, top first. uint8 and uint16 are sRGB levels, and the rest is linear."""
    pixels = numbers(picture, what)
    if pixels.ndim not in (2, 3) or not 1 <= np.atleast_3d(pixels).shape[2] <= 4:
        raise BadInput(f"{what} as a picture must have the shape (height, width) or (height, "
                       f"width, 1 to 4), not {pixels.shape}")
    is_levels = pixels.dtype.kind == "u" and pixels.itemsize <= 2
    kind = f"<u{pixels.itemsize}" if is_levels else "<f4"
    pixels = np.atleast_3d(pixels).astype(kind, copy=False)
    height, width, channels = pixels.shape
    start = 256  # Of the pixels, which are one strip of a BigTIFF.
    tags = {256: width, 257: height, 258: 8 * pixels.itemsize, 262: 2 if channels > 2 else 1,
            273: start, 277: channels, 279: pixels.nbytes,
            **({338: 2} if channels % 2 == 0 else {}),  # The last is alpha, not yet multiplied in.
            339: 1 if is_levels else 3}
    entries = [struct.pack("<HHQQ", tag, 16, 1, value) for tag, value in tags.items()]
    header = b"".join([b"II", struct.pack("<HHHQQ", 43, 8, 0, 16, len(tags)), *entries])
    return header.ljust(start, b"\0") + pixels.tobytes()
