"""The calls about jobs."""
from __future__ import annotations

import builtins
import contextlib
import functools
import inspect
import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Optional

import grpc

from . import transfer
from .connection import Attempt, Connection
from .errors import BadInput, Error, InputWarning, Unavailable, from_message
from .files import FilePath
from .keywords import RequestMaker, choice
from .private import private_server
from .samples import Samples
from .v1 import job_pb2, service_pb2

Job = Any  # A nesots.v1.Job. Where one is taken, its id serves too.
OnProgress = Optional[Callable[[str, float], None]]  # Takes a stage's name and a fraction.

_PROMPT_SECONDS = 5.0
_LARGEST_PAGE = 1000
_STAGES = {job_pb2.JOB_STATE_QUEUED: ("queued", 0.0), job_pb2.JOB_STATE_SUCCEEDED: ("done", 1.0)}
_SETTINGS = inspect.signature(Connection).parameters.keys() - {"address"}


def _id(job: Job) -> str:
    return job if isinstance(job, str) else str(job.id)


def _is_final(job: Job) -> bool:
    return bool(job.state == job_pb2.JOB_STATE_SUCCEEDED or job.HasField("error"))


class Client:
    """Calls block, outlast a restart of the server, and raise `Error`. Threads may share a client.

    Without `server` or NESOTS_SERVER it uses a private `nesots-server` from the PATH. The settings
    are the command's, and default to the same variables: tls, ca, cert, key, tls_name, token,
    token_file, allow_insecure, connect_for and retry_for.
    """

    def __init__(self, server: str | None = None, **settings: Any) -> None:
        server = server or os.environ.get("NESOTS_SERVER")
        self._is_private = not server
        if server:
            self._connection = Connection(server, **settings)
            return
        if given := [name for name, value in settings.items() if value is not None]:
            raise BadInput(f"{given[0]} needs a server: give server= or set NESOTS_SERVER")
        private = private_server()
        self._connection = Connection(private.address, tls=False, token=private.token, retry_for=2)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def sample(self, domain: str, source: Any = None, *, progress: OnProgress = None,
               preview: FilePath | None = None, report: FilePath | None = None,
               **keywords: Any) -> Samples:
        """Runs a job and returns its samples. Ctrl-C, or an exception in `progress`, cancels it."""
        pictures = [] if preview is None else [("preview", "PREVIEW_PNG", preview)]
        if report is not None:
            is_json = Path(report).suffix.lower() == ".json"
            pictures.append(("report", "REPORT_JSON" if is_json else "REPORT_HTML", report))
        job = self._run(self._request(domain, source, keywords), progress)
        samples = self.download(job)
        for field, kind, path in pictures:
            request = service_pb2.SubmitJobRequest(spec={field: {"job_id": job.id}})
            made = self._run(request, progress)
            for warning in made.result.warnings:
                warnings.warn(warning, InputWarning, stacklevel=2)
            Path(path).write_bytes(transfer.attachment(
                self._connection, made, job_pb2.AttachmentKind.Value(f"ATTACHMENT_KIND_{kind}")))
        # Other poses make use of a job's samples, and labels and ids find it again.
        if self._is_private and not keywords.keys() & {"pose", "label", "labels", "request_id"}:
            self.delete(job)
        return samples

    def submit(self, domain: str, source: Any = None, **keywords: Any) -> Job:
        """Adds one job, however often the call has to be repeated."""
        return self._submit(self._request(domain, source, keywords))

    def wait(self, job: Job, progress: OnProgress = None) -> Job:
        """Returns the job once it has succeeded, and raises its error if it ends otherwise."""
        request, latest = service_pb2.WatchJobRequest(job_id=_id(job)), job

        def take(reply: Any) -> bool:
            nonlocal latest
            latest = reply.job
            if progress and not latest.HasField("error"):
                running = (latest.progress.stage, latest.progress.fraction)
                progress(*_STAGES.get(latest.state, running))
            return True

        while isinstance(latest, str) or not _is_final(latest):
            self._connection.stream("WatchJob", lambda: request, take)
        if latest.state != job_pb2.JOB_STATE_SUCCEEDED:
            raise from_message(latest.error, of_job=True)
        return latest

    def download(self, job: Job) -> Samples:
        """Waits for a job, and returns its samples, checked against their digest."""
        samples = transfer.download(self._connection, self.wait(job))
        for warning in samples.warnings:
            warnings.warn(warning, InputWarning, stacklevel=2)
        return samples

    def inspect(self, mesh: Any) -> Any:
        """Describes a mesh, as a nesots.v1.MeshFacts."""
        request = service_pb2.SubmitJobRequest()
        self._maker().mesh(request.spec.inspect.mesh, mesh, "mesh")
        return self._run(request, None).result.mesh_facts

    def get(self, job: Job) -> Job:
        return self._connection.unary("GetJob", service_pb2.GetJobRequest(job_id=_id(job))).job

    def list(self, *, states: Iterable[str] = (), labels: Mapping[str, str] | None = None,
             limit: int = 1 << 62) -> builtins.list[Job]:
        """The newest jobs that are in one of the states, such as "queued", and have the labels."""
        request = service_pb2.ListJobsRequest(labels=labels, states=[
            choice(job_pb2.JobState.DESCRIPTOR, state, "a state")
            for state in ([states] if isinstance(states, str) else states)])
        jobs: builtins.list[Job] = []
        while len(jobs) < limit:
            request.page_size = min(limit - len(jobs), _LARGEST_PAGE)
            page = self._connection.unary("ListJobs", request)
            jobs += page.jobs
            if not page.next_page_token:
                break
            request.page_token = page.next_page_token
        return jobs

    def cancel(self, job: Job) -> Job:
        """Returns the job in its final state, which is not always cancelled."""
        request = service_pb2.CancelJobRequest(job_id=_id(job))
        return self._connection.unary("CancelJob", request).job

    def delete(self, job: Job) -> None:
        def call(attempt: Attempt) -> None:
            try:
                self._connection.once("DeleteJob", service_pb2.DeleteJobRequest(job_id=_id(job)))
            except grpc.RpcError as failure:
                # An earlier attempt may have done the work and lost only its reply.
                if not attempt.is_repeat or failure.code() != grpc.StatusCode.NOT_FOUND:
                    raise

        self._connection.repeat(call)

    def _maker(self) -> RequestMaker:
        return RequestMaker(functools.partial(transfer.upload, self._connection))

    def _request(self, domain: str, source: Any, keywords: Mapping[str, Any]) -> Any:
        named = {} if source is None else {"cloud" if domain == "cloud" else "mesh": source}
        return self._maker().make(dict(domain=domain, **named, **keywords))

    def _submit(self, request: Any) -> Job:
        request.request_id = request.request_id or str(uuid.uuid4())
        return self._connection.unary("SubmitJob", request).job

    def _run(self, request: Any, progress: OnProgress) -> Job:
        job = None
        try:
            job = self._submit(request)
            return self.wait(job, progress)
        except Unavailable as error:
            if job is None:
                raise
            raise Unavailable(f"lost track of job {job.id}: {error}", error.reason) from None
        except BaseException as error:
            # Once and briefly, since whoever asked to stop is waiting. A request that was cut short
            # may have added the job, and repeating it tells which.
            if not isinstance(error, Error):
                with contextlib.suppress(grpc.RpcError):
                    job = job or self._connection.once("SubmitJob", request, _PROMPT_SECONDS).job
                    self._connection.once("CancelJob", service_pb2.CancelJobRequest(job_id=job.id),
                                          _PROMPT_SECONDS)
            raise


def sample(domain: str, source: Any = None, *, server: str | None = None,
           **keywords: Any) -> Samples:
    """Makes samples, as `nesots sample DOMAIN [FILE]` does.

    The keywords are the command's options, the settings of `Client` and those of `Client.sample`.
    """
    settings = {name: keywords.pop(name) for name in _SETTINGS & keywords.keys()}
    with Client(server, **settings) as client:
        return client.sample(domain, source, **keywords)
