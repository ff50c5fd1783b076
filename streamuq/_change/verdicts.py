"""What a detector says of its own state."""

from streamuq._inference.status import Status, Verdict

WATCHING = Verdict(Status.OK, "The baseline is sound, and the detector is watching.")
LEARNING = Verdict(Status.TOO_FEW, "The detector is learning what is usual; add more data.")
RECOVERING = Verdict(
    Status.TOO_FEW,
    "After the alarm, the detector is waiting for the series to return to its baseline, and "
    "learning a new one in case it does not. Meanwhile only a far worse change raises an alarm.",
)
FEW_CYCLES = Verdict(
    Status.TOO_FEW, "The baseline holds too few cycles to show how they differ; learn for longer."
)
FEW_EVENTS = Verdict(
    Status.TOO_FEW,
    "The baseline holds too few of its rare events to show how they come; learn for longer.",
)
CONSTANT = Verdict(
    Status.CONSTANT,
    "The baseline does not vary, so any lasting departure from it is a change: check whether the "
    "sensor is stuck, or a rare event has yet to occur.",
)
CORRELATED = Verdict(
    Status.CORRELATED,
    "The baseline is short for its autocorrelation, so only gross changes show, and a slow swing "
    "may pass for one: learn for longer, give period= if there is a cycle, or watch the "
    "difference from a prediction.",
)
DRIFTING = Verdict(
    Status.DRIFTING,
    "The baseline itself drifts, which hides changes: learn from a calm stretch, give period= if "
    "there is a cycle, or watch the difference from a prediction.",
)
EAGER = (
    " As the series has had an incident, whatever goes well beyond the baseline now raises an "
    "alarm, so false ones may come more often than false_alarm_every says."
)
