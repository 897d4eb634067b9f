"""The rows that set s1 beside other tools."""
import pathlib
import shlex
from collections.abc import Callable
from dataclasses import dataclass

from measure import Cost, Failure, costs, expect, require, run
from report import Result
from workloads import HERE, RISCV, RISCV_FLAGS, need


@dataclass
class Contest:
    ours: str
    # By name. The target is a ratio to the first.
    peers: dict[str, str]
    # Raises `Failure` unless the output of our last run is right.
    check: Callable[[], None]
    # Whether the exit status is a result, which `check` compares.
    has_any_status: bool = False


@dataclass
class Row:
    name: str
    prepare: Callable[[], Contest]
    # How many times as fast as the first peer we mean to be, and in what share of its memory.
    speed: float = 1
    memory: float | None = None

    def measure(self, seconds: float) -> Result:
        contest = self.prepare()
        require(*contest.peers.values())
        named = list(contest.peers.items())
        ours, *rivals = costs([contest.ours] + [command for _, command in named[:1]], seconds, contest.has_any_status)
        contest.check()
        if not rivals:
            return Result("speed", [self.name, str(ours), "", ""], True)

        (rival,), ((name, _), *others) = rivals, named
        peers = [f"{name} {rival}"] + [f"{name} {cost_or_refusal(command, seconds)}" for name, command in others]
        speed, memory = rival.seconds / ours.seconds, ours.megabytes / rival.megabytes
        is_met = speed >= self.speed and (self.memory is None or memory <= self.memory)
        ratio, target = f"{speed:.2f}×", f"{self.speed:g}×"
        if self.memory:
            ratio, target = f"{ratio}, {memory:.0%} of the memory", f"{target}, {self.memory:.0%}"
        return Result("speed", [self.name, str(ours), "<br>".join(peers), ratio], is_met, target)


def cost_or_refusal(command: str, seconds: float) -> Cost | str:
    try:
        return costs([command], seconds / 2)[0]
    except Failure:
        return "refuses the file"


def linked_image(name: str) -> bytes:
    """The loaded bytes and the line table that GNU ld makes of an object."""
    run(f"ld.bfd -static -e 0 --defsym=__dso_handle=0 --unresolved-symbols=ignore-all {name} -o out/linked")
    return run("objcopy -O binary out/linked out/image && cat out/image && readelf -wL out/linked | sha1sum")


def assemble_x86(path: str, fasm: str | None = None, flags: str = "") -> Callable[[], Contest]:
    def prepare() -> Contest:
        def check() -> None:
            run(f"as {path} -o out/peer.o")
            expect(f"the object for {path}", linked_image("out/s1.o"), linked_image("out/peer.o"))

        peers = {"fasm": f"fasm -m 1000000 {need(fasm)} out/peer.o"} if fasm else {}
        peers |= {"GNU as": f"as {path} -o out/peer.o", "llvm-mc": f"llvm-mc -filetype=obj {path} -o out/peer.o"}
        return Contest(f"s1as {flags} {need(path)} -o out/s1.o", peers, check)

    return prepare


def assemble_riscv() -> Contest:
    arguments = f"{RISCV_FLAGS} {need('asm/sqlite-riscv.s')}"

    def check() -> None:
        link = f"{RISCV}-ld -e 0 --unresolved-symbols=ignore-all --noinhibit-exec -o out/linked"
        # GNU's way of advancing the address here hides from readelf where the views start again.
        rows = "readelf -wL out/linked | awk '{print $1, $2, $3}' | sha1sum"
        dump = f"{RISCV}-objcopy -O binary out/linked out/image && cat out/image && {rows}"
        expect("the object for RISC-V", *(run(f"{link} out/{name}.o && {dump}") for name in ["s1", "peer"]))

    return Contest(f"s1as {arguments} -o out/s1.o", {"GNU as": f"{RISCV}-as {arguments} -o out/peer.o"}, check)


def assemble_6502() -> Contest:
    path = need("streams/6502.s")
    customasm = f"customasm -q {need('streams/6502-rules.asm')} {path} -f binary -o out/peer.bin"

    def check() -> None:
        expect("the 6502 image", run("cat out/s1.bin"), run(f"{customasm} >&2 && cat out/peer.bin"))

    return Contest(f"s1as -t 6502 -f bin {path} -o out/s1.bin", {"customasm": customasm}, check)


LINKERS = {"wild": "wild --no-fork", "mold": "mold --no-fork", "lld": "ld.lld", "GNU ld": "ld.bfd"}
PYTHON = "PYTHONHOME=/usr out/s1 -c 'import json; print(json.dumps([2**10]))'"


def link(
    name: str, first_line: str, linkers: dict[str, str] = LINKERS, program: str = "out/s1"
) -> Callable[[], Contest]:
    def prepare() -> Contest:
        # The list names its objects from `link/`.
        words = pathlib.Path(need(f"link/{name}.args")).read_text().split()
        moved = [f"link/{word}" if word.endswith(".o") and "/" not in word else word for word in words]
        pathlib.Path("out/arguments").write_text("\n".join(moved))

        def check() -> None:
            printed = run(program)
            expect(f"what {name} prints", printed.decode().split("\n")[0], first_line)
            for threads in [1, 2, 8]:
                run(f"s1ld @out/arguments --threads {threads} -o out/again && cmp out/again out/s1")

        peers = {peer: f"{command} @out/arguments -o out/peer" for peer, command in linkers.items()}
        return Contest("s1ld @out/arguments -o out/s1", peers, check)

    return prepare


def execute(file: str, target: str, has_twin: bool = False) -> Callable[[], Contest]:
    def prepare() -> Contest:
        path = HERE / "programs" / file
        run(f"s1cc {shlex.quote(str(path))} -t {target} -o out/s1")
        if has_twin:
            run(f"gcc -O2 {shlex.quote(str(path.with_suffix('.c')))} -lm -o out/peer")
        ours = "out/s1" if target == "x86-64" else "s1run out/s1"

        def check() -> None:
            for command in [ours] + ["out/peer"] * has_twin:
                expect(f"what {file} prints", run(command), path.with_suffix(".stdout").read_bytes())

        return Contest(ours, {"gcc -O2": "out/peer"} if has_twin else {}, check)

    return prepare


# Version 2, for the 6502, loaded and started at $200.
SIM65_HEADER = b"sim65\2\0\0\0\2\0\2"


def emulate(file: str, flags: str = "") -> Callable[[], Contest]:
    """A 6502 program beside sim65, or a C program for RV32I beside qemu. Each stops with a checksum."""

    def prepare() -> Contest:
        path = shlex.quote(str(HERE / "programs" / file))
        if file.endswith(".c"):
            gcc = "riscv64-unknown-elf-gcc -march=rv32i -mabi=ilp32 -mno-relax"
            require(gcc)
            run(f"{gcc} -O2 -ffreestanding -S {path} -o out/rv.s")
            with open("out/rv.s", "a") as text:
                text.write(".text\n.globl _start\n_start: call main\nli a7, 93\necall\n")
            run(f"{gcc} -nostdlib out/rv.s -o out/peer && s1cc -t rv32i out/rv.s -o out/s1")
            ours, peers = f"s1run {flags} out/s1", {"qemu": "qemu-riscv32 out/peer"}
        else:
            image = run(f"s1as -t 6502 -f bin {path} -o out/s1.bin && cat out/s1.bin")
            pathlib.Path("out/peer").write_bytes(SIM65_HEADER + image)
            ours, peers = f"s1run {flags} -t 6502 --base 0x200 out/s1.bin", {"sim65": "sim65 out/peer"}

        def check() -> None:
            statuses = [run(f"{command}; echo $?") for command in [ours, *peers.values()]]
            expect(f"the status of {file}", *statuses)

        return Contest(ours, peers, check, has_any_status=True)

    return prepare


ROWS = [
    Row("assemble sqlite-O2-g.s", assemble_x86("asm/sqlite-O2-g.s"), speed=10, memory=0.5),
    Row("assemble sqlite-O2-g.s on one thread", assemble_x86("asm/sqlite-O2-g.s", flags="--threads 1"), speed=6),
    Row("assemble sqlite-O0.s", assemble_x86("asm/sqlite-O0.s"), speed=10),
    Row("assemble containers-O2-g.s", assemble_x86("asm/containers-O2-g.s"), speed=8),
    *(
        Row(f"assemble {name}.s", assemble_x86(f"asm/{name}.s"), speed=6)
        for name in ["lua-clang-g", "lua-O2-pic", "lua-Os-intel", "zstd-avx2", "zstd-avx512"]
    ),
    Row("assemble sqlite-riscv.s", assemble_riscv, speed=5),
    Row("assemble the x86 stream", assemble_x86("streams/x86.s", fasm="streams/x86.fasm"), speed=8),
    Row("assemble a one-line file", assemble_x86("asm/one-line.s"), speed=1),
    Row("assemble the 6502 stream", assemble_6502, speed=50),
    Row("link llvm", link("llvm", "; ModuleID = 'linked'"), speed=1.25, memory=1),
    Row("link sqlite-pie", link("sqlite-pie", "500500"), speed=1.25),
    Row("link sqlite-static", link("sqlite-static", "500500"), speed=1.25),
    Row("link containers", link("containers", "caught 2 0"), speed=1.25),
    Row("link python", link("python", "[1024]", program=PYTHON), speed=1.25),
    Row("link sqlite-riscv", link("sqlite-riscv", "500500", {"GNU ld": f"{RISCV}-ld"}, "s1run out/s1"), speed=3),
    Row("run matmul.balbismo", execute("matmul.balbismo", "x86-64", has_twin=True), speed=0.8),
    Row("run queens.gir", execute("queens.gir", "x86-64", has_twin=True), speed=0.8),
    Row("run particles.bear", execute("particles.bear", "x86-64", has_twin=True), speed=0.8),
    Row("run routes.gir", execute("routes.gir", "x86-64", has_twin=True), speed=0.8),
    Row("run sieve.baabnq on x86-64", execute("sieve.baabnq", "x86-64")),
    Row("run sieve.baabnq in s1run", execute("sieve.baabnq", "s1mons")),
    Row("run nbody.blr in s1run", execute("nbody.blr", "processor")),
    Row("emulate stir-6502.s", emulate("stir-6502.s"), speed=10),
    Row("emulate stir-6502.s with --no-jit", emulate("stir-6502.s", "--no-jit"), speed=2),
    Row("emulate patch-6502.s", emulate("patch-6502.s"), speed=3),
    Row("emulate mix.c", emulate("mix.c"), speed=1.5),
    Row("emulate dispatch.c", emulate("dispatch.c"), speed=1.5),
]
