#!/usr/bin/python3
"""Runs clang-tidy on the named sources, several to a translation unit.

Most of clang-tidy's time goes to library headers, and a batch reads them once.
"""
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

BUILD = Path("build").resolve()
BATCH_SIZE = 16
TIDY = ["clang-tidy-19", "--quiet", "--config-file=.clang-tidy"]
# A name that a file defines at its top level, where another file's could clash with it.
DEFINITION = re.compile(
    r"^(?:(?:class|struct|enum(?: class)?|using) (\w+)|[\w\[].*?[ *&](\w+)(?:\(| =|;))", re.M)


@dataclass
class Batch:
    flags: list[str]
    sources: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)


def flags_by_source() -> dict[Path, list[str]]:
    flags = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        flags[Path(entry["file"]).resolve()] = words[1:words.index("-o")]
    return flags


def make_batches(sources: list[Path]) -> list[Batch]:
    flags = flags_by_source()
    batches: list[Batch] = []
    for source in sources:
        text = source.read_text()
        names = {a or b for a, b in DEFINITION.findall(text)}
        if "foreach_target.h" in text:  # Such a file includes itself.
            names.add("foreach_target.h")
        batch = next((each for each in batches
                      if each.flags == flags[source]
                      and len(each.sources) < BATCH_SIZE and not each.names & names), None)
        if batch is None:
            batches.append(batch := Batch(flags[source]))
        batch.sources.append(source)
        batch.names |= names
    return batches


def check(sources: list[Path], flags: list[str]) -> str:
    """Returns the findings, which are empty only if the sources are clean."""
    with tempfile.NamedTemporaryFile("w", suffix=".cc", dir=BUILD) as unit:
        unit.writelines(f'#include "{source}"  // NOLINT\n' for source in sources)
        unit.flush()
        done = subprocess.run(
            [*TIDY, unit.name, "--", *flags, "-w"],
            capture_output=True, text=True,
            env=os.environ | {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"})  # Fewer page faults.
    if "clang-diagnostic-error" in done.stdout and len(sources) > 1:
        print(f"These do not compile as one, so in halves: {sources[0]} to {sources[-1]}")
        half = len(sources) // 2
        return check(sources[:half], flags) + check(sources[half:], flags)
    return "" if done.returncode == 0 else done.stdout + done.stderr or "clang-tidy failed\n"


def main() -> int:
    batches = make_batches([Path(name).resolve() for name in sys.argv[1:] if name.endswith(".cc")])
    batches.sort(key=lambda batch: -len(batch.sources))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        findings = "".join(pool.map(lambda batch: check(batch.sources, batch.flags), batches))
    print(findings, end="")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
