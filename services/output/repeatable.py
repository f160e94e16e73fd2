"""Makes a workbook's bytes depend on its cells alone."""

import io
import re
from zipfile import ZipFile, ZipInfo

_PROPERTIES = "docProps/core.xml"
_TIMESTAMP = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")
_UNIX = 3


def without_timestamps(workbook: bytes) -> bytes:
    """The workbook without the times at which it was written. It is not compressed, since compressors differ."""
    repeatable = io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as source, ZipFile(repeatable, "w") as target:
        for name in sorted(source.namelist()):
            member, content = ZipInfo(name), source.read(name)
            member.create_system = _UNIX
            target.writestr(member, _TIMESTAMP.sub(b"", content) if name == _PROPERTIES else content)
    return repeatable.getvalue()
