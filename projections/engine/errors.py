"""Why a query has no answer."""


class UnknownSubject(LookupError):
    """A query about something that the facts do not name."""


class EarlierMonthFailed(UnknownSubject):
    """Raised when state is asked for that an earlier month could not work out."""

    def __init__(self, state: str, month: str) -> None:
        super().__init__(f"it rests on {month}, whose {state.replace('_', ' ')} could not be worked out")
        self.month = month
