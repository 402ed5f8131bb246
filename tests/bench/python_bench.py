#!/usr/bin/python3
"""A million samples as arrays from the Python package, beside the command's time for a file."""
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COUNT = 1_000_000
sys.dont_write_bytecode = True
sys.path.append(str(ROOT / "tests/e2e"))
for name in [name for name in os.environ if name.startswith("NESOTS_")]:
    del os.environ[name]
os.environ["PATH"] = f"{ROOT / 'build/bin'}:{os.environ['PATH']}"


def best_seconds(work):
    """Each run has another seed, so that no result is cached."""
    times = []
    for seed in range(3):
        start = time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - start)
    return min(times)


def main(folder):
    subprocess.run([ROOT / "client/package.sh", folder], check=True, capture_output=True)
    sys.path.append(str(next(folder.glob("*.whl"))))
    import nesots
    import shapes

    mesh = folder / "ring.obj"
    shapes.write_obj(mesh, *shapes.torus())
    for title, output, columns in ("all columns", "ply", None), ("positions", "npy", "coordinates"):
        command = best_seconds(lambda seed: subprocess.run(
            ["nesots", "sample", "mesh", mesh, "-n", str(COUNT), "--seed", str(seed), "--quiet",
             "-o", folder / f"out.{output}"], check=True))
        package = best_seconds(
            lambda seed: nesots.sample("mesh", mesh, count=COUNT, seed=seed, columns=columns))
        print(f"{title}: {package:.2f} s in Python, {package / command:.2f} times the command's "
              f"{command:.2f} s for a .{output}")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
