"""One invocation: read until the end, the precision, an alarm, the time or Ctrl-C; answer."""

from __future__ import annotations

import dataclasses
import json
import math
import sys
import time
import warnings
from collections.abc import Iterator

from streamuq._cli import resume
from streamuq._cli.exits import Exit, Interruption, deferred_signals
from streamuq._cli.messages import in_flags
from streamuq._cli.output.table import Table, answer_table, difference_table
from streamuq._cli.output.terminal import Display, Pacer, print_table
from streamuq._cli.results import Answer, contrasts, to_dicts
from streamuq._cli.settings import Settings
from streamuq._cli.values import Seconds
from streamuq._reading.cells.times import DURATION, NUMBER
from streamuq._reading.messages import InputError, counted, listed
from streamuq._reading.model import Piece
from streamuq._reading.reader import Reader
from streamuq._reading.source import Source

_POLL_SECONDS = 0.05
_SAVE_SECONDS = 2.0
_BIG_BYTES = 16 << 20
_MOST_LIVE_SERIES = 100


class Session:
    """Drives the readers and the study, and keeps the checkpoint in step with both."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._given = settings, settings.given
        self._deadline = time.monotonic() + (settings.given.max_seconds or math.inf)
        self._interruption = Interruption()
        self._display = Display(stdout_is_free=not settings.given.json)
        self._sources = [
            Source(path, follow=settings.given.follow, stopped=self._stopped)
            for path in settings.files
        ]
        self._live = any(source.size is None for source in self._sources)
        self._study, self._bookmarks = resume.load(settings)
        watched = settings.has_target or settings.watches or settings.reading.bookmarks
        live = watched or self._display.is_terminal or settings.given.follow
        options = dataclasses.replace(settings.reading, live=live)
        self._readers = [
            Reader(source, options, self._display.warn, bookmark)
            for source, bookmark in zip(self._sources, self._bookmarks, strict=True)
        ]
        self._saving = Pacer(_SAVE_SECONDS)
        self._unsaved = False

    def run(self) -> int:
        with deferred_signals() as self._interruption, warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: self._display.warn(
                in_flags(str(message))
            )
            if self._given.describe:
                from streamuq._cli.output.description import show_descriptions

                code = show_descriptions(self._settings, self._sources)
                return self._interruption.code or code
            try:
                with self._display:
                    self._read()
            except (InputError, OSError):
                if self._live and self._study.series:  # A pipe cannot be read again.
                    self._display.warn("the result so far, from rows before the fault:")
                    print_table(self._table(self._study.answers()), sys.stderr)
                raise
            for warning in self._study.finish():
                self._display.warn(warning)
            answers = self._study.answers(drawn=True)
            if self._settings.best and not contrasts(answers) and not self._stopped():
                raise InputError("--compare needs two files, two --by groups or two columns")
            self._publish(answers)
        if self._interruption.code:
            return self._interruption.code
        if self._study.alarmed():
            return Exit.ALARM
        return (
            Exit.NOT_REACHED if self._settings.has_target and not self._study.reached() else Exit.OK
        )

    def _stopped(self) -> bool:
        return bool(self._interruption.code) or time.monotonic() >= self._deadline

    def _read(self) -> None:
        try:
            reached = self._read_whole_lines()
        except InputError:
            self._save()
            raise
        # Saved first: the writer may yet extend a last line that has no line end.
        self._save()
        for file, reader in enumerate(self._readers):
            if not reached:
                self._study.feed(file, reader.plan, reader.finish())
            reader.close()
            self._note_times(file, reader)
        if reached and any(each.bytes_read < (each.size or 0) for each in self._sources):
            self._display.warn(
                "the precision was reached before the end of the input, so any runs, groups or "
                "metrics further down are not in the result; --describe lists them"
            )
        if self._stopped() and not reached and not all(s.exhausted for s in self._sources):
            cause = "interrupted" if self._interruption.code else "--max-seconds has passed"
            self._display.warn(f"{cause}; the result covers the rows read so far")

    def _read_whole_lines(self) -> bool:
        """Take a block from each input in turn; return whether there is reason to stop early."""
        streams = {file: reader.blocks() for file, reader in enumerate(self._readers)}
        # Finished files wait their turn, which keeps one open at a time however many there are.
        at_once = None if self._live or self._settings.has_target else 1
        while streams:
            busy = [self._step(file, streams) for file in [*streams][:at_once]]
            # Further down a finished file there may be another system to compare.
            if any(busy) and (self._live or not self._settings.best) and self._study.reached():
                return True
            # A finished file is read to its end, so that every series gets its first alarm.
            if self._live and self._study.alarmed():
                return True
            self._saving.when_due(self._save)
            self._show()
            if not any(busy) and self._given.follow:
                time.sleep(_POLL_SECONDS)
        return False

    def _step(self, file: int, streams: dict[int, Iterator[list[Piece] | None]]) -> bool:
        """Take one block from one input; return False if it had nothing new."""
        try:
            pieces = next(streams[file])
        except StopIteration:
            del streams[file]
            return False
        if pieces is None:
            return False
        reader, first = self._readers[file], not self._study.series
        self._study.feed(file, reader.plan, pieces)
        self._bookmarks[file], self._unsaved = reader.bookmark, True
        unchosen = self._settings.has_target and not self._settings.reading.columns
        names = [*{piece.name: None for piece in pieces if len(piece.values) and not piece.counter}]
        if first and unchosen and len(names) > 1:
            reader.warn(f"all of {listed(names)} must become precise (see --column)")
        return True

    def _note_times(self, file: int, reader: Reader) -> None:
        in_seconds = any(isinstance(each, Seconds) for each in vars(self._given).values())
        if reader.state.time_style not in (None, NUMBER, DURATION):
            self._study.dated.add(file)
        elif in_seconds and reader.state.time_style == NUMBER:
            reader.warn(
                "the times are plain numbers, and were taken for seconds; if they are not, give "
                "their unit, like --time-format ms, or --time-format excel for serial dates"
            )

    def _save(self) -> None:
        if self._given.checkpoint is not None and self._unsaved:
            resume.save(self._given.checkpoint, self._study, self._bookmarks)
            self._unsaved = False

    def _show(self) -> None:
        self._display.when_due(self._show_table if self._live else self._show_progress)

    def _show_table(self) -> None:
        answers = self._study.answers(most=_MOST_LIVE_SERIES)
        footer = (
            "Reading; Ctrl-C stops." if answers else "Waiting for the first rows; Ctrl-C stops."
        )
        self._display.show_table(self._table(answers), footer)

    def _show_progress(self) -> None:
        total = sum(source.size or 0 for source in self._sources)
        if total >= _BIG_BYTES:
            self._display.show_progress(sum(source.bytes_read for source in self._sources), total)

    def _table(self, answers: list[Answer]) -> Table:
        return answer_table(answers, self._settings)

    def _publish(self, answers: list[Answer]) -> None:
        """Print the answers, and write the report even if nobody is reading them."""
        warned = [*self._display.warnings]
        try:
            if self._given.json:
                self._print_json(answers)
            else:
                print_table(self._table(answers), sys.stdout)
                if contrasts(answers):
                    print()
                    print_table(difference_table(contrasts(answers)), sys.stdout)
        finally:
            if self._given.report is not None:
                from streamuq._cli.output.report import write_report

                write_report(self._given.report, answers, self._settings, warned)

    def _print_json(self, answers: list[Answer]) -> None:
        print(json.dumps(to_dicts(answers), indent=2, allow_nan=False))
        if skipped := sum(answer.skipped for answer in answers[:: len(self._settings.statistics)]):
            self._display.warn(f"skipped {counted(skipped, 'bad or empty cell')}")
        for note in self._table(answers).findings:
            self._display.warn(note)
