"""The command line: arguments -> reading -> study -> output, driven by `session`."""

from __future__ import annotations

import contextlib
import gc
import io
import os
import sys
from collections.abc import Iterator, Sequence

from streamuq._cli.exits import Exit
from streamuq._cli.messages import say
from streamuq._reading.messages import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run `streamuq` and return its exit code. Only `python -X dev` shows tracebacks."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch([*sys.argv[1:]] if argv is None else [*argv])
        sys.stdout.flush()
    except InputError as error:
        say("error", str(error))
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    except MemoryError:
        say("error", "out of memory; for quantiles, try --memory bounded or --window")
        return Exit.FAULT
    except OSError as error:
        say("error", str(error))
        return Exit.FAULT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        say("error", f"a fault in streamuq: {error!r}; python -X dev -m streamuq shows where")
        return Exit.FAULT
    return code


def _dispatch(argv: list[str]) -> int:
    """Imports wait until they are needed, so that --help is quick."""
    if argv[:1] == ["demo"]:
        from streamuq._cli.demo import run_demo

        return run_demo(argv[1:])
    from streamuq._cli.arguments import parse

    arguments = parse(argv)
    with _uncollected():
        from streamuq._cli.session import Session
        from streamuq._cli.settings import Settings

        settings = Settings(arguments)
    return Session(settings).run()


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """Keep the garbage collector off the modules being loaded, now and at exit.

    They live as long as the process, so going through them would only slow every short run.
    """
    first = "streamuq._cli.session" not in sys.modules and gc.isenabled()
    if first:
        gc.disable()
    try:
        yield
    finally:
        if first:
            gc.freeze()
            gc.enable()
