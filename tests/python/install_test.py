"""The package outside the checkout, as pip installs it."""
import os
import shutil
import sys
from pathlib import Path

from harness import ROOT, ProgramTest
from shapes import one_pixel, write_hdr


class InstallTest(ProgramTest):
    def install_and_sample(self, requirement):
        """Runs the lines with which docs/clients.md starts."""
        del self.environment["PYTHONPATH"]
        self.execute([sys.executable, *"-m venv --system-site-packages --without-pip env".split()])
        self.execute(["env/bin/python", "-m", "pip", "install", "--no-index", "--no-cache-dir",
                      "--no-build-isolation", requirement])
        write_hdr("sunrise.hdr", one_pixel(3, 4))
        lines = (ROOT / "docs/clients.md").read_text().split("```python\n")[1].split("```")[0]
        done = self.execute(["env/bin/python", "-c", f"{lines}print(lights.points.shape)"])
        self.assertEqual(done.stdout.splitlines()[-1], "(2048, 3)")

    def test_from_the_wheel(self):
        self.install_and_sample(os.environ["PYTHONPATH"].split(":")[0])

    def test_from_a_git_url(self):
        for folder in "client/python", "proto":
            shutil.copytree(ROOT / folder, Path("repository", folder))
        shutil.copy(ROOT / "CMakeLists.txt", "repository")
        for words in "init", "add .", "-c user.name=test -c user.email=t@localhost commit -m copy":
            self.execute(["git", "-C", "repository", *words.split()])
        self.install_and_sample(f"git+file://{os.getcwd()}/repository#subdirectory=client/python")
