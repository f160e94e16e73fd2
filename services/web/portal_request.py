"""One request for a page of the suppliers' portal."""

from contextlib import AbstractContextManager
from typing import Annotated, NoReturn

from fastapi import Depends, Request

from capwatch.services.access.reader import ScopedReader
from capwatch.services.web.page_request import PageRequest
from capwatch.services.web.session import InPortal


class PortalRequest(PageRequest):
    """A request for a page of the portal, which reads through the same scope as the API."""

    def __init__(self, request: Request, call: InPortal) -> None:
        super().__init__(request, call)
        self.party = call.caller.party or ""

    def reading(self) -> AbstractContextManager[ScopedReader]:
        return self.call.read(self.asked)

    def view(self) -> NoReturn:
        raise TypeError("a page of the portal must use `reading`")


PortalPage = Annotated[PortalRequest, Depends()]
