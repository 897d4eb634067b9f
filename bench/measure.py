"""Running, timing and checking commands. They run in the work folder, and write under `out/`."""
import json
import pathlib
import shlex
import shutil
import statistics
import subprocess
import time
from dataclasses import dataclass
from typing import AnyStr

TURNS = 3


class Failure(Exception):
    """A wrong output, a failed command or a missing program."""


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        time = f"{self.seconds:.2f} s" if self.seconds >= 1 else f"{self.seconds * 1000:.3g} ms"
        return f"{time}, {self.megabytes:.0f} MB"


def run(command: str) -> bytes:
    """Runs a shell command that must succeed, and returns its output."""
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise Failure(f"`{command}` failed: {done.stderr.decode(errors='replace')[:500]}")
    return done.stdout


def expect(what: str, actual: AnyStr, expected: AnyStr) -> None:
    if actual != expected:
        raise Failure(f"{what} is wrong: {actual[:80]!r}, not {expected[:80]!r}")


def require(*commands: str) -> None:
    for program in (shlex.split(command)[0] for command in commands):
        if not shutil.which(program):
            raise Failure(f"`{program}` is missing; `--install` installs the peers")


def costs(commands: list[str], seconds: float, has_any_status: bool = False) -> list[Cost]:
    """For each command, the median time of as many runs as fit in `seconds`, and the peak memory of one.

    The commands take turns, so that a machine that slows down or speeds up does so for all of them.
    """
    require("hyperfine", "time", *commands)
    hyperfine = "hyperfine --shell=none" + " --ignore-failure" * has_any_status
    plans: list[tuple[str, int, float, list[float]]] = []
    for command in commands:
        start = time.monotonic()
        run(f"env time --quiet -f %M -o out/memory {command}" + " || true" * has_any_status)
        runs = max(1, min(200, int(seconds / TURNS / (time.monotonic() - start))))
        plans.append((command, runs, int(pathlib.Path("out/memory").read_text()) * 1024 / 1e6, []))
    for _ in range(TURNS):
        for command, runs, _, times in plans:
            run(f"{hyperfine} --runs {runs} --export-json out/times {shlex.quote(command)}")
            times += json.loads(pathlib.Path("out/times").read_text())["results"][0]["times"]
    return [Cost(statistics.median(times), megabytes) for _, _, megabytes, times in plans]
