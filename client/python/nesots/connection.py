"""A channel to a server, and the repeating of calls that may yet succeed."""
from __future__ import annotations

import contextlib
import ipaddress
import logging
import os
import random
import re
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import grpc

from .errors import BadInput, Denied, Error, Unavailable, from_message
from .files import FilePath, read
from .v1 import job_pb2, service_pb2, service_pb2_grpc

T = TypeVar("T")

_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 2.0
_UNARY_SECONDS = 60.0
_CHANNEL_OPTIONS = {
    "grpc.max_receive_message_length": 64 << 20,
    "grpc.http2.max_frame_size": 4 << 20,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.min_reconnect_backoff_ms": 5000,  # In fact, the time to connect.
    "grpc.keepalive_time_ms": 20_000,  # Finds a server that has vanished.
    "grpc.http2.max_pings_without_data": 0,
}


def _flag(text: str) -> bool:
    words = {"1": True, "true": True, "on": True, "yes": True,
             "0": False, "false": False, "off": False, "no": False}
    return words[text.lower()]


def _setting(given: T | None, name: str, parse: Callable[[str], T], default: T) -> T:
    """An argument wins over its environment variable."""
    text = os.environ.get(f"NESOTS_{name}")
    if given is not None or not text:
        return default if given is None else given
    try:
        return parse(text)
    except (KeyError, ValueError):
        raise BadInput(f"NESOTS_{name} cannot be {text!r}") from None


def _pem(path: FilePath | None) -> bytes | None:
    if path and b"-----BEGIN " not in (pem := read(path)):
        raise BadInput(f"{path} is not a PEM file")
    return pem if path else None


def _token(token: str | None, token_file: FilePath | None) -> str:
    if token is None:
        path = token_file or os.environ.get("NESOTS_TOKEN_FILE")
        text = read(path).decode("utf-8-sig", "replace") if path else os.environ.get("NESOTS_TOKEN")
        token = (text or "").strip()
        if path and not token:
            raise BadInput(f"{path} holds no token")
    if not re.fullmatch("[!-~]*", token):
        raise BadInput("a token must be one word of printable ASCII")
    return token


def _is_loopback(address: str) -> bool:
    """Also checks the port, which gRPC would take for 443 if missing, or let wrap around."""
    if address.startswith("unix:"):
        return True
    host, _, port = address.rpartition(":")
    if not (host and re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 1 << 16):
        raise BadInput(f"{address} is not HOST:PORT with a port from 1 to 65535")
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


class Attempt:
    """One try at a call. An outage counts from the last try that `advanced`."""

    def __init__(self, is_repeat: bool) -> None:
        self.is_repeat = is_repeat
        self.advanced = False


class Connection:
    def __init__(self, address: str, *, tls: bool | None = None, ca: FilePath | None = None,
                 cert: FilePath | None = None, key: FilePath | None = None,
                 tls_name: str | None = None, token: str | None = None,
                 token_file: FilePath | None = None, allow_insecure: bool | None = None,
                 connect_for: float | None = None, retry_for: float | None = None) -> None:
        self._name = f"the server at {address}"
        self._connect_for = _setting(connect_for, "CONNECT_FOR", float, 2.0)
        self._retry_for = _setting(retry_for, "RETRY_FOR", float, 60.0)
        self._has_answered = False
        token = _token(token, token_file)
        self.metadata = [("authorization", f"Bearer {token}")] if token else []

        loopback = _is_loopback(address)
        options: dict[str, Any] = {**_CHANNEL_OPTIONS, "grpc.enable_http_proxy": int(not loopback)}
        variables: Mapping[str, str] = {} if tls is False else os.environ
        authority, private_key, chain = (
            _pem(given or variables.get(f"NESOTS_{name}"))
            for given, name in [(ca, "CA"), (key, "KEY"), (cert, "CERT")])
        if (chain is None) != (private_key is None):
            raise BadInput("a client certificate needs both its file and its key's")
        if authority or chain or _setting(tls, "TLS", _flag, False):
            if name := _setting(tls_name, "TLS_NAME", str, ""):
                options["grpc.ssl_target_name_override"] = name
            credentials = grpc.ssl_channel_credentials(authority, private_key, chain)
            self._channel = grpc.secure_channel(address, credentials, list(options.items()))
        elif token and not (loopback or _setting(allow_insecure, "ALLOW_INSECURE", _flag, False)):
            raise BadInput(f"the token would travel to {address} in the clear; use TLS, or allow "
                           "insecure connections")
        else:
            self._channel = grpc.insecure_channel(address, list(options.items()))
        self.stub = service_pb2_grpc.SamplerServiceStub(self._channel)

    def close(self) -> None:
        self._channel.close()

    def once(self, method: str, request: Any, seconds: float = _UNARY_SECONDS) -> Any:
        return getattr(self.stub, method)(request, metadata=self.metadata, timeout=seconds)

    def unary(self, method: str, request: Any) -> Any:
        def call(_: Attempt) -> Any:
            return self.once(method, request)

        return self.repeat(call)

    def stream(self, method: str, request: Callable[[], Any], take: Callable[[Any], bool]) -> None:
        """Gives each reply to `take`, which says whether it was news. A new request resumes."""
        def call(attempt: Attempt) -> None:
            replies: Any = getattr(self.stub, method)(request(), metadata=self.metadata)
            try:
                for reply in replies:
                    attempt.advanced |= take(reply)
            finally:
                replies.cancel()

        self.repeat(call)

    def repeat(self, call: Callable[[Attempt], T]) -> T:
        """Calls until it passes, fails for good, or the outage has lasted too long."""
        pauses: Iterator[float] | None = None
        while True:
            attempt = Attempt(is_repeat=pauses is not None)
            try:
                result = call(attempt)
            except grpc.RpcError as failure:
                error, may_pass = self._judge(failure)
            else:
                self._has_answered = True
                return result
            self._has_answered |= attempt.advanced
            if not may_pass:
                raise error
            if pauses is None or attempt.advanced:
                pauses = self._pauses()
                if self._has_answered:
                    logging.getLogger("nesots").warning("%s; trying again", error)
            if (pause := next(pauses, None)) is None:
                raise error
            self._sleep(pause, reconnect=not error.reason)

    def _sleep(self, seconds: float, reconnect: bool) -> None:
        """gRPC hardly works on a broken connection unless a call is waiting for it."""
        end = time.monotonic() + seconds
        if reconnect:
            with contextlib.suppress(grpc.RpcError):
                self.stub.GetServerInfo(service_pb2.GetServerInfoRequest(), metadata=self.metadata,
                                        timeout=seconds, wait_for_ready=True)
        time.sleep(max(end - time.monotonic(), 0))

    def _pauses(self) -> Iterator[float]:
        """They double, each cut at random so that clients do not come back all at once."""
        start, longest = time.monotonic(), _FIRST_PAUSE
        while True:
            patience = self._retry_for if self._has_answered else self._connect_for
            left = start + patience - time.monotonic()
            if not left > 0:
                return
            yield min(longest * random.SystemRandom().uniform(0.5, 1), left)
            longest = min(2 * longest, _LONGEST_PAUSE)

    def _judge(self, failure: Any) -> tuple[Error, bool]:
        """The error, and whether the same call could succeed later."""
        codes, code, cause = grpc.StatusCode, failure.code(), failure.details() or ""
        if answer := dict(failure.trailing_metadata() or ()).get("nesots-error-bin"):
            self._has_answered = True
            error = from_message(job_pb2.Error.FromString(answer))
            return error, (code in (codes.UNAVAILABLE, codes.CANCELLED)
                           or error.reason in ("queue_full", "server_busy"))
        if code == codes.UNIMPLEMENTED:
            return Unavailable(f"{self._name} does not serve the NESOTS API"), False
        if code in (codes.UNAUTHENTICATED, codes.PERMISSION_DENIED):
            return Denied(f"{self._name} refused the caller: {cause}"), False
        # Only the text tells a message that is too large from a server that lacks threads.
        if code == codes.INVALID_ARGUMENT or "larger than max" in cause:
            return BadInput(f"{self._name} refused the message: {cause}"), False
        return Unavailable(f"cannot reach {self._name}: {cause}"), True
