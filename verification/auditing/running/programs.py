"""A program that reads one problem from standard input, and prints its results."""

import shlex
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import mpinterp as mi
from mpinterp import Format, InputError
from verification.auditing.running import processes
from verification.auditing.running.code_under_test import (
    TIMEOUT,
    CodeUnderTest,
    Input,
    Output,
    Reason,
    RunError,
    RunErrorKind,
)


class ProgramUnderTest(CodeUnderTest):
    """A user's program.

    It runs once for each input. Its streams are files, so that none can fill up or stay open.
    """

    def __init__(self, command: Sequence[str], role: str, format: Format, timeout: float | None) -> None:
        super().__init__(shlex.join(command), format, timeout or TIMEOUT)
        self.command = list(command)
        self.role = role  # of the column that holds its results
        self.guard = processes.ProcessGuard()

    def _wait(self, process: subprocess.Popen, files: Sequence[Any]) -> None:
        deadline = time.monotonic() + (self.timeout or TIMEOUT)
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.02)
            if processes.has_flooded(*files):
                raise self.flooded()
            if process.poll() is None and time.monotonic() > deadline:
                raise self.timed_out()

    def _results(self, output: Path) -> Any:
        table = mi.read_table(output, decimal="point")
        if len(table.names) > 1 and self.role not in table:
            raise InputError(f"its output has {len(table.names)} columns, and none is headed {self.role!r}")
        return table.column(self.role)

    def run(self, given: Input) -> Output:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "input")
            output = Path(folder, "output")
            source.write_text(given.program_input(self.format))
            with source.open("rb") as stdin, output.open("w+b") as stdout, tempfile.TemporaryFile() as stderr:
                streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
                process = self.guard.start(self.command, self.command[0], **streams)
                try:
                    self._wait(process, (stdout, stderr))
                finally:
                    self.guard.end(process)
                if status := process.returncode:
                    message = processes.tail(stderr) or processes.tail(stdout)
                    reason = Reason.REFUSAL if status > 0 else Reason.ACCIDENT
                    text = f"{processes.how_it_ended(status)}\n{message}".strip()
                    raise RunError(RunErrorKind.CRASH, text, reason)
                try:
                    return Output(self._results(output))
                except InputError as error:
                    cause = str(error).replace(str(output), "its output")
                    shown = processes.tail(stdout) or processes.tail(stderr)
                    text = f"{cause}. Print one number for each result\n{shown}"
                    raise RunError(RunErrorKind.OUTPUT, text) from None

    def pasted(self, given: Input, names: Mapping[str, str]) -> tuple[list[str], list[str]]:
        return ["import subprocess", "import mpinterp as mi"], [
            f"text = {given.program_input(self.format).encode()!r}",
            f"command = {self.command!r}",
            f"run = subprocess.run(command, input=text, capture_output=True, timeout={self.timeout})",
            "assert run.returncode == 0, run.stderr",
            '(tmp_path / "output").write_bytes(run.stdout)',
            f'result = mi.read_table(tmp_path / "output", decimal="point").column({self.role!r})',
        ]

    def close(self) -> None:
        self.guard.close()
