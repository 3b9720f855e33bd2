"""A light client of the control socket. It needs only pyzmq and msgpack."""

from .client import Client
from .errors import NoReply, RequestError
from .stream import Stream

__all__ = ["Client", "NoReply", "RequestError", "Stream"]
