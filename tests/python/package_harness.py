"""Runs the package in the test's own process, against the real programs."""
import contextlib
import os
import socket
import threading
from unittest import mock

from numpy.testing import assert_array_equal

from harness import ENVIRONMENT, ProgramTest

ENDLESS = {"count": 20000, "method": "sliced", "iterations": 1_000_000, "threads": 1}


class PackageTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch.dict(os.environ, ENVIRONMENT, clear=True))

    def assert_as_command(self, samples, words):
        wanted = self.sample(words)
        self.assertEqual(tuple(samples.columns), wanted.dtype.names)
        for name, column in samples.columns.items():
            assert_array_equal(column, wanted[name], f"{name} of {words}")


class Relay:
    """Passes connections on to the test's server. Each breaks once it has carried `cut` bytes one
    way, and has the byte at `damage` of its replies changed."""

    def __init__(self, test, cut=float("inf"), damage=-1):
        self.cut, self.damage, self.carried, self.connections = cut, damage, 0, 0
        host, port = test.address.split(":")
        listener = test.enterContext(socket.create_server(("127.0.0.1", 0)))
        test.addCleanup(listener.shutdown, socket.SHUT_RDWR)
        self.address = f"127.0.0.1:{listener.getsockname()[1]}"
        threading.Thread(target=self.accept, args=[listener, (host, int(port))],
                         daemon=True).start()

    def accept(self, listener, server):
        with contextlib.suppress(OSError):
            while self.connections < 200:
                near, far = listener.accept()[0], socket.create_connection(server)
                self.connections += 1
                for ends in (near, far, -1), (far, near, self.damage):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink, damage):
        done = 0
        with source, contextlib.suppress(OSError):
            while done < self.cut and (data := bytearray(source.recv(1 << 16))):
                if 0 <= damage - done < len(data):
                    data[damage - done] ^= 1
                sink.sendall(data)
                done += len(data)
                self.carried += len(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
