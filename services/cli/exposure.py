"""An estimate's range, in words."""

from textwrap import fill

from capwatch.services.cli.output import cell
from capwatch.services.cli.terminal import prose_width
from capwatch.services.queries.what_if import ExposureRange


def range_text(span: ExposureRange | None, unknown: str | None) -> str:
    """An estimate's range as a sentence. It is empty if the amounts are known exactly."""
    if span is None or (span.low == span.high and not unknown):
        return ""
    high = "an amount that cannot be bounded" if span.high is None else f"${cell(span.high, 'amount')}"
    said = [unknown, f"From public data, the exposure lies between ${cell(span.low, 'amount')} and {high}."]
    return fill(" ".join(filter(None, [*said, *span.assumptions])), prose_width())
