"""The notes and Checks on a scenario: before its run, after it, and on keys that are in another unit or do nothing."""

from mse.evaluation.diagnostics.after_run import BIASED, of_the_run
from mse.evaluation.diagnostics.before_run import cautions, out_of_order
from mse.evaluation.diagnostics.idle_keys import without_effect
from mse.evaluation.diagnostics.timing import about_timing, implausible_f
from mse.evaluation.diagnostics.units import FAR, HIGHEST_SHARE, as_percent, far_from, out_of_scale

__all__ = [
    "BIASED",
    "FAR",
    "HIGHEST_SHARE",
    "about_timing",
    "as_percent",
    "cautions",
    "far_from",
    "implausible_f",
    "of_the_run",
    "out_of_order",
    "out_of_scale",
    "without_effect",
]
