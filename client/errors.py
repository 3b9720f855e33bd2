"""The two ways in which a request fails."""


class RequestError(RuntimeError):
    """The daemon refused the request, and nothing has changed."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return self.message

    @property
    def is_bad_input(self) -> bool:
        """Whether the request itself is at fault, and not the moment at which it came."""
        return self.code in ("bad_request", "unknown_op", "bad_argument", "bad_file", "too_large")


class NoReply(TimeoutError):
    """The daemon did not answer in time. The request will not be sent again."""
