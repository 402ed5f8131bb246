"""A server for this process alone. It starts at the first use, and ends with the process."""
from __future__ import annotations

import atexit
import contextlib
import os
import secrets
import shutil
import sqlite3
import subprocess
import tempfile
import threading
from pathlib import Path

from .errors import Unavailable

# The shell stops the server and removes its folder once this process closes the pipe to it. The
# system does that for a process that was killed, too.
_KEEPER = """
folder=$1; shift
"$@" </dev/null 2>"$folder/log" &
exec >&-
read -r _
kill -KILL $!
wait
rm -rf "$folder"
"""
# Only memory should limit a job, and its rows come back as arrays.
_LIMITS = ["--max-samples=100000000", "--max-triangles=100000000", "--max-pixels=536870912",
           "--max-asset-bytes=1024GiB", "--max-run-time=31536000"]


def _prepare_store(folder: Path) -> None:
    """SQLite's largest pages suit few jobs with large results."""
    folder.mkdir()
    with contextlib.closing(sqlite3.connect(folder / "nesots.db")) as database:
        database.executescript("PRAGMA page_size = 65536; PRAGMA journal_mode = WAL")


class PrivateServer:
    def __init__(self) -> None:
        program = shutil.which("nesots-server")
        if program is None:
            raise Unavailable("nesots-server is not on the PATH; install it, or name a server")
        folder = Path(tempfile.mkdtemp(prefix="nesots-"))
        self.token = secrets.token_hex(24)  # Other users of the machine can reach the port.
        (folder / "tokens").write_text(f"private {self.token}\n")
        _prepare_store(folder / "store")
        self._owner = os.getpid()
        self._keeper = subprocess.Popen(
            ["/bin/sh", "-c", _KEEPER, "sh", folder, program, "--store", folder / "store",
             "--tokens", folder / "tokens", "--listen=127.0.0.1:0", "--log-level=error", *_LIMITS],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the job, not for the server.
            env={key: value for key, value in os.environ.items()
                 if not key.startswith("NESOTS_") or key == "NESOTS_VECTOR_UNIT"})
        atexit.register(self.stop)
        assert self._keeper.stdout is not None
        self._output = self._keeper.stdout
        words = self._output.readline().decode().split()
        if not words:
            log = (folder / "log").read_text(errors="replace").strip()
            self.stop()
            raise Unavailable(f"{program} did not start: {log}")
        self.address = words[-1]
        os.set_blocking(self._output.fileno(), False)

    def is_running(self) -> bool:
        """The server holds the pipe from it open for as long as it lives."""
        return not self._output.closed and self._output.read() != b""

    def stop(self) -> None:
        assert self._keeper.stdin is not None
        if os.getpid() == self._owner and not self._keeper.stdin.closed:
            self._keeper.communicate(b"\n")


_lock = threading.Lock()
_server: PrivateServer | None = None


def private_server() -> PrivateServer:
    global _server
    with _lock:
        if _server is not None and not _server.is_running():
            _server.stop()
            _server = None
        _server = _server or PrivateServer()
        return _server
