"""A rule of your own: mse run rule=examples/my_rule.py rule.caution=2"""

import numpy as np

from mse import Advice


def cautious(stock, f_target, btrigger, caution=1.5):
    """Below the trigger, cut F faster than the stock has fallen."""
    status = np.minimum(stock.ssb / btrigger, 1)
    return Advice(f=f_target * status**caution, flags={"F reduced": status < 1})
