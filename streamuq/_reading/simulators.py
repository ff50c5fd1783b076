"""Logs that hold a table but are not one. A filter blanks the rest, so line numbers stay true."""

from __future__ import annotations

import dataclasses
import re

from streamuq._reading.lines import Block
from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions

_NOT_TABLES = {
    rb"ITEM: (TIMESTEP|UNITS|TIME)\b": "a LAMMPS dump holds atoms, not a series; give the log",
    rb"(Log file opened on .*\n(.*\n){0,3})?\s*:-\) +GROMACS": (
        "a GROMACS log is not a table; make one with gmx energy"
    ),
    rb"[-+dr] [\d.e+-]+ /NodeList/": (
        "an ns-3 ASCII trace lists packets, not a series; write the quantity from a trace sink"
    ),
}


class LogFilter:
    """Keeps every line. Subclasses know one simulator's log by its first line."""

    no_rows: str | None = None
    """Why this kind of log might have no table."""
    given = ReadOptions()

    def keep(self, line: bytes) -> bytes:
        return line

    def options(self, given: ReadOptions) -> ReadOptions:
        """The user's options, completed with what the kind of log implies."""
        self.given = given
        return given

    def warnings(self) -> list[str]:
        return []

    def apply(self, block: Block) -> Block:
        if type(self) is LogFilter or not block.count:
            return block
        kept = b"\n".join(map(self.keep, block.data[:-1].split(b"\n")))
        return dataclasses.replace(block, data=kept + b"\n")


class LammpsLog(LogFilter):
    """Thermodynamic output stands between the memory report of a run and its "Loop time"."""

    no_rows = "the LAMMPS log has no table; use thermo_style one or custom, with one line a step"

    def __init__(self) -> None:
        self._line = 0
        self._width = 0
        self._header_is_next = False
        self._in_shake_report = False
        self._starts: list[int] = []

    def keep(self, line: bytes) -> bytes:
        self._line += 1
        words = line.split()
        if line.startswith((b"Per MPI rank memory", b"Memory usage per processor", b"Loop time")):
            self._header_is_next, self._width = not line.startswith(b"Loop"), 0
        elif not self._width:
            announced = self._header_is_next and words and not line.startswith(b"WARNING")
            if announced or (words[:1] == [b"Step"] and len(words) > 1):
                self._header_is_next = False
                if not line.startswith(b"---"):
                    self._width = len(words)
                    self._starts.append(self._line)
                    return line
        elif line.startswith((b"SHAKE stats", b"RATTLE stats")):
            self._in_shake_report = True
        elif not self._in_shake_report or (len(words) == self._width and words[0].isdigit()):
            self._in_shake_report = False
            return line
        return b""

    def warnings(self) -> list[str]:
        first, last = self.given.first_line, self.given.last_line or self._line
        starts = [line for line in self._starts if first <= line <= last]
        if len(starts) < 2:
            return []
        return [
            f"of the log's {len(starts):,} tables, those whose steps go on were joined; "
            f"--lines {starts[-1]}: reads only the last"
        ]


class OmnetVectors(LogFilter):
    """An OMNeT++ .vec file interleaves unrelated vectors, so it is always split by vector."""

    no_rows = "the OMNeT++ file has no vector data; give the .vec file, not the .sca or .vci"

    def __init__(self) -> None:
        self._names: dict[bytes, bytes] = {}
        self._lengths: dict[bytes, int] = {}

    def keep(self, line: bytes) -> bytes:
        if line.startswith(b"version"):
            return b"vector\ttime\tvalue"
        if declared := re.match(rb"vector\s+(\d+)\s+(.+?)(\s+E?TV)?\s*$", line):
            name = b" ".join(declared[2].replace(b'"', b"").split())
            twin = name in self._names.values()
            self._names[declared[1]] = name + b" (%s)" % declared[1] if twin else name
            self._lengths[declared[1]] = len((declared[3] or b"TV").strip())
        elif line[:1].isdigit():
            vector, *cells = line.split()
            # The event number is optional. Any other length is left for the parser to report.
            expected = self._lengths.get(vector, 3)
            cells = cells[-2:] if len(cells) == expected else cells[:1]
            return b"\t".join([self._names.get(vector, b"vector " + vector), *cells])
        return b""

    def options(self, given: ReadOptions) -> ReadOptions:
        return dataclasses.replace(
            given, columns=given.columns or ("value",), by=given.by or "vector", delimiter="\t"
        )


class NetLogoTable(LogFilter):
    """BehaviorSpace puts the size of the world, a small table itself, above the results."""

    no_rows = "the NetLogo file has no results; give BehaviorSpace's table output"

    def __init__(self) -> None:
        self._begun = False

    def keep(self, line: bytes) -> bytes:
        # The spreadsheet output has this label too, but with run numbers beside it.
        self._begun = self._begun or bool(re.match(rb'"\[run number\]",(?!"\d+",?)', line))
        return line if self._begun else b""

    def warnings(self) -> list[str]:
        return (
            [] if self.given.by else ["the runs may be interleaved; --by 1 is sure to split them"]
        )


def filter_for(first_block: Block) -> LogFilter:
    """The filter for the log that starts with this block."""
    head = first_block.data[:1024]
    for pattern, problem in _NOT_TABLES.items():
        if re.match(pattern, head):
            raise InputError(problem)
    if re.search(rb"^LAMMPS \(\d", head, re.MULTILINE):
        return LammpsLog()
    if re.match(rb"version [23]\n(run |vector |$)", head):
        return OmnetVectors()
    if head.startswith(b'"BehaviorSpace results'):
        return NetLogoTable()
    return LogFilter()
