"""A statistic of your own: mse run statistics=[examples/my_statistic.py]"""


def worst_catch(run):
    """The lowest catch of any year (t)."""
    return run.catch.min(axis=0)
