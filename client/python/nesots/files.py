"""The files that an input names."""
from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Union
from urllib.parse import unquote

from .errors import BadInput

FilePath = Union[str, "os.PathLike[str]"]

UDIM = "<UDIM>"


def read(path: FilePath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None


def side_files(mesh: Path, contents: bytes) -> dict[str, Path]:
    """The buffers of a glTF by their names. None lies outside its folder."""
    if mesh.suffix.lower() not in (".gltf", ".glb"):
        return {}
    if contents.startswith(b"glTF"):
        contents = contents[20:20 + int.from_bytes(contents[12:16], "little")]
    try:
        names = [re.sub(r"^(\./+)+", "", unquote(buffer["uri"]).replace("\\", "/"))
                 for buffer in json.loads(contents).get("buffers", [])
                 if not buffer.get("uri", "data:").startswith("data:")
                 and not any(ext.get("fallback") for ext in buffer.get("extensions", {}).values())]
    except (AttributeError, RecursionError, TypeError, ValueError):
        return {}  # The server says what is wrong with it.
    folder = mesh.parent.resolve()
    files = {}
    for name in names:
        if "\0" in name or not (path := (folder / name).resolve()).is_relative_to(folder):
            raise BadInput(f"{mesh.name} needs {name!r}, outside its folder; copy it there")
        if not path.is_file():
            raise BadInput(f"{mesh.name} needs {name!r}, which is not a file")
        files[name] = path
    return files


def tiles(pattern: Path) -> dict[int, Path]:
    """The pictures whose names have a tile's number in place of <UDIM>."""
    before, _, after = pattern.name.partition(UDIM)
    shape = re.compile(f"{re.escape(before)}(?!1000)(1[0-9]{{3}}){re.escape(after)}")
    found = {int(match[1]): path for path in pattern.parent.glob("*")
             if (match := shape.fullmatch(path.name))}
    if not found:
        raise BadInput(f"no file is named like {pattern}, with a number from 1001 for {UDIM}")
    return dict(sorted(found.items()))
