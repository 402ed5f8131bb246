"""Jobs, access, and what the client does when the server or the network fails."""
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import nesots
from harness import PATIENCE, stop, wait_for
from package_harness import ENDLESS, PackageTest, Relay


class JobsTest(PackageTest):
    def setUp(self):
        super().setUp()
        self.server = self.start_server()
        self.client = self.enterContext(nesots.Client(self.address, retry_for=PATIENCE))

    def test_submit_wait_list_cancel_and_delete(self):
        job = self.client.submit("sphere", count=40, labels={"shot": "7"}, request_id="once")
        self.assertEqual(self.client.submit("sphere", count=40, request_id="once").id, job.id)
        steps = []
        self.client.wait(job.id, lambda *step: steps.append(step))
        self.assertEqual(steps[-1], ("done", 1))
        self.assert_as_command(self.client.download(job.id), "sphere -n 40")

        endless = self.client.submit("sphere", **ENDLESS)
        self.assertEqual([each.id for each in self.client.list(labels={"shot": "7"})], [job.id])
        self.assertEqual([each.id for each in self.client.list(limit=1)], [endless.id])
        self.client.cancel(endless)
        self.assertEqual([each.id for each in self.client.list(states="cancelled")], [endless.id])
        with self.assertRaises(nesots.JobFailed) as caught:
            self.client.wait(endless)
        self.assertEqual(caught.exception.reason, "cancelled")
        self.client.delete(job)
        with self.assertRaises(nesots.BadInput) as caught:
            self.client.get(job)
        self.assertEqual(caught.exception.reason, "job_not_found")

    def test_parts_windows_and_ids_are_keywords(self):
        self.assert_as_command(self.client.sample("box", count=90, part=(0, 3), id=True),
                               "box -n 90 --part 0/3 --id")
        window = np.array([[-1, 0.25], [0.5, 1]])
        self.assert_as_command(self.client.sample("box", count=90, within=window),
                               "box -n 90 --within=-1,0.25:0.5,1")
        none = self.client.sample("box", count=90, within=((2, 2), (3, 3)), id=True)
        self.assertEqual(none.points.shape, (0, 2))
        self.assertEqual(list(none.columns), ["x", "y", "pdf", "radius", "id"])
        for keyword, value, cause in [("part", (3, 3), "no part 3"), ("part", "1/3", "index"),
                                      ("part", (0, 0), "number of parts"), ("part", 2, "not valid"),
                                      ("within", ((0, np.nan), (1, 1)), "not a number"),
                                      ("within", ((), ()), "0 and 0 numbers")]:
            with self.assertRaisesRegex(nesots.BadInput, cause) as caught:
                self.client.sample("box", count=90, **{keyword: value})
            self.assertEqual(caught.exception.field, keyword)

    def test_errors_have_their_type_reason_and_field(self):
        with self.assertRaises(nesots.BadInput) as caught:
            self.client.sample("sphere", count=10**12)
        self.assertEqual((caught.exception.reason, caught.exception.field), ("over_limit", "count"))
        with self.assertRaises(nesots.JobFailed):
            self.client.sample("sphere", time_limit=0.05, **ENDLESS)
        stop(self.server)
        with self.assertRaisesRegex(nesots.Unavailable, self.address):
            nesots.sample("sphere", count=1, server=self.address, connect_for=0.1)
        with self.assertRaisesRegex(nesots.BadInput, "not HOST:PORT"):
            nesots.Client("127.0.0.1:70000")

    def test_ctrl_c_cancels_the_job(self):
        script = ("import nesots, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
                  f"nesots.sample('sphere', **{ENDLESS})")
        process = subprocess.Popen([sys.executable, "-c", script], env=self.environment,
                                   stderr=subprocess.PIPE, text=True)
        self.addCleanup(stop, process)
        wait_for(lambda: self.client.list(states="running"))
        process.send_signal(signal.SIGINT)
        self.assertIn("KeyboardInterrupt", process.communicate(timeout=PATIENCE)[1])
        self.assertEqual(len(self.client.list(states="cancelled")), 1)

    def test_a_call_outlasts_a_restart_of_the_server(self):
        job = self.client.wait(self.client.submit("sphere", count=10))
        stop(self.server)
        restart = threading.Timer(0.3, self.start_server, ["", self.address])
        restart.start()
        with self.assertLogs("nesots"):
            samples = self.client.download(job.id)
        restart.join()
        self.assert_as_command(samples, "sphere -n 10")

    def test_broken_transfers_resume(self):
        points = np.random.default_rng(1).normal(size=(1_500_000, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        relay = Relay(self, cut=16 << 20)
        with nesots.Client(relay.address) as client, self.assertLogs("nesots"):
            self.client.cancel(client.submit("sphere", density=points, count=1))
        self.assertGreater(relay.connections, 2)

        job = self.client.submit("sphere", count=150_000, method="sliced", iterations=1, slices=1)
        wanted = self.client.download(job)
        relay = Relay(self, cut=2 << 20)
        with nesots.Client(relay.address) as client, self.assertLogs("nesots"):
            assert_array_equal(client.download(job).points, wanted.points)
        self.assertGreater(relay.connections, 2)

    def test_damaged_samples_are_refused(self):
        job = self.client.wait(self.client.submit("sphere", count=1000))
        with self.assertRaisesRegex(nesots.InternalError, "do not match their digest"):
            nesots.Client(Relay(self, damage=5000).address).download(job)


class AccessTest(PackageTest):
    def test_tls_and_tokens_from_keywords_or_the_environment(self):
        for name in "server", "client":
            self.execute(
                "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
                f"-subj /CN={name}.test -addext subjectAltName=DNS:{name}.test "
                f"-keyout {name}.key -out {name}.pem".split())
        Path("token").write_text("a-long-enough-secret-token\n")
        Path("tokens").write_text("team a-long-enough-secret-token\n")
        self.start_server("--tls-cert server.pem --tls-key server.key --tls-client-ca client.pem "
                          "--tokens tokens")
        settings = dict(server=self.address, ca="server.pem", cert="client.pem", key="client.key",
                        tls_name="server.test", token_file="token", connect_for=str(PATIENCE))
        os.environ.update({f"NESOTS_{name.upper()}": value for name, value in settings.items()})
        self.assertEqual(nesots.Client().submit("sphere", count=1).owner, "team")
        with self.assertRaises(nesots.Denied):
            nesots.sample("sphere", count=1, token="another")
        with self.assertRaises(nesots.Unavailable):
            nesots.sample("sphere", count=1, ca="client.pem", connect_for=0)

    def test_a_token_does_not_leave_the_machine_in_the_clear(self):
        with self.assertRaisesRegex(nesots.BadInput, "in the clear"):
            nesots.Client("farm.invalid:50051", token="secret")  # It connects only at a call.


class PrivateServerTest(PackageTest):
    def test_it_serves_only_its_process_and_ends_with_it(self):
        script = ("import nesots, nesots.private, sys; nesots.sample('sphere', count=5);"
                  "print(nesots.private.private_server().address, flush=True); sys.stdin.read()")
        self.environment |= {"TMPDIR": os.getcwd(), "NESOTS_ROLE": "worker"}
        for end in subprocess.Popen.communicate, subprocess.Popen.kill:
            process = subprocess.Popen([sys.executable, "-c", script], env=self.environment,
                                       stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            self.addCleanup(stop, process)
            address = process.stdout.readline().strip()
            with self.assertRaises(nesots.Denied):
                nesots.Client(address, connect_for=PATIENCE).list()
            self.assertEqual(len(os.listdir()), 1)
            end(process)
            wait_for(lambda: not os.listdir())
            with self.assertRaises(nesots.Unavailable):
                nesots.Client(address, connect_for=0).list()

    def test_a_missing_program_is_named(self):
        self.environment["PATH"] = os.getcwd()
        done = self.execute([sys.executable, "-c", "import nesots; nesots.Client()"], status=1)
        self.assertIn("Unavailable: nesots-server is not on the PATH", done.stderr)
