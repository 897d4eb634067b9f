"""The rows that time s1ls from a keystroke to its diagnostics, in files of 10,000 lines."""
import json
import pathlib
import statistics
import subprocess
import time
from dataclasses import dataclass
from typing import Any

from measure import Failure, require
from report import Result

LINES = 10_000
MOST_MILLISECONDS = 50
KEYSTROKES = 40


class Server:
    def __init__(self) -> None:
        self.process = subprocess.Popen(["s1ls"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.send("initialize", {"capabilities": {}}, id=1)

    def send(self, method: str, parameters: object, **more: object) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": parameters, **more}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def diagnostics(self, uri: str) -> list[Any]:
        """The next ones that are published for a file."""
        assert self.process.stdout
        while header := self.process.stdout.readline():
            self.process.stdout.readline()
            parameters = json.loads(self.process.stdout.read(int(header.split(b":")[1]))).get("params", {})
            if parameters.get("uri") == uri:
                return list(parameters["diagnostics"])
        raise Failure("s1ls has ended")

    def open(self, name: str, text: str) -> str:
        """Opens a file that must have no diagnostics, and gives its URI."""
        uri = pathlib.Path("out/keystroke", name).resolve().as_uri()
        self.send("textDocument/didOpen", {"textDocument": {"uri": uri, "languageId": "", "version": 0, "text": text}})
        if diagnostics := self.diagnostics(uri):
            raise Failure(f"{name} is wrong: {diagnostics[0]}")
        return uri

    def close(self) -> None:
        self.send("shutdown", None, id=2)
        self.send("exit", None)
        self.process.communicate()


@dataclass
class Row:
    name: str
    file: str
    head: str
    # Some lines, which are repeated with a new `{n}`. The first word of the last one is mistyped and mended in turn.
    step: str
    tail: str = ""
    # The text of `cpu.s1t`. If there is one, the keystrokes go to a mnemonic in its last line instead.
    table: str = ""

    def measure(self, _seconds: float) -> Result:
        require("s1ls")
        count = LINES // len(self.step.splitlines())
        steps = [self.step.replace("{n}", str(n)) for n in range(count)]
        server = Server()
        table = server.open("cpu.s1t", self.table) if self.table else None
        source = server.open(self.file, self.head + "".join(steps) + self.tail)
        above = self.table or self.head + "".join(steps[: count // 2])
        line, last = above.count("\n") - 1, above.splitlines()[-1]
        start = {"line": line, "character": len(last) - len(last.lstrip())}

        times = []
        for version in range(1, KEYSTROKES + 1):
            mistypes = version % 2 == 1
            end = start if mistypes else {**start, "character": start["character"] + 1}
            change = {"range": {"start": start, "end": end}, "text": "q" * mistypes}
            document = {"uri": table or source, "version": version}
            began = time.perf_counter()
            server.send("textDocument/didChange", {"textDocument": document, "contentChanges": [change]})
            diagnostics = server.diagnostics(source)
            times.append(1000 * (time.perf_counter() - began))
            if bool(diagnostics) != mistypes:
                raise Failure(f"{self.name}: the diagnostics do not follow the text")
        server.close()

        slower_half = max(statistics.median(times[::2]), statistics.median(times[1::2]))
        is_met = slower_half <= MOST_MILLISECONDS
        cells = [self.name, f"{slower_half:.1f} ms", f"{max(times):.1f} ms"]
        return Result("keystroke", cells, is_met, f"{MOST_MILLISECONDS} ms")


MOS = "l{n}: lda #<l{n}\n  sta $200,x\n  dex\n  bne l{n}\n"
ZILOG = "l{n}: ld a, (ix + 4)\n  ld hl, l{n}\n  add a, b\n  djnz l{n}\n"
RULES = "#ruledef {\nld {v: u8} => 0x01 @ v\njmp {t: u16} => 0x02 @ t\n}\n"

ROWS = [
    Row("keystroke in 6502 assembly", "a.s", "; s1: target 6502\n", MOS),
    Row("keystroke in the dialect ca65", "a.s", "; s1: dialect ca65\n", MOS),
    Row("keystroke in the dialect zilog", "a.s", "; s1: dialect zilog\n", ZILOG),
    Row("keystroke in the dialect customasm", "a.s", "; s1: dialect customasm\n" + RULES, "l{n}: ld 7\n  jmp l{n}\n"),
    Row("keystroke in x86-64 assembly", "a.s", "", "l{n}: movq {n}(%rdi), %rax\n  call f{n}\n  jne l{n}\n"),
    Row(
        "keystroke in a table that includes the Z80's, for its source",
        "a.s",
        "; s1: target cpu.s1t\n  rest\n",
        ZILOG,
        table='format 1\ninclude "z80"\ninstructions\nrest => nop\n',
    ),
    Row("keystroke in Baabnq", "a.baabnq", "put _x = 0;\n", "lab L{n};\nput _x = _x + 1;\njump L{n} ~ _x < 9;\n"),
    Row(
        "keystroke in Bellang",
        "a.blr",
        "",
        "f{n}(x) \\\\\\\\\ny апыняецца x дадаць 1 нарэшце\nвышпурнуць y нарэшце ////\n",
        "пачатак() \\\\\\\\ вышпурнуць 0 нарэшце ////\n",
    ),
    Row("keystroke in Balbismo", "a.balbismo", "", "int f{n}(int x) {\nint y = x + 1;\nreturn y; }\n", "int main() {}\n"),
    Row("keystroke in BearVM IR", "a.bear", "", "@f{n}(%x: int): int {\n%y = add %x, 1\nret %y }\n", "@main() { ret }\n"),
    Row("keystroke in GrumpyIR", "a.gir", "", "(fun f{n} (x i32) -> i32\n(let y (+ x 1)\ny))\n", "%\n0\n"),
]
