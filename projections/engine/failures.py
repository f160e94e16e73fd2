"""Confines a fault in our own code to a finding of the month that met it, so that other months go on."""

from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb

from capwatch.events.codec import printable
from capwatch.projections.engine.errors import EarlierMonthFailed
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.tariff.trace import Trace

EVALUATION_FAILED = Kind("evaluation_failed", "The month could not be evaluated", "")
# Errors that say nothing about the month, and end the whole evaluation. The store adds its drivers' errors.
OUTAGES: set[type[Exception]] = {OSError, MemoryError}


@contextmanager
def confined(errors: list[Exception]) -> Iterator[None]:
    """Adds an error to the list instead of raising it."""
    try:
        yield
    except Exception as error:
        if isinstance(error, tuple(OUTAGES)):
            raise
        errors.append(error)


def failed(month: str, errors: list[Exception], subject: str = "") -> Finding:
    """The finding that a month's evaluation failed.

    Nothing is notified, imposed or reversed for a month while it has this finding.
    """
    own = [error for error in errors if not isinstance(error, EarlierMonthFailed)]
    why = "capwatch met a fault of its own" if own else str(errors[0])
    summary = f"{month} could not be evaluated: {why}. Its notices and charges are held."
    trace = Trace()
    for line in dict.fromkeys(map(_described, own)):
        trace.step(line, confidential=True)
    trace.step(summary)
    remedy = "Correct or retract the fact that the explanation points to, or report the fault and upgrade."
    details = {"sender": "the operator", "remedy": remedy}
    return Finding(EVALUATION_FAILED.name, month, "review", "", summary, subject=subject, details=details, trace=trace)


def _described(error: Exception) -> str:
    ours = [
        f"{module}.{frame.f_code.co_name}"
        for frame, _ in walk_tb(error.__traceback__)
        if (module := frame.f_globals.get("__name__", "")).startswith("capwatch.")
    ]
    return f"{type(error).__name__} in {ours[-1]}: {printable(str(error), 500)}"
