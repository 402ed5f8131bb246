"""Parts, windows and ids, in the command's own process and through a server."""
import json
import os
import resource
import subprocess
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import shapes
from harness import BAD_INPUT, BAD_USAGE, ENDLESS_JOB, JOB_FAILED, OTHER, ProgramTest, columns, stop

TORUS = "mesh torus.obj -n 600 --classes 2,1 --spin --scale 1:2"
WINDOW = "--within=-4,-1.5,-0.5:1,4,2"


def inside(samples):
    points = columns(samples, "x y z")
    return ((points >= (-4, -1.5, -0.5)) & (points <= (1, 4, 2))).all(axis=1)


class Here(ProgramTest):
    def setUp(self):
        super().setUp()
        vertices, faces = shapes.torus()
        shapes.write_obj("torus.obj", vertices, faces)
        shapes.write_obj("moved.obj", vertices * (1, 2, 1) + 10, faces)
        shapes.write_obj("turned.obj", vertices[:, [1, 2, 0]], faces)

    def test_parts_in_order_are_the_whole(self):
        whole = self.sample(f"{TORUS} --id")
        assert_array_equal(whole["id"], np.arange(600))
        parts = [self.sample(f"{TORUS} --id --part {index}/3") for index in range(3)]
        assert_array_equal(np.concatenate(parts), whole)

    def test_a_window_is_rows_of_the_whole(self):
        whole = self.sample(f"{TORUS} --id")
        self.assertTrue(100 < inside(whole).sum() < 500)
        assert_array_equal(self.sample(f"{TORUS} --id {WINDOW}"), whole[inside(whole)])
        self.nesots(f"sample {TORUS} {WINDOW.replace('=', ' ')} -o window.npy")
        assert_array_equal(np.load("window.npy"), columns(whole[inside(whole)], "x y z"))

    def test_a_pose_has_the_rows_that_were_chosen_at_rest(self):
        chosen = inside(self.sample(TORUS))
        for job in f"{TORUS} --pose moved.obj", f"{TORUS} --pose turned.obj --id":
            whole = self.sample(job)
            assert_array_equal(self.sample(f"{job} {WINDOW}"), whole[chosen])
            parts = [self.sample(f"{job} --part {index}/2") for index in range(2)]
            assert_array_equal(np.concatenate(parts), whole)

    def test_a_carried_id_keeps_its_name_in_a_posed_part(self):
        vertices, faces = shapes.torus()
        shapes.write_ply("torus.ply", vertices, faces, {"float id": vertices[:, 0]})
        job = "mesh torus.ply -n 99 --carry id --spin --pose moved.obj"
        parts = [self.sample(f"{job} --part {index}/2") for index in range(2)]
        assert_array_equal(np.concatenate(parts), self.sample(job))

    def test_an_empty_window_is_an_empty_file(self):
        job = "sample box -n 50 --id --within=2,2:3,3"
        for extension in "pts csv npy ply obj usda svg".split():
            self.nesots(f"{job} -o none.{extension} --preview none.png")
        self.assertEqual(Path("none.pts").read_text() + Path("none.obj").read_text(), "")
        self.assertEqual(Path("none.csv").read_text(), "x,y,pdf,radius,id\n")
        self.assertEqual(np.load("none.npy").shape, (0, 2))
        self.assertRegex(Path("none.ply").read_text(),
                         r"(?s)element vertex 0\n.*property double id\nend_header\n\Z")
        self.assertIn("int64[] ids = []\n", Path("none.usda").read_text())
        self.assertRegex(Path("none.svg").read_text(), r'viewBox="0 0 1 1">\n<g .*>\n</g>\n</svg>')
        done = self.nesots(f"{job} -o a.pts --report a.html", BAD_INPUT)
        self.assertIn("no samples", done.stderr)

    def test_most_parts_of_one_sample_are_empty(self):
        texts = [self.nesots(f"sample sphere -n 1 --part {k}/3 -o -").stdout for k in range(3)]
        self.assertEqual("".join(texts), self.nesots("sample sphere -n 1 -o -").stdout)

    def test_the_report_of_a_part_has_the_spacing_of_the_whole(self):
        def report(options):
            self.nesots(f"sample mesh torus.obj --per-area 200 {options} -o a.npy --report a.json")
            return json.loads(Path("a.json").read_text())

        whole = report("")
        for options in "--part 1/4", WINDOW:
            piece = report(options)
            self.assertEqual(piece["set_count"], whole["count"])
            self.assertEqual(piece["count"], len(np.load("a.npy")))
            self.assertAlmostEqual(piece["samples"]["spacing"]["mean"],
                                   whole["samples"]["spacing"]["mean"], delta=0.02)

    def test_a_wrong_choice_names_its_cause(self):
        for options, status, *causes in [
                ("--part 3/3", BAD_INPUT, "no part 3 of 3", "2/3"),
                ("--part 0/0", BAD_INPUT, "number of parts is 0"),
                ("--part 3", BAD_USAGE, "I/N"),
                ("--part=-1/3", BAD_USAGE, "-1"),
                ("--within 0,0:1,1", BAD_INPUT, "2 and 2 numbers", "3 coordinates"),
                ("--within 0,0,0:1,1", BAD_INPUT, "3 and 2 numbers"),
                ("--within 0,2,0:1,1,1", BAD_INPUT, "from 2 to 1", "coordinate 2", "reversed"),
                ("--within 0,nan,0:1,1,1", BAD_USAGE, "nan"),
                ("--within 0,,0:1,1,1", BAD_USAGE, "empty"),
                ("--within 0,0,0", BAD_USAGE, "LOW:HIGH")]:
            self.assert_refused(f"sample sphere -n 9 {options} -o a.pts", status, *causes)

    def test_a_window_has_the_coordinates_of_the_result(self):
        for job, width in [("rotations --coordinates matrix", 9), ("rotations", 4),
                           ("hyperbolic --coordinates poincare", 2), ("hyperbolic", 3)]:
            self.assert_refused(f"sample {job} -n 9 --within 0:1 -o a.pts", BAD_INPUT,
                                f"have {width} coordinates")


class OnAServer(Here):
    def setUp(self):
        super().setUp()
        self.start_server()

    def test_a_fetch_that_needs_more_columns_keeps_the_window(self):
        job = self.json(f"sample mesh torus.obj --per-area 9 {WINDOW} -o a.npy")["id"]
        self.nesots(f"fetch {job} -o fetched.csv")
        self.nesots(f"sample mesh torus.obj --per-area 9 {WINDOW} -o a.csv")
        self.assert_same_bytes("fetched.csv", "a.csv")


class Limits(ProgramTest):
    def test_a_server_limits_the_rows_and_not_the_set(self):
        self.start_server("--role api --max-samples 1000000000")
        for job in ["-n 1000000000", "-n 100000000000 --part 7/100",
                    "-n 100000000000 --within 0,0:0.001,0.001"]:
            self.submit(f"box {job}")
        self.assert_refused("submit box -n 1000000001", BAD_INPUT, "limit is 1000000000")
        self.assert_refused("submit box -n 100000000001 --part 7/100", BAD_INPUT, "1000000001",
                            "more parts")
        self.assert_refused("submit box -n 100000000000001 --within 0,0:1,1", BAD_INPUT,
                            "limit is 100000000000000")

    def test_rows_wait_beside_the_output_and_leave_nothing(self):
        def limit_file_size():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

        job = "sample box -n 400000 --quality fast --within 0,0:1,1"
        self.environment["TMPDIR"] = "absent"
        self.nesots(f"{job} -o a.npy")
        self.assertEqual(np.load("a.npy").shape, (400000, 2))
        self.assertEqual(os.listdir(), ["a.npy"])
        self.assert_refused(f"{job} -o - --format npy", OTHER, "scratch file in absent")
        self.assert_refused(f"{job} -o b.npy", OTHER, "too large", preexec_fn=limit_file_size)

    def test_a_local_job_has_a_time_limit(self):
        self.assert_refused(f"sample {ENDLESS_JOB} --time-limit 0.05 -o a.pts", JOB_FAILED,
                            "time limit of 0.05 s")


class VectorUnit(ProgramTest):
    JOB = "sample sphere -n 500 --method sliced -o -"

    def test_the_command_and_a_servers_jobs_keep_to_the_cap(self):
        native = self.nesots(self.JOB).stdout
        self.environment["NESOTS_VECTOR_UNIT"] = "avx2"
        self.assertEqual(self.nesots(self.JOB).stdout, native)
        self.environment["NESOTS_VECTOR_UNIT"] = "scalar"
        scalar = self.nesots(self.JOB).stdout
        # Scalar code has no fused multiply-add, so it rounds otherwise.
        self.assertEqual(scalar != native, " avx2 " in Path("/proc/cpuinfo").read_text())

        with open("log", "w") as log:
            server = subprocess.Popen(
                ["nesots-server", "--listen", "127.0.0.1:0", "--store", self.store, "--log-format",
                 "json"], env=self.environment, stdout=subprocess.PIPE, stderr=log, text=True)
        self.addCleanup(stop, server)
        address = server.stdout.readline().split()[-1]
        self.assertEqual(self.nesots(f"{self.JOB} --server {address}").stdout, scalar)
        self.assertRegex(Path("log").read_text(), '"vector_unit": ?"scalar"')

    def test_another_word_is_refused(self):
        self.environment["NESOTS_VECTOR_UNIT"] = "sse"
        self.assert_refused(self.JOB, BAD_INPUT, "NESOTS_VECTOR_UNIT", '"sse"', "avx2")
        done = self.execute(["nesots-server", "--listen", "127.0.0.1:0", "--store", self.store], 1)
        self.assertIn("NESOTS_VECTOR_UNIT", done.stderr)
