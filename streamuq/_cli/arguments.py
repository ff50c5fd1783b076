"""The command's flags. They are a compatibility promise, so abbreviations are not accepted."""

from __future__ import annotations

import argparse
import sys
from typing import NoReturn

from streamuq import __version__
from streamuq._cli import values
from streamuq._reading.messages import InputError

_DESCRIPTION = """\
Confidence intervals for the autocorrelated output of a simulation, from its log.
By default: the mean of every numeric column, after an automatic warm-up."""

_EPILOG = """\
examples:
  streamuq demo
  streamuq run.csv --column wait --mean --quantile 0.9
  ./sim | streamuq - --column wait --until-relative 0.01
  streamuq run.csv --follow --checkpoint run.uq --report run.html

exit codes:
  0 done, and any precision asked for is reached    2 bad input or options
  3 the precision is not reached                    130 interrupted by Ctrl-C"""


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
    for add_group in _what, _how, _when, _output, _format:
        add_group(parser)
    return parser


def _what(parser: Parser) -> None:
    add = parser.add_argument_group("what to estimate").add_argument
    add(
        "--column",
        action="append",
        default=[],
        type=values.name,
        help="a name, or a position from 1; repeat for several",
    )
    add("--mean", action="store_true", help="the mean, as well as any quantiles")
    add(
        "--quantile",
        action="append",
        default=[],
        type=values.fraction,
        metavar="P",
        help="the P-quantile; repeat for several",
    )
    add("--time", type=values.name, metavar="COLUMN", help="weight each row by how long it lasts")
    add("--by", type=values.name, metavar="COLUMN", help="split interleaved runs by this column")
    add("--pool", action="store_true", help="one answer from all runs: files and --by groups")


def _how(parser: Parser) -> None:
    add = parser.add_argument_group("how to estimate it").add_argument
    add("--level", type=values.fraction, default=0.95, metavar="L", help="default: 0.95")
    add("--method", type=values.method, default="OB-I", metavar="M", help="OB-I (default) or OB-II")
    add(
        "--warmup",
        type=values.whole(0, "auto"),
        default="auto",
        metavar="auto|N",
        help="observations to drop from the start (default: auto)",
    )
    add(
        "--window",
        type=values.positive,
        metavar="N",
        help="only the latest N observations; with --time, a length of time",
    )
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
        default="power:0.5",
        metavar="SCHEDULE",
        help="for the report's error distribution (default: power:0.5)",
    )
    add(
        "--offset",
        type=values.whole(1, "auto", "batch"),
        default="auto",
        metavar="auto|batch|N",
        help="the distance between the starts of batches",
    )


def _when(parser: Parser) -> None:
    add = parser.add_argument_group("when to stop").add_argument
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
    add("--max-seconds", type=values.positive, metavar="S", help="stop after S seconds at most")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")


def _output(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON array in place of the table")
    add("--report", metavar="FILE.html", help="also write a self-contained page with charts")


def _format(parser: Parser) -> None:
    add = parser.add_argument_group("reading (the format is detected if not given)").add_argument
    add("--describe", action="store_true", help="show how the input is understood, and stop")
    add("--join", action="store_true", help="do not set apart the runs or metrics in a file")
    add("--sheet", type=values.name, metavar="NAME", help="a workbook's sheet, by name or position")
    add("--skip-missing", action="store_true", help="leave out bad or empty cells, and count them")
    add("--delimiter", type=values.delimiter, metavar="CHAR", help="a character, tab or space")
    add("--decimal", choices=[".", ","], metavar=".|,", help="the decimal mark")
    add("--encoding", type=values.encoding, metavar="NAME", help="such as cp1251 or shift_jis")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the table has a header")
    add("--time-format", metavar="FORMAT", help="a strptime format, such as '%%d/%%m/%%Y %%H:%%M'")
    add(
        "--lines",
        type=values.lines,
        default=(1, None),
        metavar="FIRST:LAST",
        help="read only these lines; either end may be left out",
    )
