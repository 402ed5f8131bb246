"""What the package raises."""
from __future__ import annotations

from typing import Any

from .v1 import job_pb2


class Error(Exception):
    """The base of all. `reason`, such as "over_limit", and `field` are the server's, or empty."""

    def __init__(self, message: str, reason: str = "", field: str = "") -> None:
        super().__init__(message)
        self.reason = reason
        self.field = field


class BadInput(Error, ValueError):
    """The request, a file or an option is at fault, or the job is unknown."""


class JobFailed(Error):
    """The job was sound, but it failed, ran out of time or was cancelled."""


class Unavailable(Error):
    """The server cannot be reached, or cannot serve for now."""


class Denied(Error):
    """The server wants a token that it knows, or an operator's."""


class InternalError(Error):
    """The server is at fault, or the data arrived damaged."""


class InputWarning(UserWarning):
    """Something was odd about an input, but not wrong."""


# By canonical gRPC status code.
_KINDS: dict[int, type[Error]] = {
    **dict.fromkeys([3, 5, 6, 9, 11], BadInput),
    **dict.fromkeys([1, 4, 10], JobFailed),
    **dict.fromkeys([8, 14], Unavailable),
    **dict.fromkeys([7, 16], Denied),
}


def from_message(error: Any, of_job: bool = False) -> Error:
    """The exception for a nesots.v1.Error, which ended a call or a job."""
    kind = _KINDS.get(error.code, InternalError)
    if of_job and kind is not BadInput:
        kind = JobFailed
    known = job_pb2.ErrorReason.DESCRIPTOR.values_by_number.get(error.reason)
    reason = known.name.removeprefix("ERROR_REASON_").lower() if known else ""
    return kind(error.message, reason, error.field)
