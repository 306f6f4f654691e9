"""The kernels in plain NumPy: what the tests check them against."""

import numpy as np


def _repeated(table, like):
    return table if table.shape[1] in (1, like.shape[1]) else np.tile(table, like.shape[1] // table.shape[1])


def baranov(numbers, m, selection, f):
    m, selection = _repeated(m, numbers), _repeated(selection, numbers)
    z = selection * f + m
    dying = np.divide(selection * f, z, out=np.zeros(z.shape), where=z > 0)
    return numbers * np.exp(-z), numbers * dying * -np.expm1(-z)


def weigh(numbers, weight):
    return (numbers * _repeated(weight, numbers)).sum(axis=0)


def solve_f(numbers, m, selection, weight, target, leave, cap):
    """By bisection, which shares nothing with the kernel's own steps."""

    def too_low(f):
        survivors, caught = baranov(numbers, m, selection, f)
        return weigh(survivors, weight) > target if leave else weigh(caught, weight) < target

    low, high = np.zeros(len(target)), np.full(len(target), cap)
    capped = too_low(high)
    for _ in range(60):
        middle = (low + high) / 2
        below = too_low(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(capped, cap, low), capped
