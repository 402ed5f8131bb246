"""From keywords to the API's messages. The fields of SampleSpec are keywords by their own names."""
from __future__ import annotations

import difflib
import functools
import math
import numbers
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import arrays, files
from .errors import BadInput, Error
from .samples import Samples
from .v1 import job_pb2, service_pb2, spec_pb2

# Each keyword's field in a SubmitJobRequest.
_FIELDS = {
    **{name: f"spec.sample.{name}" for name in spec_pb2.SampleSpec.DESCRIPTOR.fields_by_name
       if name not in ("sliced", "patch")},
    **{name: f"spec.sample.sliced.{name}"
       for name in spec_pb2.SlicedOptions.DESCRIPTOR.fields_by_name},
    **{name: f"options.{name}" for name in job_pb2.JobOptions.DESCRIPTOR.fields_by_name},
    "convention": "spec.sample.density.convention",
    "density_channel": "spec.sample.density.channel",
    "density_color": "spec.sample.density.mesh_property",
    "density_curvature": "spec.sample.density.mean_curvature",
    "density_invert": "spec.sample.density.invert",
    "density_linear": "spec.sample.density.linear",
    "density_property": "spec.sample.density.mesh_property",
    "dim": "spec.sample.dimension",
    "label": "options.labels",
    "patch_height": "spec.sample.patch.height",
    "patches": "spec.sample.patch.patches",
    "request_id": "request_id",
    "uv_set": "spec.sample.mesh.uv_set",
    "weights_per": "spec.sample.density.site",
}
_DENSITIES = ["density", "density_color", "density_curvature", "density_property"]

Upload = Callable[[str, bytes], Any]


def choice(enum: Any, word: str, keyword: str) -> int:
    """The value of an enum that the command calls `word`."""
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    words = {each.name.removeprefix(prefix).lower().replace("_", "-"): int(each.number)
             for each in enum.values if each.number != 0}
    if (number := words.get(str(word).lower().replace("_", "-"))) is None:
        raise BadInput(f"{keyword} is {word!r}, but must be one of {', '.join(words)}",
                       field=keyword)
    return number


def _is_path(value: Any) -> bool:
    return isinstance(value, (str, os.PathLike))


def _scalar(field: Any, value: Any, keyword: str) -> Any:
    if field.enum_type:
        return choice(field.enum_type, value, keyword)
    value = value.item() if isinstance(value, np.generic) else value
    is_real = field.type in (field.TYPE_DOUBLE, field.TYPE_FLOAT)
    return int(value) if isinstance(value, float) and value.is_integer() and not is_real else value


class RequestMaker:
    """Fills a SubmitJobRequest, and uploads its files and arrays."""

    def __init__(self, upload: Upload) -> None:
        self._upload = upload
        self._request = service_pb2.SubmitJobRequest()

    def make(self, keywords: Mapping[str, Any]) -> Any:
        for keyword in keywords.keys() - _FIELDS.keys():
            hints = difflib.get_close_matches(keyword, _FIELDS, 1)
            raise TypeError(f"there is no keyword {keyword!r}"
                            + "".join(f"; did you mean {hint!r}?" for hint in hints))
        given = {key: value for key, value in keywords.items()
                 if value is not None and value is not False}
        if len(sources := [keyword for keyword in _DENSITIES if keyword in given]) > 1:
            raise BadInput(f"{sources[0]} excludes {sources[1]}")
        if given.get("density_color"):
            given["density_color"] = "color"
        # Plain values come first, so that a mistake in one is found before any upload.
        for keyword in sorted(given, key=lambda each: bool(self._place(each)[1].message_type)):
            try:
                self._set(*self._place(keyword), given[keyword], keyword)
            except Error:
                raise
            except (TypeError, ValueError, OverflowError) as error:
                raise BadInput(f"{keyword} is not valid: {error}", field=keyword) from None
        return self._request

    def _place(self, keyword: str) -> tuple[Any, Any]:
        *outer, name = _FIELDS[keyword].split(".")
        message = functools.reduce(getattr, outer, self._request)
        return message, message.DESCRIPTOR.fields_by_name[name]

    def _set(self, message: Any, field: Any, value: Any, keyword: str) -> None:
        target = getattr(message, field.name)
        if field.message_type:
            fill = {"Avoidance": self._avoid, "Density": self._density, "Duration": self._seconds,
                    "Interval": self._interval, "LabelsEntry": self._labels, "Mesh": self.mesh,
                    "MeanCurvature": self._present, "Part": self._part, "Points": self._points,
                    "Texture": self._texture, "Window": self._window}
            fill[field.message_type.name](target, value, keyword)
        elif hasattr(target, "extend"):
            values = [value] if isinstance(value, (str, numbers.Number)) else value
            target.extend(_scalar(field, each, keyword) for each in values)
        else:
            setattr(message, field.name, _scalar(field, value, keyword))

    def _file(self, path: Any) -> Any:
        return self._upload(Path(path).name, files.read(path))

    def mesh(self, target: Any, value: Any, keyword: str) -> None:
        if not _is_path(value):
            if not isinstance(value, (tuple, list)) or len(value) < 2:
                raise BadInput(f"{keyword} must be a file, or (vertices, faces)", field=keyword)
            target.file.CopyFrom(self._upload(keyword, arrays.ply(arrays.Mesh(*value))))
            return
        contents = files.read(value)
        for name, path in files.side_files(Path(value), contents).items():
            target.side_files.append(self._upload(name, files.read(path)))
        target.file.CopyFrom(self._upload(Path(value).name, contents))

    def _table(self, value: Any, keyword: str) -> Any:
        if _is_path(value):
            return self._file(value)
        table = value.columns if isinstance(value, Samples) else value
        return self._upload(keyword, arrays.npy(table, keyword))

    def _points(self, target: Any, value: Any, keyword: str) -> None:
        if isinstance(value, job_pb2.Job):
            target.job_id = value.id
        else:
            target.file.CopyFrom(self._table(value, keyword))

    def _texture(self, target: Any, value: Any, keyword: str) -> None:
        if not _is_path(value):
            target.file.CopyFrom(self._upload(keyword, arrays.tiff(value, keyword)))
        elif files.UDIM in Path(value).name:
            for number, path in files.tiles(Path(value)).items():
                target.tiles.add(number=number, file=self._file(path))
        else:
            target.file.CopyFrom(self._file(value))

    def _density(self, target: Any, value: Any, keyword: str) -> None:
        if _is_path(value) and files.UDIM in Path(value).name:
            self._texture(target.texture, value, keyword)
        elif self._is_picture(value):
            self._texture(target, value, keyword)
        else:
            target.file.CopyFrom(self._table(value, keyword))

    def _is_picture(self, value: Any) -> bool:
        """Whether an array has a channel axis, or more columns than weights or points could."""
        spec = self._request.spec.sample
        if _is_path(value) or isinstance(value, (Samples, Mapping)):
            return False
        shape = np.shape(value)
        if spec.domain == spec_pb2.DOMAIN_ROTATIONS or max(spec.dimension, len(spec.size)) > 2:
            return False
        widest = {spec_pb2.DOMAIN_MESH: 1, spec_pb2.DOMAIN_BOX: 3}.get(spec.domain, 4)
        return len(shape) == 3 or (len(shape) == 2 and shape[1] > widest)

    def _avoid(self, target: Any, value: Any, keyword: str) -> None:
        is_pair = len(value) == 2 and isinstance(value[1], numbers.Real)
        for points, distance in [value] if is_pair else value:
            self._points(target.add(distance=distance).points, points, keyword)

    @staticmethod
    def _interval(target: Any, value: Any, _keyword: str) -> None:
        target.min, target.max = value
        target.SetInParent()

    @staticmethod
    def _part(target: Any, value: Any, keyword: str) -> None:
        fields = target.DESCRIPTOR.fields
        if isinstance(value, str) or len(value) != len(fields):
            raise BadInput(f"{keyword} must be (index, count)", field=keyword)
        target.index, target.count = (_scalar(*pair, keyword) for pair in zip(fields, value))
        target.SetInParent()

    @staticmethod
    def _window(target: Any, value: Any, keyword: str) -> None:
        if isinstance(value, str) or len(value) != 2:
            raise BadInput(f"{keyword} must be (lowest corner, highest corner)", field=keyword)
        for corner, given in zip((target.low, target.high), value):
            corner.extend(float(each) for each in np.atleast_1d(given))
        target.SetInParent()

    @staticmethod
    def _seconds(target: Any, value: Any, _keyword: str) -> None:
        target.FromNanoseconds(math.ceil(1e9 * value))

    @staticmethod
    def _labels(target: Any, value: Any, _keyword: str) -> None:
        target.update(dict(value))

    @staticmethod
    def _present(target: Any, _value: Any, _keyword: str) -> None:
        target.SetInParent()
