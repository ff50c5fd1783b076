"""The few simulators whose logs are known by their first line, since no general rule reads them."""

from __future__ import annotations

import dataclasses
import re

from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions
from streamuq._reading.text.lines import Block, Rewriter


class Log(Rewriter):
    """Blanks what is no part of the table. A checkpoint's checksum is of the lines so rewritten."""

    no_rows: str
    """Why this kind of log might have no table."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        """The user's, completed with what the kind of log implies."""


class LammpsLog(Log):
    """Thermodynamic output stands between the memory report of a run and its "Loop time"."""

    no_rows = "the LAMMPS log has no table; use thermo_style one or custom, with one line a step"
    _width = 0
    _header_is_next = _in_shake_report = False
    _tables = _last_table = 0

    def rewrite(self, number: int, text: str) -> str:
        words = text.split()
        if text.startswith(("Per MPI rank memory", "Memory usage per processor", "Loop time")):
            self._header_is_next, self._width = not text.startswith("Loop"), 0
        elif not self._width:
            announced = self._header_is_next and words and not text.startswith("WARNING")
            if announced or (words[:1] == ["Step"] and len(words) > 1):
                self._header_is_next = False
                if not text.startswith("---"):
                    self._width = len(words)
                    if self.options.first_line <= number <= (self.options.last_line or number):
                        self._tables, self._last_table = self._tables + 1, number
                    return text
        elif text.startswith(("SHAKE stats", "RATTLE stats")):
            self._in_shake_report = True
        elif not self._in_shake_report or (len(words) == self._width and words[0].isdigit()):
            self._in_shake_report = False
            return text
        return ""

    def warnings(self) -> list[str]:
        return [
            f"of the log's {self._tables:,} tables, those whose steps go on were joined; "
            f"--lines {self._last_table}: reads only the last"
        ] * (self._tables > 1)


class OmnetVectors(Log):
    """An OMNeT++ .vec file interleaves unrelated vectors, so it is always split by vector."""

    no_rows = "the OMNeT++ file has no vector data; give the .vec file, not the .sca or .vci"

    def __init__(self, options: ReadOptions) -> None:
        columns, by = options.columns or ("value",), options.by or "vector"
        super().__init__(dataclasses.replace(options, columns=columns, by=by, delimiter="\t"))
        self._names: dict[str, str] = {}
        self._lengths: dict[str, int] = {}

    def rewrite(self, number: int, text: str) -> str:
        if text.startswith("version"):
            return "vector\ttime\tvalue"
        if declared := re.match(r"vector\s+(\d+)\s+(.+?)(\s+E?TV)?\s*$", text):
            vector, name = declared[1], " ".join(declared[2].replace('"', "").split())
            self._names[vector] = f"{name} ({vector})" if name in self._names.values() else name
            self._lengths[vector] = len((declared[3] or "TV").strip())
        elif text[:1].isdigit():
            vector, *cells = text.split()
            # The event number is optional. Any other length is left for the parser to report.
            cells = cells[-2:] if len(cells) == self._lengths.get(vector, 3) else cells[:1]
            return "\t".join([self._names.get(vector, f"vector {vector}"), *cells])
        return ""


class NetLogoTable(Log):
    """BehaviorSpace puts the size of the world, a small table itself, above the results."""

    no_rows = "the NetLogo file has no results; give BehaviorSpace's table output"
    _begun = False

    def rewrite(self, number: int, text: str) -> str:
        # The spreadsheet output has this label too, but with run numbers beside it.
        self._begun = self._begun or bool(re.match(r'"\[run number\]",(?!"\d+",?)', text))
        return text if self._begun else ""

    def warnings(self) -> list[str]:
        return ["the runs may be interleaved; --by 1 is sure to split them"] * (not self.options.by)


_KNOWN: dict[bytes, type[Log] | str] = {
    rb"ITEM: (TIMESTEP|UNITS|TIME)\b": "a LAMMPS dump holds atoms, not a series; give the log",
    rb"(Log file opened on .*\n(.*\n){0,3})?\s*:-\) +GROMACS": (
        "a GROMACS log is not a table; make one with gmx energy"
    ),
    rb"[-+dr] [\d.e+-]+ /NodeList/": (
        "an ns-3 ASCII trace lists packets, not a series; write the quantity from a trace sink"
    ),
    rb"(.*\n)* +1\.0e[-+]\d+ \*\n": (
        "MATLAB has left a common factor out of these numbers; save them with writematrix"
    ),
    rb"(.*\n)*LAMMPS \(\d": LammpsLog,
    rb"version [23]\n(run |vector |$)": OmnetVectors,
    rb'"BehaviorSpace results': NetLogoTable,
}


def known_log(first_block: Block, options: ReadOptions) -> Log | None:
    """The kind of log that starts with this block, if any. One that holds no series is refused."""
    head = first_block.data[:1024]
    kind = next((kind for start, kind in _KNOWN.items() if re.match(start, head)), None)
    if isinstance(kind, str):
        raise InputError(kind)
    return None if kind is None else kind(options)
