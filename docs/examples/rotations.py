#!/usr/bin/python3
"""Makes 1,000 rotations on a server and saves them as a numpy array of x y z w quaternions.

It shows the bare calls, as any language would make them, and does not retry. The stubs come with
the Python package, or from protoc.
"""
import argparse
import hashlib
from pathlib import Path
from typing import Any

import grpc
import numpy as np
from numpy.typing import NDArray

from nesots.v1 import job_pb2, service_pb2, service_pb2_grpc, spec_pb2

CHUNK = 1 << 20
DTYPES = {job_pb2.COLUMN_TYPE_FLOAT64: "<f8", job_pb2.COLUMN_TYPE_UINT32: "<u4"}


def upload(stub: Any, path: Path) -> Any:
    """Sends a file unless the server has it, and returns its Asset."""
    data = path.read_bytes()
    digest = hashlib.sha256(data).hexdigest()
    if stub.FindMissingAssets(service_pb2.FindMissingAssetsRequest(sha256=[digest])).sha256:
        stub.UploadAsset(
            service_pb2.UploadAssetRequest(sha256=digest, size=len(data), data=data[at:at + CHUNK])
            for at in range(0, len(data) or 1, CHUNK))
    return spec_pb2.Asset(name=path.name, sha256=digest)


def sample(stub: Any, spec: Any) -> dict[str, NDArray[Any]]:
    """Runs a SampleSpec, and returns the columns of its samples by name."""
    job = stub.SubmitJob(service_pb2.SubmitJobRequest(spec=spec_pb2.JobSpec(sample=spec))).job
    for update in stub.WatchJob(service_pb2.WatchJobRequest(job_id=job.id)):
        job = update.job
    if job.state != job_pb2.JOB_STATE_SUCCEEDED:
        raise SystemExit(job.error.message)

    parts = stub.StreamSamples(service_pb2.StreamSamplesRequest(job_id=job.id))
    batches = [part.batch for part in parts if part.HasField("batch")]
    return {
        column.name: np.frombuffer(b"".join(batch.columns[i] for batch in batches),
                                   DTYPES[column.type])
        for i, column in enumerate(job.result.samples.columns)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("server", metavar="HOST:PORT")
    parser.add_argument("output", help="a .npy file")
    parser.add_argument("--density", type=Path, help="a list of quaternions to follow")
    arguments = parser.parse_args()

    with grpc.insecure_channel(arguments.server) as channel:
        stub = service_pb2_grpc.SamplerServiceStub(channel)
        spec = spec_pb2.SampleSpec(domain=spec_pb2.DOMAIN_ROTATIONS, count=1000)
        if arguments.density:
            spec.density.file.CopyFrom(upload(stub, arguments.density))
        columns = sample(stub, spec)
    quaternions = np.column_stack([columns[name] for name in ("qx", "qy", "qz", "qw")])
    np.save(arguments.output, quaternions)


if __name__ == "__main__":
    main()
