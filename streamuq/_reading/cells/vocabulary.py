"""The words by which files say what a column or a line is. None decides alone but a mark's."""

from __future__ import annotations

import functools
import re
from typing import Literal

from streamuq._reading.cells.units import bare_name

_TICKS = "t|time|stamp|ts|date|clock|step|iter|iteration|it|tick|frame|gen|generation|draw|epoch"
_TICKS += "|sweep|index|idx|progress|zeit|schritt|temps|tiempo"
_QUALIFIERS = "sim|simulation|simulated|flow|physical|wall|unix|global|current|event|arrival|mc|md"
_QUALIFIERS += "|vec|no|nr|num|number|count|utc|elapsed|n|i|s|ms|us|ns|ps|fs|sec|seconds|level\\d"
_QUALIFIERS += "|inner|outer|in"
_NAMES = {
    "clock": f"(?!tps$|ttime$)({_QUALIFIERS}){{0,2}}(({_TICKS})s?){{1,3}}({_QUALIFIERS}){{0,2}}",
    "count": "(arrival|elapsed|episode|cycle|period|round|batch|mcs|sample|record|event|customer"
    "|entity|job|order|packet|request|obs|observation|(icmp)?seq)(id|no|number)?|[ikn]",
    "state": "state|status|action|eventtype",
    "calendar": "year|month|week|day|weekday|dayofweek|hour|hourofday|minute|second",
    "place": "row|bin|chunk|atom|particle|node|cell|site|probe|layer|[xyzr]",
    "run": "(run|chain|rep|replicate|replication|replica|trial|seed|walker)(id|no|number)?",
    "phase": "phase|stage|(is)?(warmup|tune|tuning|burnin)",
    "value": "(metric|vec|scalar|obs)?(value|val)s?|reading|measurement|wert",
    "metric": "(metric|variable|var|parameter|param|series|signal|sensor|channel|measure|kpi|tag"
    "|statistic|stat|quantity|indicator|observable|counter|field)(name)?",
    "name": "name|module",
    "unit": "units?",
}
_ROLES = re.compile("|".join(f"(?P<{what}>{names})" for what, names in _NAMES.items()))
_WARM_UP = r"(?:warm[-_ ]?up|burn[-_ ]?in|spin[-_ ]?up|adaptation|equilibration|thermali[sz]ation)"
_WARM_UP += "(?: phase| period)?"
_WARMED_UP = (
    rf"(?i)\W*(?:(?:\d+ \w+ of )?{_WARM_UP} (?:at \w+ [\d.]+ )?(?:is |has )?"
    rf"(?:terminated|ended|ends|finished|completed?|done|over)\b"
    rf"|(?:end of|end|finished) (?:the )?{_WARM_UP}\b|.*\bend of (?:the )?transient\W*$"
    r"|(?:start of|starting|begin) production(?: run)?\W*$)"
)
_NEW_RUN = (
    r"ZONE\s|(?!run \d+$)(?i:\W*(?:start of |starting |begin )?(?:run|chain|replication|replica|rep"
    r"|trial)[ :=#]*\d+(?: of \d+|/\d+|,? \(?seed\W*\d+)?\W*)$"
)
_TOTAL = (
    r"((?i:(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|stdev)|All|Overall):?"
)


@functools.lru_cache(1024)
def role(name: str) -> str | None:
    """What a column's name suggests that it is for.

    >>> [role(name) for name in ("Sim Time (s)", "wait_time", "data.value", "[run number]")]
    ['clock', None, 'value', 'run']
    """
    word = (bare_name(name) or name)[-60:].rstrip(".").rpartition(".")[2]
    word = re.sub(r"[\W_]", "", word.casefold())
    found = None if bare_name(name) == "T" else _ROLES.fullmatch(word)  # which is a temperature
    return found.lastgroup if found else None


def says_warm_up(name: str, cell: str) -> bool:
    """Whether a cell in a column of phases puts its row in the warm-up."""
    if name.casefold() in ("phase", "stage"):
        return bool(re.fullmatch(_WARM_UP, cell.strip(), re.IGNORECASE))
    return cell.strip().casefold() in ("true", "yes", "1")


def mark_in(text: str) -> Literal["warm", "run"] | None:
    """Whether a comment or a message says that the warm-up is over, or that a run begins."""
    text = text.strip()[:200]
    return "warm" if re.match(_WARMED_UP, text) else "run" if re.match(_NEW_RUN, text) else None


def says_total(cell: str) -> bool:
    """Whether a cell marks its row as a summary of the others."""
    return cell[:1].isalpha() and bool(re.fullmatch(_TOTAL, cell))
