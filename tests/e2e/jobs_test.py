"""The commands that manage jobs, and reaching a server."""
import json
import socket
import time
from pathlib import Path

from harness import (BAD_INPUT, BAD_USAGE, DENIED, ENDLESS_JOB, JOB_FAILED, PATIENCE, UNREACHABLE,
                     ProgramTest, stop, wait_for)
from shapes import OCTAHEDRON, write_obj


class Jobs(ProgramTest):
    def ids(self, flags=""):
        return self.nesots(f"list --ids {flags}").stdout.split()

    def test_a_job_from_submit_to_delete(self):
        self.nesots("sample sphere -n 30 -o local.csv")
        self.start_server()
        job = self.submit("sphere -n 30 --priority -3 --time-limit 90.5")
        self.assertEqual(self.json(f"fetch {job} -o fetched.csv")["id"], job)
        self.assert_same_bytes("local.csv", "fetched.csv")

        status = self.json(f"status {job}")
        self.assertEqual(status["state"], "JOB_STATE_SUCCEEDED")
        self.assertEqual(status["options"]["priority"], -3)
        self.assertEqual(status["options"]["time_limit"], "90.500s")
        self.assertRegex(self.nesots(f"status {job}").stdout,
                         r"state +succeeded\nwork +sphere, n = 30\n(.*\n)*stage ")
        self.assertEqual(self.json(f"delete {job}"), {"deleted": job})
        self.assertEqual(self.json("list")["jobs"], [])

    def test_only_the_columns_that_are_wanted_are_stored(self):
        def stored(job):
            return [column["name"] for column in job["result"]["samples"]["columns"]]

        write_obj("gem.obj", *OCTAHEDRON)
        self.start_server()
        self.assertEqual(stored(self.json("sample mesh gem.obj -n 9 --columns x,y,z,nz -o a.csv")),
                         ["x", "y", "z", "nz"])
        many = "sample mesh gem.obj -n 70000 --quality fast"
        job = self.json(f"{many} -o a.npy")
        self.assertEqual(stored(job), ["x", "y", "z"])
        self.nesots(f"fetch {job['id']} -o later.ply")
        self.assertIn("face", stored(self.json(f"{many} -o direct.ply")))
        self.assert_same_bytes("later.ply", "direct.ply")

    def test_cancel_ends_a_job_and_frees_its_worker(self):
        self.start_server("--workers 1")
        job = self.submit(ENDLESS_JOB)
        wait_for(lambda: self.ids("--state running"))
        self.assert_refused(f"delete {job}", BAD_INPUT, job)
        self.assertEqual(self.json(f"cancel {job}")["state"], "JOB_STATE_CANCELLED")
        self.assert_refused(f"fetch {job} -o out.pts", JOB_FAILED, "cancelled")
        self.assertEqual(len(self.sample("sphere -n 2")), 2)

    def test_the_time_limit_fails_a_job(self):
        self.assert_refused(f"sample {ENDLESS_JOB} --time-limit 0.05 -o out.pts", JOB_FAILED,
                            "time limit")

    def test_list_filters_by_label_and_state(self):
        self.start_server("--role api")
        a, b, c = (self.submit(f"--label shot={shot} --label kind=a=b sphere -n 9")
                   for shot in (1, 1, 2))
        self.nesots(f"cancel {b}")
        self.assertEqual(self.ids(), [c, b, a])
        self.assertEqual(self.ids("--limit 2"), [c, b])
        self.assertEqual(self.ids("--label shot=1 --label kind=a=b"), [b, a])
        self.assertEqual(self.ids("--label shot=1 --state queued --state running"), [a])

    def test_a_request_id_adds_one_job(self):
        self.start_server("--role api")
        job = self.submit("sphere -n 9 --request-id mine")
        self.assertEqual(self.submit("sphere -n 9 --request-id mine"), job)
        self.assert_refused("submit sphere -n 8 --request-id mine", BAD_INPUT, "mine")

    def test_a_preempted_task_runs_again_with_its_request_id(self):
        self.start_server("--role api")
        task = "sample sphere -n 9 --request-id task -o out.pts"
        first = self.start(task)
        wait_for(self.ids)
        first.terminate()
        first.wait(PATIENCE)
        self.start_server()
        self.assertEqual(self.json(task)["state"], "JOB_STATE_SUCCEEDED")

    def test_a_retry_adds_a_job_and_a_file_can_be_deleted(self):
        write_obj("gem.obj", *OCTAHEDRON)
        self.start_server("--role api")
        job = self.submit("mesh gem.obj -n 9 --label shot=1")
        self.assert_refused("delete --asset gem.obj", BAD_INPUT, job)
        self.nesots(f"cancel {job}")
        again = self.nesots(f"retry {job}").stdout.strip()
        self.assertEqual(self.ids("--label shot=1"), [again, job])
        self.start_server()
        self.nesots(f"fetch {again} -o out.pts")
        self.assert_refused(f"retry {again}", BAD_INPUT, "succeeded")
        digest = self.json("delete --asset gem.obj")["deleted"]
        self.assert_refused(f"delete --asset {digest}", BAD_INPUT, digest)
        self.assert_refused("delete", BAD_USAGE, "--asset")

    def test_a_new_pose_does_not_sample_again(self):
        write_obj("rest.obj", *OCTAHEDRON)
        write_obj("frame.obj", 2 * OCTAHEDRON[0], OCTAHEDRON[1])
        self.start_server()
        self.assertFalse(self.json("sample mesh rest.obj -n 9 -o a.pts")["cached"])
        self.assertTrue(self.json("sample mesh rest.obj -n 9 -o b.pts --pose frame.obj")["cached"])

    def test_labels_stay_text(self):
        self.start_server("--role api")
        label = 'é "quoted" \\ \x9b2J \u202e {}'
        job = self.submit(["sphere", "-n", "9", "--label", f"note={label}"])
        self.assertEqual(self.json(f"status {job}")["options"]["labels"], {"note": label})
        for command in ["list", f"status {job}"]:
            self.assertIn(r'note=é "quoted" \ \xc2\x9b2J \xe2\x80\xae {}',
                          self.nesots(command).stdout)

    def test_sample_outlasts_a_killed_server(self):
        write_obj("gem.obj", *OCTAHEDRON)
        self.nesots("sample mesh gem.obj -n 99 -o local.csv")
        server = self.start_server("--role api")  # It keeps the job waiting.
        client = self.start("sample mesh gem.obj -n 99 -o remote.csv")
        jobs = wait_for(self.ids)
        server.kill()
        server.wait()
        self.assertIn("retrying", client.stderr.readline())
        self.start_server(address=self.address)
        self.assertEqual(client.wait(PATIENCE), 0)
        self.assert_same_bytes("local.csv", "remote.csv")
        self.assertEqual(self.ids(), jobs)


class Reaching(ProgramTest):
    def bound_socket(self):
        own = self.enterContext(socket.socket())
        own.bind(("127.0.0.1", 0))
        return own, f"127.0.0.1:{own.getsockname()[1]}"

    def test_a_closed_port_is_unreachable(self):
        _, address = self.bound_socket()
        self.assert_refused(f"sample sphere -n 5 -o out.pts --server {address}", UNREACHABLE,
                            address, "refused")
        done = self.nesots(f"--server {address} --connect-for 0 health --json", UNREACHABLE)
        self.assertEqual(json.loads(done.stdout), {"ready": False})

    def test_a_command_finds_a_server_that_starts_after_it(self):
        stop(self.start_server())
        command = self.start("list --connect-for 8")
        time.sleep(0.5)
        self.start_server(address=self.address)
        self.assertEqual(command.wait(PATIENCE), 0)

    def test_a_port_out_of_range_does_not_wrap_around(self):
        own, _ = self.bound_socket()
        address = f"127.0.0.1:{own.getsockname()[1] + 65536}"
        self.assert_refused(f"list --server {address}", BAD_INPUT, address, "65535")

    def test_a_port_that_never_answers_is_unreachable(self):
        silent, address = self.bound_socket()
        silent.listen()
        self.assert_refused(f"list --server {address}", UNREACHABLE, address)

    def test_the_flag_beats_the_environment(self):
        self.start_server()
        self.environment["NESOTS_SERVER"] = self.bound_socket()[1]
        self.assertEqual(self.json(f"health --server {self.address}"), {"ready": True})

    def test_a_worker_is_healthy_but_takes_no_jobs(self):
        self.start_server("--role worker")
        self.assertEqual(self.nesots("health").stdout, "ready\n")
        self.assert_refused("list", UNREACHABLE, "worker")

    def test_tokens_tell_owners_apart(self):
        ada, bob = "a" * 32, "b" * 32
        Path("tokens").write_text(f"ada {ada}\nbob {bob}\n")
        Path("bob.token").write_text(f"{bob}\r\n")
        self.start_server("--tokens tokens")
        self.nesots("health")
        self.assert_refused("list", DENIED, "token")
        self.environment["NESOTS_TOKEN"] = ada
        job = self.submit("sphere -n 2")
        self.nesots(f"status {job}")
        self.assert_refused(f"status {job} --token-file bob.token", BAD_INPUT, job)
        self.assert_refused("list --token-file tokens", BAD_INPUT, "one word")

    def test_an_operator_sees_every_owner(self):
        ada, ops = "a" * 32, "o" * 32
        Path("tokens").write_text(f"ada {ada}\nops {ops} operator\n")
        self.start_server("--tokens tokens --role api")
        self.environment["NESOTS_TOKEN"] = ada
        job = self.submit("sphere -n 2")
        self.assert_refused("list --all-owners", DENIED, "operator")
        self.environment["NESOTS_TOKEN"] = ops
        self.assertRegex(self.nesots("list --all-owners").stdout, rf"{job} +ada +queued")
        self.assertEqual(self.nesots("list --owner ada --ids").stdout.split(), [job])
        self.assertRegex(self.nesots("usage").stdout, r"ada +1 +0 +0.0 MiB\nworkers: 0")
        self.assertEqual(self.json(f"cancel {job}")["state"], "JOB_STATE_CANCELLED")

    def test_a_token_leaves_loopback_in_the_clear_only_on_request(self):
        self.start_server()
        self.environment["NESOTS_TOKEN"] = "a" * 32
        # This reaches the same server, by an address that is not a loopback one.
        self.environment["NESOTS_SERVER"] = self.address.replace("127.0.0.1", "0.0.0.0")
        self.environment["no_grpc_proxy"] = "0.0.0.0"
        self.assert_refused("list", BAD_INPUT, "in the clear")
        self.nesots("list --allow-insecure")

    def test_tls_checks_both_ends(self):
        for name in ["server", "client"]:
            self.execute(
                "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
                f"-subj /CN={name} -addext subjectAltName=DNS:{name}.test "
                f"-keyout {name}.key -out {name}.pem".split())
        self.start_server("--tls-cert server.pem --tls-key server.key --tls-client-ca client.pem")
        trust, identity = "--ca server.pem", "--cert client.pem --key client.key"
        name = "--tls-name server.test"
        self.assertEqual(len(self.sample(f"sphere -n 2 {trust} {identity} {name}")), 2)
        for flags in ["", f"{trust} {name}", f"{trust} {identity}",
                      f"--ca client.pem {identity} {name}"]:
            self.assert_refused(f"list --connect-for 0 {flags}", UNREACHABLE, self.address)
        self.assert_refused("list --ca absent.pem", BAD_INPUT, "absent.pem")
        self.assert_refused("list --cert client.pem", BAD_INPUT, "key")
