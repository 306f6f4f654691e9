"""The result of any command: its tables and record, what they show, and how they are stored."""

from mse.results.files import FORMAT_VERSION, RECORD, atomic, describe, hashes, write
from mse.results.folders import check_free, claimed, claimed_new, take_out, unquoted
from mse.results.result import Result, join, load

__all__ = [
    "FORMAT_VERSION",
    "RECORD",
    "Result",
    "atomic",
    "check_free",
    "claimed",
    "claimed_new",
    "describe",
    "hashes",
    "join",
    "load",
    "take_out",
    "unquoted",
    "write",
]
