"""The command's flags. They are a compatibility promise, so abbreviations are not accepted."""

from __future__ import annotations

import argparse
import functools
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from streamuq import __version__
from streamuq._cli import values
from streamuq._cli.values import finite, fraction, length, name, positive, whole
from streamuq._reading.messages import InputError

_DESCRIPTION = """\
Confidence intervals for the autocorrelated output of a simulation, from its log.
By default: the mean of every numeric column, after an automatic warm-up.

  streamuq demo
  streamuq run.csv --method auto"""

_EPILOG = """\
exit codes:
  0 done, and any precision asked for is reached    2 bad input or options
  3 the precision is not reached                    4 an alarm was raised
  130 interrupted by Ctrl-C"""


class Parser(argparse.ArgumentParser):
    """Reports a wrong flag like any other bad input: in one line, with the user's text inert."""

    def __init__(self, prog: str, description: str, usage: str | None = None, epilog: str = ""):
        super().__init__(
            prog,
            usage,
            description,
            epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parse(argv: list[str]) -> argparse.Namespace:
    """The flags, checked one by one; `Settings` checks them against each other."""
    parser = build_parser()
    if not argv:
        parser.print_usage(sys.stderr)
    arguments = parser.parse_intermixed_args(argv)
    if not arguments.files:
        parser.error("name a file, or - for standard input, or try streamuq demo")
    return arguments


def build_parser() -> Parser:
    usage = "streamuq FILE... [options]\n       streamuq demo"
    parser = Parser("streamuq", _DESCRIPTION, usage, _EPILOG)
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="a table, JSON Lines, Parquet, Arrow, .xlsx or .npy; - is standard input",
    )
    parser.add_argument("--version", action="version", version=f"streamuq {__version__}")
    for add_group in _what, _time, _runs, _when, _watch, _output, _how, _format:
        add_group(parser)
    return parser


def _group(parser: Parser, task: str, *examples: str) -> Callable[..., None]:
    """What adds flags to a group. One that takes a value names it, as in "--level L"."""
    group = parser.add_argument_group(task, "\n".join(examples))

    def add(usage: str, text: str, kind: Any = None, **more: Any) -> None:
        flag, _, value = usage.partition(" ")
        usual: dict[str, Any] = (
            {"metavar": value, "type": kind} if value else {"action": "store_true"}
        )
        group.add_argument(flag, help=text, **usual | more)

    return add


def _what(parser: Parser) -> None:
    add = _group(
        parser, "choose what to estimate", "streamuq run.csv --column wait --mean --quantile 0.9"
    )
    repeat = functools.partial(add, action="append", default=[])
    repeat("--column COLUMN", "a name, or a position from 1; repeat for several", name)
    add("--mean", "the mean, as well as any of the following")
    add("--variance", "the variance")
    repeat("--quantile P", "the P-quantile; repeatable", fraction)
    repeat("--probability-above X", "the chance of being above X; repeatable", finite)
    repeat("--probability-below X", "the chance of being below X; repeatable", finite)
    repeat("--tail-mean P", "the mean beyond the P-quantile; repeatable", fraction)
    add("--level L", "default: 0.95", fraction, default=0.95)
    add("--method M", "auto (recommended), OB-I (default) or OB-II", values.method)


def _time(parser: Parser) -> None:
    add = _group(
        parser,
        "time, warm-up, windows and cycles",
        "streamuq queue.csv --time t --quantile 0.9 --warmup-time 500",
        "streamuq sensor.csv --clock timestamp --window-time 7d --period 288",
    )
    add("--time COLUMN", "weight each row by how long it lasts", name)
    add("--clock COLUMN", "each row's time, without weighting", name)
    add("--warmup auto|N", "observations to drop from the start (default: auto)", whole(0, "auto"))
    add("--warmup-time T", "time to drop from the start", length)
    add("--window N", "only the latest N observations; with --time, a length of time", positive)
    add("--window-time T", "only the latest stretch of time", length)
    add("--period N", "the observations in a cycle; with --time, a length of time", length)


def _runs(parser: Parser) -> None:
    add = _group(
        parser,
        "pool runs, or compare systems",
        "streamuq seed1.csv seed2.csv --column wait --pool",
        "streamuq old.csv new.csv --column wait --compare --paired",
    )
    add("--by COLUMN", "split interleaved runs by this column", name)
    add("--pool", "one answer from all runs: files and --by groups")
    add("--independent", "each row is an independent replication")
    add("--compare", "compare the --by groups, or the files, or the columns")
    add("--paired", "the systems shared their random numbers, row by row")
    add("--best {min,max}", "whether least (default) or most is best", choices=["min", "max"])


def _watch(parser: Parser) -> None:
    add = _group(
        parser,
        "watch a log, and exit with 4 on an alarm",
        "streamuq live.csv --follow --column wait --alarm-on-change",
        "streamuq live.csv --follow --column wait --window 2000 --alarm-above 5",
    )
    add("--alarm-on-change", "when the level or the spread changes")
    add("--learn auto|N", "calm observations to learn from (default: auto)", whole(1, "auto"))
    add(
        "--false-alarm-every N",
        "mean observations between false alarms (default: 500000)",
        positive,
    )
    add("--alarm-above X", "when the statistic is surely above X", finite)
    add("--alarm-below X", "when the statistic is surely below X", finite)


def _how(parser: Parser) -> None:
    add = _group(parser, "tune memory and batches")
    add(
        "--memory {exact,bounded}",
        "quantiles from all values (default) or from summaries",
        choices=["exact", "bounded"],
        default="exact",
    )
    add(
        "--interval-batches SCHEDULE",
        "proportional:BETA, power:GAMMA or fixed:SIZE (default: proportional:0.2)",
        values.schedule,
        default="proportional:0.2",
    )
    add(
        "--error-batches SCHEDULE",
        "for the report's error distribution (default: chosen from the data)",
        values.schedule,
    )
    add(
        "--offset auto|batch|N",
        "the distance between the starts of batches",
        whole(1, "auto", "batch"),
        default="auto",
    )


def _when(parser: Parser) -> None:
    add = _group(
        parser,
        "stop when it is precise enough",
        "./sim | streamuq - --column wait --until-relative 0.01",
    )
    add("--follow", "keep reading as the file grows")
    add("--until-relative R", "stop once each half-width is within R times its estimate", fraction)
    add("--until-absolute A", "stop once each half-width is within A", positive)
    add("--min-n N", "observations before the first look (default: 4096)", whole(1))
    add("--max-seconds S", "stop after S seconds at most", positive)
    add("--checkpoint FILE", "save progress here, and resume from it")


def _output(parser: Parser) -> None:
    add = _group(parser, "get the results", "streamuq run.csv --report run.html")
    add("--json", "print one JSON array in place of the table")
    add("--report FILE.html", "also write a self-contained page with charts")


def _format(parser: Parser) -> None:
    add = _group(parser, "help it to read a file", "streamuq odd.log --describe")
    add("--describe", "show how the input is understood, and stop")
    add("--join", "do not set apart the runs or metrics in a file")
    add("--sheet NAME", "a workbook's sheet, by name or position", name)
    add("--skip-missing", "leave out bad or empty cells, and count them")
    add("--delimiter CHAR", "a character, tab or space", values.delimiter)
    add("--decimal .|,", "the decimal mark", choices=[".", ","])
    add("--encoding NAME", "such as cp1251 or shift_jis", values.encoding)
    add("--header", "whether the table has a header", action=argparse.BooleanOptionalAction)
    add(
        "--time-format FORMAT",
        "a strptime format like '%%d/%%m/%%Y', a unit like ms, or excel for serial dates",
    )
    add(
        "--lines FIRST:LAST",
        "read only these lines; either end may be left out",
        values.lines,
        default=(1, None),
    )
