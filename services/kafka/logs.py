"""The worker's log: one JSON object a line on standard error, with the libraries' records in the same form."""

import logging
import re
from collections.abc import Iterable

import structlog
from structlog.typing import EventDict, Processor

# Below this level aiokafka logs its requests, which hold passwords and offers.
_LIBRARY_LEVEL = logging.WARNING


def _hiding(secrets: Iterable[str | None]) -> Processor:
    """Hides secrets in log records. We log none on purpose, but a library's error might quote one."""
    longest_first = sorted(filter(None, secrets), key=len, reverse=True)
    secret = re.compile("|".join(map(re.escape, longest_first)) or "(?!)")

    def hide(_logger: object, _method: str, entry: EventDict) -> EventDict:
        for name in ("error" if entry["_from_structlog"] else "event", "exception"):
            if name in entry:
                entry[name] = secret.sub("***", str(entry[name]))
        return entry

    return hide


def _is_news(record: logging.LogRecord) -> bool:
    """Whether a log record is worth keeping.

    A commit that a rebalance overtook is routine, and aiokafka logs it as an error for every partition.
    """
    return not (str(record.msg).startswith("OffsetCommit failed") and "will rejoin" in str(record.msg))


def configure_logs(level: str, secrets: Iterable[str | None]) -> None:
    stdlib = structlog.stdlib
    formatter = stdlib.ProcessorFormatter(
        processors=[
            stdlib.add_log_level,
            stdlib.add_logger_name,
            structlog.processors.TimeStamper("iso", key="time"),
            structlog.processors.format_exc_info,
            _hiding(secrets),
            stdlib.ProcessorFormatter.remove_processors_meta,
            structlog.processors.JSONRenderer(),
        ]
    )
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(
        level=max(_LIBRARY_LEVEL, logging.getLevelNamesMapping()[level]), handlers=[handler], force=True
    )
    logging.getLogger("capwatch").setLevel(level)
    # Faust logs under the module of each class that extends it.
    logging.getLogger("capwatch.services").setLevel(logging.root.level)
    logging.getLogger("aiokafka.consumer.group_coordinator").addFilter(_is_news)
    logging.captureWarnings(True)
    structlog.configure([stdlib.ProcessorFormatter.wrap_for_formatter], logger_factory=stdlib.LoggerFactory())
