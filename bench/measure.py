"""Running, timing and checking commands. They run in the work folder, and write under `out/`."""
import json
import pathlib
import shlex
import shutil
import subprocess
import time
from dataclasses import dataclass


class Failure(Exception):
    """A wrong output, a failed command or a missing program."""


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self):
        time = f"{self.seconds:.2f} s" if self.seconds >= 1 else f"{self.seconds * 1000:.3g} ms"
        return f"{time}, {self.megabytes:.0f} MB"


def run(command):
    """Runs a shell command that must succeed, and returns its output."""
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise Failure(f"`{command}` failed: {done.stderr.decode(errors='replace')[:500]}")
    return done.stdout


def expect(what, actual, expected):
    if actual != expected:
        raise Failure(f"{what} is wrong: {actual[:80]!r}, not {expected[:80]!r}")


def require(*commands):
    for program in (shlex.split(command)[0] for command in commands):
        if not shutil.which(program):
            raise Failure(f"`{program}` is missing; `--install` installs the peers")


def cost(command, seconds):
    """The median time of as many runs as fit in `seconds`, but at least three, and the peak memory of one."""
    require("hyperfine", "time", command)
    start = time.monotonic()
    run(f"env time -f %M -o out/memory {command}")
    runs = max(3, min(500, int(seconds / (time.monotonic() - start))))
    run(f"hyperfine --shell=none --warmup 1 --runs {runs} --export-json out/times {shlex.quote(command)}")
    median = json.loads(pathlib.Path("out/times").read_text())["results"][0]["median"]
    return Cost(median, int(pathlib.Path("out/memory").read_text()) * 1024 / 1e6)
