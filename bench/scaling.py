"""The rows that run s1 on an input and on one ten times as large."""
import pathlib
from collections.abc import Callable
from dataclasses import dataclass

from measure import costs, expect, run
from report import Result

# Caches hold less of a larger input, and sorting is not linear. A quadratic step shows as near 100.
MOST_GROWTH = 20
LAST_NUMBER = "out/scale | grep -o '[0-9][0-9]*' | tail -n 1"

# The command to time, one that checks, and the number that this must print.
Trial = tuple[str, str, int]


@dataclass
class Row:
    name: str
    size: int
    # Writes the input of a size.
    prepare: Callable[[int], Trial]

    def measure(self, seconds: float) -> Result:
        measured = []
        for size in [self.size, 10 * self.size]:
            timed, check, expected = self.prepare(size)
            measured += costs([timed], seconds / 4)
            expect(f"the result of {self.name}", run(check).decode().strip(), str(expected))
        small, large = measured
        time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        is_met = max(time, memory) <= MOST_GROWTH
        growth = f"{time:.1f}×, {memory:.1f}×"
        cells = [self.name, f"{self.size:,}", str(small), str(large), growth]
        return Result("scaling", cells, is_met, f"{MOST_GROWTH}×")


def lines(template: str, count: int) -> str:
    return "".join(template.format(n=n, next=n + 1) + "\n" for n in range(count))


def assembly(make: Callable[[int], str], code_size: Callable[[int], int]) -> Callable[[int], Trial]:
    """A source that `make` gives, whose sections of code must come to `code_size` bytes."""

    def prepare(size: int) -> Trial:
        pathlib.Path("out/scale.s").write_text(make(size))
        total = "size -A out/scale.o | awk '/^.text/ {sum += $2} END {print sum}'"
        return "s1as out/scale.s -o out/scale.o", total, code_size(size)

    return prepare


def chained_branches(size: int) -> str:
    """Each branch spans the next and is at the end of its range, so the last one's growth reaches the first."""
    links = lines("jmp l{next}\nl{n}:\n.fill 125, 1, 0x90", size)
    return links + f"jmp far\nl{size}:\n.fill 200, 1, 0x90\nfar:\n"


def dialect(name: str, head: str, step: str, step_size: int) -> Callable[[int], Trial]:
    """A source in another assembler's syntax, whose every step gives `step_size` bytes."""

    def prepare(size: int) -> Trial:
        pathlib.Path("out/scale.s").write_text(head + lines(step, size))
        return f"s1as --dialect {name} -f bin out/scale.s -o out/scale", "wc -c < out/scale", step_size * size

    return prepare


def segments(size: int) -> Trial:
    """A configuration for ld65 that gives each segment an area of its own."""
    pathlib.Path("out/scale.s").write_text(lines('.segment "S{n}"\nrts', size))
    areas, placed = lines("M{n}: start = {n}, size = 1;", size), lines("S{n}: load = M{n};", size)
    pathlib.Path("out/scale.cfg").write_text(f"MEMORY {{ {areas} }}\nSEGMENTS {{ {placed} }}\n")
    run("s1as --dialect ca65 out/scale.s -o out/scale.o")
    return "s1ld -C out/scale.cfg out/scale.o -o out/scale", "wc -c < out/scale", size


def records(size: int) -> Trial:
    """Intel HEX of a program that fails unless its last byte is 7."""
    code = "la a1, last\nlbu a0, 0(a1)\naddi a0, a0, -7\nli a7, 93\necall\n"
    pathlib.Path("out/scale.s").write_text(f"{code}.fill {16 * size}, 1, 1\nlast: .byte 7\n")
    run("s1as -t rv32i -f ihex out/scale.s -o out/scale.hex")
    return "s1run -t rv32i out/scale.hex", "s1run -t rv32i out/scale.hex; echo $?", 0


def scripted(flags: str, source: str, head: str, step: str, tail: str, check: str) -> Callable[[int], Trial]:
    """A link whose script has a `step` for each piece of `source`. `check` counts what they made."""

    def prepare(size: int) -> Trial:
        pathlib.Path("out/scale.s").write_text(lines(source, size))
        pathlib.Path("out/scale.ld").write_text(head + lines(step, size) + tail)
        run("s1as out/scale.s -o out/scale.o")
        return f"s1ld {flags} out/scale.ld out/scale.o -o out/scale", check, size

    return prepare


def relaxed_calls(size: int) -> Trial:
    """Each call for RISC-V shrinks from eight bytes to two."""
    pathlib.Path("out/scale.s").write_text(".globl _start\n_start:\n" + lines("l{n}: call l{next}", size) + f"l{size}:\n")
    run("s1as -march=rv32ic out/scale.s -o out/scale.o")
    return "s1ld out/scale.o -o out/scale", "size -A out/scale | awk '/^.text/ {print $2}'", 2 * size


def objects(size: int) -> Trial:
    """Each object's function adds one and jumps to the next's."""
    pathlib.Path("out/objects").mkdir(exist_ok=True)
    pathlib.Path("out/scale.s").write_text(".globl f0000000\nf0000000: inc %edi\njmp f9999999\n.data\n.quad f0000000\n")
    template = run("as out/scale.s -o out/scale.o && cat out/scale.o")
    for n in range(size):
        renamed = template.replace(b"f0000000", b"f%07d" % n).replace(b"f9999999", b"f%07d" % (n + 1))
        pathlib.Path(f"out/objects/{n}.o").write_bytes(renamed)
    pathlib.Path("out/arguments").write_text(lines("out/objects/{n}.o", size))
    pathlib.Path("out/scale.c").write_text(
        f'#include <stdio.h>\nint f0000000(int);\nvoid f{size:07}(int n) {{ printf("%d", n); }}\n'
        "int main(void) { f0000000(0); }\n")
    run("gcc -c out/scale.c -o out/scale.o")
    return "s1ld out/scale.o @out/arguments -o out/scale", "out/scale", size


def function(extension: str, head: str, step: str, tail: str) -> Callable[[int], Trial]:
    """One function that counts its own steps."""

    def prepare(size: int) -> Trial:
        pathlib.Path(f"out/scale.{extension}").write_text(head + lines(step, size) + tail.replace("{size}", str(size)))
        return f"s1cc out/scale.{extension} -t x86-64 -o out/scale", LAST_NUMBER, size

    return prepare


def grumpy_function(size: int) -> Trial:
    """GrumpyIR has only expressions, so the steps are the leaves of a balanced tree."""

    def tree(count: int) -> str:
        if count == 1:
            return "(cond (< (get v 0) 0) tt (set v 0 (+ (get v 0) 1)))"
        return f"(seq {tree(count // 2)}\n{tree(count - count // 2)})"

    pathlib.Path("out/scale.gir").write_text(f"%\n(let v (alloc 1 0) (seq {tree(size)} (get v 0)))\n")
    return "s1cc out/scale.gir -t x86-64 -o out/scale", LAST_NUMBER, size


ROWS = [
    Row("scale instructions", 300_000, assembly(lambda size: lines("add ${n} + 128, %ecx", size), lambda size: 6 * size)),
    Row("scale labels", 100_000, assembly(lambda size: lines("l{n}: call l{next}", size), lambda size: 5 * size)),
    Row("scale sections", 20_000, assembly(lambda size: lines(".section .text.f{n}\nret", size), lambda size: size)),
    Row("scale chained branches", 20_000, assembly(chained_branches, lambda size: 130 * size + 205)),
    Row("scale macro calls", 50_000, assembly(
        lambda size: ".macro step n\n1: add $\\n + 128, %ecx\njz 1b\n.endm\n" + lines("step {n}", size),
        lambda size: 8 * size)),
    Row("scale ca65 scopes", 3000, dialect("ca65", "", ".proc p{n}\n@l: bne @l\n.endproc", 2)),
    Row("scale oldstyle labels", 3000, dialect("oldstyle", "", "l{n}\n.l bne .l", 2)),
    Row("scale zilog macro calls", 3000, dialect("zilog", "wait macro\n local l\nl: djnz l\n endm\n", " wait", 2)),
    Row("scale customasm labels", 10_000, dialect("customasm", "#ruledef { j {t: u32} => 0x01 @ t }\n", "l{n}: j l{n}", 5)),
    Row("scale ld65 segments", 400, segments),
    Row("scale Intel HEX records", 50_000, records),
    Row("scale input objects", 3000, objects),
    Row("scale relaxed calls", 30_000, relaxed_calls),
    Row("scale rules of a linker script", 2000, scripted(
        "-e 0 -T", '.section .s{n}, "a"\n.byte 1', "SECTIONS {\n", ".out{n} : {{ *(.s{n}) }}", "}\n",
        "readelf -SW out/scale | grep -c ' .out'")),
    Row("scale names in a version script", 10_000, scripted(
        "-shared --version-script", ".globl f{n}\nf{n}: ret", "V { global:\n", "f{n};", "local: *; };\n",
        "nm -D out/scale | grep -c @@V")),
    Row("scale a Baabnq program", 900, function(
        "baabnq", "put _x = 0;\n", "jump Skip{n} ~ _x > 60000; put _x = _x + 1; lab Skip{n};", "print _x;\n")),
    Row("scale a Bellang function", 2000, function(
        "blr", "пачатак()\n\\\\\\\\\nx апыняецца 0 нарэшце\n",
        "калі(x роўны_з {n})\n\\\\\\\\\nx апыняецца x дадаць 1 нарэшце\n////",
        "адказаць(x) нарэшце\nвышпурнуць 0 нарэшце\n////\n")),
    Row("scale a Balbismo function", 2000, function(
        "balbismo", "int main() {\nint x0 = 0;\n", "int x{next} = x{n}; if (x{n} == {n}) {{ x{next} = x{n} + 1; }}",
        'printf("%ld", x{size});\n}\n')),
    Row("scale a BearVM function", 2000, function(
        "bear", "@main(): int {\n%x0 = add 0, 0\n", "%x{next} = add %x{n}, 1\ncall flush()",
        "call puts(%x{size})\ncall flush()\nret 0\n}\n")),
    Row("scale a GrumpyIR function", 2000, grumpy_function),
]
