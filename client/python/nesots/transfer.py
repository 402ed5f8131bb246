"""The calls that move files to the server and results back. Each resumes where it broke off."""
from __future__ import annotations

import hashlib
import uuid
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .connection import Attempt, Connection
from .errors import InternalError
from .samples import Samples
from .v1 import job_pb2, service_pb2, spec_pb2

_CHUNK = 1 << 20
_TYPES = {job_pb2.COLUMN_TYPE_FLOAT64: "<f8", job_pb2.COLUMN_TYPE_UINT32: "<u4"}


def upload(connection: Connection, name: str, data: bytes) -> Any:
    """Sends a file unless the server has it, and returns its Asset."""
    digest, upload_id = hashlib.sha256(data).hexdigest(), str(uuid.uuid4())
    furthest = 0

    def chunks(offset: int) -> Iterator[Any]:
        for at in range(offset, max(len(data), offset + 1), _CHUNK):
            yield service_pb2.UploadAssetRequest(sha256=digest, size=len(data), upload_id=upload_id,
                                                 offset=at, data=data[at:at + _CHUNK])

    def send(attempt: Attempt) -> None:
        nonlocal furthest
        found = connection.unary("FindMissingAssets", service_pb2.FindMissingAssetsRequest(
            sha256=[digest], upload_id=upload_id if attempt.is_repeat else ""))
        offset = found.received_bytes.get(digest, 0)
        attempt.advanced, furthest = offset > furthest, max(offset, furthest)
        if found.sha256:
            connection.stub.UploadAsset(chunks(offset), metadata=connection.metadata)

    connection.repeat(send)
    return spec_pb2.Asset(name=name.encode(errors="backslashreplace").decode(), sha256=digest)


def _damaged(job: Any, fault: str) -> InternalError:
    return InternalError(f"the result of job {job.id} arrived damaged: {fault}")


def download(connection: Connection, job: Any) -> Samples:
    table = job.result.samples
    if any(column.type not in _TYPES for column in table.columns):
        raise InternalError(f"the columns of job {job.id} need a newer client")
    points = np.empty((table.count, table.coordinate_columns))
    columns: list[NDArray[Any]] = [*points.T]
    columns += [np.empty(table.count, _TYPES[each.type]) for each in table.columns[len(columns):]]
    digests = [hashlib.sha256() for _ in columns]
    rows = 0

    def take(reply: Any) -> bool:
        nonlocal rows
        if not reply.HasField("batch"):
            return False
        count, parts = reply.batch.count, list(reply.batch.columns)
        if (reply.batch.offset != rows or rows + count > table.count
                or [len(part) for part in parts] != [count * each.itemsize for each in columns]):
            raise _damaged(job, "a batch is out of place")
        for column, digest, part in zip(columns, digests, parts):
            column[rows:rows + count] = np.frombuffer(part, column.dtype)
            digest.update(part)
        rows += count
        return True

    connection.stream("StreamSamples",
                      lambda: service_pb2.StreamSamplesRequest(job_id=job.id, offset=rows), take)
    if hashlib.sha256(b"".join(each.digest() for each in digests)).hexdigest() != table.sha256:
        raise _damaged(job, "the samples do not match their digest")
    samples = Samples(points, {each.name: column for each, column in zip(table.columns, columns)},
                      warnings=tuple(job.result.warnings))
    if job.spec.sample.hull:
        triangles = attachment(connection, job, job_pb2.ATTACHMENT_KIND_HULL)
        samples.hull = np.frombuffer(triangles, "<u4").reshape(-1, 3)
    return samples


def attachment(connection: Connection, job: Any, kind: int) -> bytearray:
    data = bytearray()

    def take(reply: Any) -> bool:
        data.extend(reply.data)
        return True

    connection.stream("ReadAttachment", lambda: service_pb2.ReadAttachmentRequest(
        job_id=job.id, kind=kind, offset=len(data)), take)
    digests = [each.sha256 for each in job.result.attachments if each.kind == kind]
    if digests != [hashlib.sha256(data).hexdigest()]:
        raise _damaged(job, "an attachment does not match its digest")
    return data
