"""Readers of assessment files. Whatever the format, they return one `Assessment`."""

from mse.readers.assessment import Assessment, ReadOptions
from mse.readers.cross_check import history
from mse.readers.detection import read_assessment
from mse.readers.formats.stock_recruit import read_stock_recruit

__all__ = ["Assessment", "ReadOptions", "history", "read_assessment", "read_stock_recruit"]
