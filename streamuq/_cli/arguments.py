"""The command's flags. They are a compatibility promise, so abbreviations are not accepted."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from typing import NoReturn

from streamuq import __version__
from streamuq._cli import values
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


def _group(parser: Parser, task: str, *examples: str) -> Callable[..., object]:
    return parser.add_argument_group(task, "\n".join(examples)).add_argument


def _what(parser: Parser) -> None:
    add = _group(
        parser, "choose what to estimate", "streamuq run.csv --column wait --mean --quantile 0.9"
    )
    add(
        "--column",
        action="append",
        default=[],
        type=values.name,
        help="a name, or a position from 1; repeat for several",
    )
    add("--mean", action="store_true", help="the mean, as well as any of the following")
    add("--variance", action="store_true", help="the variance")
    for flag, kind, metavar, text in (
        ("--quantile", values.fraction, "P", "the P-quantile"),
        ("--probability-above", values.finite, "X", "the chance of being above X"),
        ("--probability-below", values.finite, "X", "the chance of being below X"),
        ("--tail-mean", values.fraction, "P", "the mean beyond the P-quantile"),
    ):
        add(
            flag,
            action="append",
            default=[],
            type=kind,
            metavar=metavar,
            help=f"{text}; repeatable",
        )
    add("--level", type=values.fraction, default=0.95, metavar="L", help="default: 0.95")
    add(
        "--method",
        type=values.method,
        metavar="M",
        help="auto (recommended), OB-I (default) or OB-II",
    )


def _time(parser: Parser) -> None:
    add = _group(
        parser,
        "time, warm-up, windows and cycles",
        "streamuq queue.csv --time t --quantile 0.9 --warmup-time 500",
        "streamuq sensor.csv --clock timestamp --window-time 7d --period 288",
    )
    add("--time", type=values.name, metavar="COLUMN", help="weight each row by how long it lasts")
    add("--clock", type=values.name, metavar="COLUMN", help="each row's time, without weighting")
    add(
        "--warmup",
        type=values.whole(0, "auto"),
        metavar="auto|N",
        help="observations to drop from the start (default: auto)",
    )
    add("--warmup-time", type=values.length, metavar="T", help="time to drop from the start")
    add(
        "--window",
        type=values.positive,
        metavar="N",
        help="only the latest N observations; with --time, a length of time",
    )
    add("--window-time", type=values.length, metavar="T", help="only the latest stretch of time")
    add(
        "--period",
        type=values.length,
        metavar="N",
        help="the observations in a cycle; with --time, a length of time",
    )


def _runs(parser: Parser) -> None:
    add = _group(
        parser,
        "pool runs, or compare systems",
        "streamuq seed1.csv seed2.csv --column wait --pool",
        "streamuq old.csv new.csv --column wait --compare --paired",
    )
    add("--by", type=values.name, metavar="COLUMN", help="split interleaved runs by this column")
    add("--pool", action="store_true", help="one answer from all runs: files and --by groups")
    add("--independent", action="store_true", help="each row is an independent replication")
    add(
        "--compare",
        action="store_true",
        help="compare the --by groups, or the files, or the columns",
    )
    add("--paired", action="store_true", help="the systems shared their random numbers, row by row")
    add("--best", choices=["min", "max"], help="whether least (default) or most is best")


def _watch(parser: Parser) -> None:
    add = _group(
        parser,
        "watch a log, and exit with 4 on an alarm",
        "streamuq live.csv --follow --column wait --alarm-on-change",
        "streamuq live.csv --follow --column wait --window 2000 --alarm-above 5",
    )
    add("--alarm-on-change", action="store_true", help="when the level or the spread changes")
    add(
        "--learn",
        type=values.whole(1, "auto"),
        metavar="auto|N",
        help="calm observations to learn from (default: auto)",
    )
    add(
        "--false-alarm-every",
        type=values.positive,
        metavar="N",
        help="mean observations between false alarms (default: 500000)",
    )
    for side in "above", "below":
        add(
            f"--alarm-{side}",
            type=values.finite,
            metavar="X",
            help=f"when the statistic is surely {side} X",
        )


def _how(parser: Parser) -> None:
    add = _group(parser, "tune memory and batches")
    add(
        "--memory",
        choices=["exact", "bounded"],
        default="exact",
        help="quantiles from all values (default) or from summaries",
    )
    add(
        "--interval-batches",
        type=values.schedule,
        default="proportional:0.2",
        metavar="SCHEDULE",
        help="proportional:BETA, power:GAMMA or fixed:SIZE (default: proportional:0.2)",
    )
    add(
        "--error-batches",
        type=values.schedule,
        metavar="SCHEDULE",
        help="for the report's error distribution (default: chosen from the data)",
    )
    add(
        "--offset",
        type=values.whole(1, "auto", "batch"),
        default="auto",
        metavar="auto|batch|N",
        help="the distance between the starts of batches",
    )


def _when(parser: Parser) -> None:
    add = _group(
        parser,
        "stop when it is precise enough",
        "./sim | streamuq - --column wait --until-relative 0.01",
    )
    add("--follow", action="store_true", help="keep reading as the file grows")
    add(
        "--until-relative",
        type=values.fraction,
        metavar="R",
        help="stop once each half-width is within R times its estimate",
    )
    add(
        "--until-absolute",
        type=values.positive,
        metavar="A",
        help="stop once each half-width is within A",
    )
    add(
        "--min-n",
        type=values.whole(1),
        metavar="N",
        help="observations before the first look (default: 4096)",
    )
    add("--max-seconds", type=values.positive, metavar="S", help="stop after S seconds at most")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")


def _output(parser: Parser) -> None:
    add = _group(parser, "get the results", "streamuq run.csv --report run.html")
    add("--json", action="store_true", help="print one JSON array in place of the table")
    add("--report", metavar="FILE.html", help="also write a self-contained page with charts")


def _format(parser: Parser) -> None:
    add = _group(parser, "help it to read a file", "streamuq odd.log --describe")
    add("--describe", action="store_true", help="show how the input is understood, and stop")
    add("--join", action="store_true", help="do not set apart the runs or metrics in a file")
    add("--sheet", type=values.name, metavar="NAME", help="a workbook's sheet, by name or position")
    add("--skip-missing", action="store_true", help="leave out bad or empty cells, and count them")
    add("--delimiter", type=values.delimiter, metavar="CHAR", help="a character, tab or space")
    add("--decimal", choices=[".", ","], metavar=".|,", help="the decimal mark")
    add("--encoding", type=values.encoding, metavar="NAME", help="such as cp1251 or shift_jis")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the table has a header")
    add(
        "--time-format",
        metavar="FORMAT",
        help="a strptime format like '%%d/%%m/%%Y', a unit like ms, or excel for serial dates",
    )
    add(
        "--lines",
        type=values.lines,
        default=(1, None),
        metavar="FIRST:LAST",
        help="read only these lines; either end may be left out",
    )
