"""Adds what the rest of the tree decides: the version, and nesots.v1 made from the .proto files."""
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parents[2]
PLUGIN = shutil.which("protoc") and shutil.which("grpc_python_plugin")


class BuildWithStubs(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        protoc = ([sys.executable, "-m", "grpc_tools.protoc"] if not PLUGIN
                  else ["protoc", f"--plugin=protoc-gen-grpc_python={PLUGIN}"])
        out = Path(self.build_lib).resolve()
        sources = [f"nesots/v1/{path.name}" for path in ROOT.glob("proto/nesots/v1/*.proto")]
        subprocess.run([*protoc, "-I.", f"--python_out={out}", f"--grpc_python_out={out}",
                        *sources], cwd=ROOT / "proto", check=True)
        (out / "nesots/v1/__init__.py").touch()


setup(version=re.findall(r"nesots VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
      setup_requires=[] if PLUGIN else ["grpcio-tools"],
      cmdclass={"build_py": BuildWithStubs})
