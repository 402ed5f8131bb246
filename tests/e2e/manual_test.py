"""The commands of the README and the manual's first pages run, and no link is broken."""
import os
import re
import signal
import socket
import subprocess
from contextlib import suppress

from harness import BIN, PATIENCE, ROOT, ProgramTest


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Manual(ProgramTest):
    def run_script(self, script):
        """With a free port in place of the usual one. Its servers end with it."""
        with socket.create_server(("127.0.0.1", 0)) as free:
            script = script.replace("50051", str(free.getsockname()[1]))
        with subprocess.Popen(["bash", "-ec", script], env=self.environment,
                              start_new_session=True) as shell:
            try:
                self.assertEqual(shell.wait(PATIENCE), 0, script)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)

    def test_commands_run_in_the_folder_of_the_demo(self):
        self.execute([ROOT / "docs/examples/demo.sh", BIN, "."])
        scripts = re.findall(r"`(nesots sample .*?)`", (ROOT / "README.md").read_text())
        for name in "lights", "tables", "farm":
            scripts += re.findall(r"(?s)```sh\n(.*?)```", (ROOT / f"docs/{name}.md").read_text())
        self.assertGreaterEqual(len(scripts), 6)
        for script in scripts:
            self.run_script(script)

    def test_links_lead_to_files_and_headings(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
                target = page.parent / path if path else page
                with self.subTest(page=page.name, path=path, anchor=anchor):
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors(target))
