"""The inputs. Each is made the first time that a row asks for it, and then kept in the work folder."""
import glob
import os
import pathlib
import random
import re
import shlex
from collections.abc import Callable

from measure import Failure, run

HERE = pathlib.Path(__file__).resolve().parent
# These need libraries that Debian does not have as archives, or repeat the symbols of others.
LLVM_LEFT_OUT = "Exegesis|Extensions|LineEditor|TableGen|WindowsManifest|Debuginfod|LTO|FuzzMutate"
RISCV = "riscv64-unknown-elf"
RISCV_FLAGS = "-march=rv64imafdc -mabi=lp64d"
RISCV_GCC = f"{RISCV}-gcc --specs=picolibc.specs {RISCV_FLAGS}"
SQLITE = "{src/crates}/libsqlite3-sys/sqlite3"
LUA = "-I{src/crates}/lua-src/lua-5.4.7 {src/lua.c}"
ZSTD = "{src/crates}/zstd-sys/zstd/lib/compress/zstd_compress.c"

# Writes a workload to the path that it is given.
Recipe = Callable[[str], object]


def enter(work: pathlib.Path) -> None:
    for folder in ["asm", "link", "streams", "src", "out"]:
        (work / folder).mkdir(parents=True, exist_ok=True)
    os.chdir(work)


def need(path: str) -> str:
    """Makes `path` unless it is there, and returns it."""
    if not os.path.exists(path):
        RECIPES[path](path + ".part")
        os.rename(path + ".part", path)
    return path


def command(text: str) -> Recipe:
    """A recipe that runs a command. `{path}` in it stands for another workload."""
    return lambda out: run(re.sub(r"\{(.*?)\}", lambda name: need(name[1]), text) + f" -o {out}")


def source(name: str) -> str:
    return shlex.quote(str(HERE / "sources" / name))


def text(make: Callable[[], str]) -> Recipe:
    return lambda out: pathlib.Path(out).write_text(make())


def vendor(out: str) -> None:
    """Fetches the crates that carry the sources of SQLite, Lua and zstd, and customasm's table for the 6502."""
    pathlib.Path("src/Cargo.toml").write_text(
        '[package]\nname = "workloads"\nedition = "2021"\n[lib]\npath = "none.rs"\n[workspace]\n'
        '[dependencies]\nlibsqlite3-sys = "=0.30.1"\nlua-src = "=547.0.0"\nzstd-sys = "=2.0.13"\n'
        'customasm = "=0.14.2"\n'
    )
    run(f"cargo vendor --manifest-path src/Cargo.toml {out}")


def all_of_lua() -> str:
    names = sorted(path.name for path in pathlib.Path(need("src/crates"), "lua-src/lua-5.4.7").glob("*.c"))
    defines = "".join(f"#define {name}\n" for name in ["LUA_CORE", "LUA_LIB", "ltable_c", "lvm_c"])
    return defines + "".join(f'#include "{name}"\n' for name in names)


def link_arguments(driver: str) -> Recipe:
    """A recipe for what `driver` would pass to the linker, when run in `link/`."""

    def make() -> str:
        line = re.sub(r"\{(.*?)\}", lambda name: os.path.basename(need(f"link/{name[1]}")), driver)
        # Linkers differ on whether they collect sections by default, so say it.
        plan = run(f"cd link && {line} -Wl,--no-gc-sections -### -fno-use-linker-plugin 2>&1 | grep collect2")
        return "\n".join(shlex.split(plan.decode())[1:]) + "\n"

    return text(make)


def llvm_arguments(out: str) -> None:
    archives = [path for path in sorted(glob.glob("/usr/lib/llvm-14/lib/libLLVM*.a")) if not re.search(LLVM_LEFT_OUT, path)]
    if not archives:
        raise Failure("LLVM 14's archives are missing; `--install` installs them")
    whole = f"-Wl,--whole-archive {' '.join(archives)} -Wl,--no-whole-archive"
    link_arguments(f"g++ {{llvm-main.o}} {whole} -lz -ltinfo -lffi -l:libz3.so.4")(out)


def x86_stream() -> str:
    """Half a million instructions in 50,000 blocks, in the syntax that GNU as and fasm share."""
    rng, blocks = random.Random(1), 50_000
    registers = "rax rbx rcx rdx rsi rdi r8 r9 r10 r11 r12 r13 r14 r15".split()
    forms = ["mov {a}, {b}", "add {a}, {n}", "mov {a}, [{b}+{n}]", "mov [{b}+{a}*8], {a}", "cmp {a}, {b}",
             "lea {a}, [{b}+{a}*4+{n}]", "push {a}", "imul {a}, {b}", "jne l{near}", "call l{far}"]

    def line(block: int) -> str:
        return rng.choice(forms).format(
            a=rng.choice(registers), b=rng.choice(registers), n=rng.randrange(1, 400),
            near=min(blocks - 1, max(0, block + rng.randrange(-4, 5))), far=rng.randrange(blocks))

    return "".join(f"l{block}:\n" + "".join(f"  {line(block)}\n" for _ in range(10)) for block in range(blocks))


def stream_6502() -> str:
    rng, blocks = random.Random(1), 2000
    forms = ["lda #{n}", "sta {m}", "adc {m}, x", "inx", "cmp #{n}", "bne l{block}", "jsr l{far}", "rts"]

    def line(block: int) -> str:
        return rng.choice(forms).format(
            n=rng.randrange(256), m=rng.randrange(256, 65536), block=block, far=rng.randrange(blocks))

    return "".join(f"l{block}:\n" + "".join(f"  {line(block)}\n" for _ in range(10)) for block in range(blocks))


RECIPES: dict[str, Recipe] = {
    "src/crates": vendor,
    "src/lua.c": text(all_of_lua),
    "asm/sqlite-O2-g.s": command(f"gcc -S -w -O2 -g {SQLITE}/sqlite3.c"),
    "asm/sqlite-O0.s": command(f"gcc -S -w -O0 {SQLITE}/sqlite3.c"),
    "asm/sqlite-riscv.s": command(
        f"{RISCV_GCC} -S -w -O2 -g -DSQLITE_OS_OTHER -DSQLITE_THREADSAFE=0 -DSQLITE_OMIT_LOAD_EXTENSION {SQLITE}/sqlite3.c"
    ),
    "asm/lua-clang-g.s": command(f"clang -S -w -O2 -g -fno-integrated-as {LUA}"),
    "asm/lua-O2-pic.s": command(f"gcc -S -w -O2 -fPIC {LUA}"),
    "asm/lua-Os-intel.s": command(f"gcc -S -w -Os -masm=intel -fno-pie {LUA}"),
    "asm/zstd-avx2.s": command(f"gcc -S -w -O3 -march=haswell {ZSTD}"),
    "asm/zstd-avx512.s": command(f"gcc -S -w -O3 -march=skylake-avx512 -mprefer-vector-width=512 {ZSTD}"),
    "asm/containers-O2-g.s": command(f"g++ -S -O2 -g {source('containers.cc')}"),
    "asm/one-line.s": text(lambda: "nop\n"),
    "streams/x86.s": text(lambda: ".intel_syntax noprefix\n" + x86_stream()),
    "streams/x86.fasm": text(lambda: "format ELF64\nsection '.text' executable\n" + x86_stream()),
    "streams/6502.s": text(stream_6502),
    "streams/6502-rules.asm": text(lambda: pathlib.Path(need("src/crates"), "customasm/std/cpu/6502.asm").read_text()),
    "link/sqlite.o": command("as {asm/sqlite-O2-g.s}"),
    "link/sqlite-main.o": command(f"gcc -c -I{SQLITE} {source('sqlite-main.c')}"),
    "link/riscv.o": command(f"{RISCV}-as {RISCV_FLAGS} {{asm/sqlite-riscv.s}}"),
    "link/riscv-main.o": command(f"{RISCV_GCC} -c -I{SQLITE} {source('sqlite-main.c')}"),
    "link/riscv-bare.o": command(f"{RISCV_GCC} -c -I{SQLITE} {source('sqlite-bare.c')}"),
    "link/containers.o": command("as {asm/containers-O2-g.s}"),
    "link/python-main.o": command(f"gcc -c {source('python-main.c')}"),
    "link/llvm-main.o": command(f"gcc -c {source('llvm-main.c')}"),
    "link/sqlite-pie.args": link_arguments("gcc {sqlite-main.o} {sqlite.o} -lm"),
    "link/sqlite-static.args": link_arguments("gcc -static {sqlite-main.o} {sqlite.o} -lm"),
    "link/sqlite-riscv.args": link_arguments(
        RISCV_GCC + " --oslib=semihost --crt0=hosted {riscv-main.o} {riscv-bare.o} {riscv.o} -lm"
        " -Wl,--defsym=__flash_size=4M,--defsym=__ram_size=64M,--defsym=__stack_size=1M"
    ),
    "link/containers.args": link_arguments("g++ {containers.o} -pthread"),
    "link/python.args": link_arguments("gcc -no-pie -rdynamic {python-main.o} -l:libpython3.11.a -lexpat -lz -lm"),
    "link/llvm.args": llvm_arguments,
}
