"""How the command behaves as a process: terminals, signals, pipes and output files."""
import os
import pty
import resource
import shlex
import signal
from pathlib import Path

from harness import BAD_INPUT, ENDLESS_JOB, OTHER, PATIENCE, ROOT, ProgramTest, wait_for


class Terminal(ProgramTest):
    def start_on_terminal(self, words):
        self.environment["TERM"] = "xterm"
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        process = self.start(words, stderr=terminal)
        os.close(terminal)
        return process, screen

    def test_progress_shows_and_ctrl_c_stops_a_local_job(self):
        process, screen = self.start_on_terminal(f"sample {ENDLESS_JOB} -o out.pts")
        shown = b""
        while b"energy" not in shown:
            shown += os.read(screen, 4096)
        self.assertRegex(shown, rb"\r\x1b\[K\[[# ]+\] +\d+%  \w+")
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(PATIENCE), -signal.SIGINT)
        self.assertEqual(os.listdir(), [])

    def test_nothing_shows_off_a_terminal_or_when_quiet(self):
        done = self.nesots("sample sphere -n 99 -o out.pts")
        self.assertEqual(done.stdout + done.stderr, "")
        process, screen = self.start_on_terminal("sample sphere -n 99 -o out.pts --quiet")
        self.assertEqual(process.wait(PATIENCE), 0)
        self.assertRaises(OSError, os.read, screen, 1)  # The terminal closed with nothing on it.

    def test_a_signal_cancels_the_job_on_the_server(self):
        self.start_server()
        for number in [signal.SIGINT, signal.SIGTERM]:
            process = self.start(f"sample {ENDLESS_JOB} -o out.pts")
            job = wait_for(lambda: self.nesots("list --ids --state running").stdout.strip())
            process.send_signal(number)
            self.assertEqual(process.wait(PATIENCE), -number)
            self.assertIn(job, process.stderr.read())
            self.assertEqual(self.json(f"status {job}")["state"], "JOB_STATE_CANCELLED")
            self.assertEqual(os.listdir(), [])

    def test_ctrl_c_in_fetch_leaves_the_job_running(self):
        self.start_server()
        job = self.submit(ENDLESS_JOB)
        process, screen = self.start_on_terminal(f"fetch {job} -o out.pts")
        os.read(screen, 1)
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(PATIENCE), -signal.SIGINT)
        self.assertNotIn("error", self.json(f"status {job}"))


class Help(ProgramTest):
    def complete(self, line):
        words = line.split() + [""] * line.endswith(" ")
        script = f"""source {shlex.quote(str(ROOT / "client/cli/completion/nesots.bash"))}
            COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
            _nesots {shlex.join([words[0], words[-1], words[-2]])}
            echo "${{COMPREPLY[*]}}" """
        return self.execute(["bash", "-c", script]).stdout.split()

    def test_completion_offers_commands_options_and_choices(self):
        self.assertEqual(self.complete("nesots s"), ["sample", "submit", "status"])
        self.assertEqual(self.complete("nesots sample h"), ["hyperbolic"])
        self.assertEqual(self.complete("nesots sample mesh --se"),
                         ["--server", "--select", "--seed"])
        self.assertEqual(self.complete("nesots sample mesh --method "), ["auto", "sliced"])
        self.assertEqual(self.complete("nesots sample mesh -o "), [])
        self.assertEqual(self.complete("nesots-server --lis"), ["--listen"])

    def test_every_command_has_an_example_and_the_manual_names_its_options(self):
        manual = (ROOT / "docs/cli.md").read_text()
        for command in self.complete("nesots "):
            self.assertRegex(self.nesots(f"{command} --help").stdout,
                             rf"(?s)Examples?:.*nesots {command}")
            for option in self.complete(f"nesots {command} --"):
                self.assertRegex(manual, rf"{option}(?![\w-])")


class Files(ProgramTest):
    def test_an_unwritable_output_is_refused_before_the_work(self):
        os.mkdir("folder.pts")
        self.assert_refused(f"sample {ENDLESS_JOB} -o folder.pts", OTHER, "directory")
        self.assert_refused(f"sample {ENDLESS_JOB} -o absent/a.pts", OTHER, "absent/a.pts")
        self.assert_refused(f"sample {ENDLESS_JOB} -o a.pts --preview absent/a.png", OTHER, "a.png")

    def test_a_failure_keeps_the_old_file(self):
        def limit_file_size():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

        Path("out.obj").write_text("old")
        self.assert_refused("sample sphere -n 99 -o out.obj", OTHER, "out.obj", "too large",
                            preexec_fn=limit_file_size)
        self.assert_refused("sample sphere --density no.hdr -n 9 -o out.obj", BAD_INPUT, "no.hdr")
        self.assertEqual(Path("out.obj").read_text(), "old")

    def test_replacing_keeps_links_and_permissions(self):
        Path("real.pts").touch(mode=0o600)
        os.symlink("real.pts", "link.pts")
        self.nesots("sample sphere -n 9 -o link.pts")
        self.assertTrue(Path("link.pts").is_symlink())
        self.assertEqual(len(Path("real.pts").read_text().splitlines()), 9)
        self.assertEqual(Path("real.pts").stat().st_mode & 0o777, 0o600)

    def test_pipes_work_at_both_ends(self):
        os.mkfifo("pipe.pts")
        self.start("sample sphere -n 9 -o pipe.pts")
        points = Path("pipe.pts").read_text()
        refined = self.nesots("sample sphere --start /dev/stdin -o -", input=points).stdout
        self.assertEqual(len(refined.splitlines()), 9)

    def test_a_name_for_standard_output_keeps_what_its_file_holds(self):
        Path("log").write_text("old\n")
        with open("log", "a") as log:
            self.start("sample sphere -n 1 -o /dev/stdout --format pts", stdout=log).wait(PATIENCE)
        self.assertRegex(Path("log").read_text(), r"\Aold\n\S+ \S+ \S+\n\Z")

    def test_a_full_standard_output_is_an_error(self):
        with open("/dev/full", "w") as full:
            process = self.start("sample sphere -n 9 -o -", stdout=full)
        self.assertEqual(process.wait(PATIENCE), OTHER)
        self.assertIn("No space left", process.stderr.read())
