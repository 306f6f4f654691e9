"""Harvest control rules."""

from harvest_rules.constant import BiomassTarget, ConstantCatch, ConstantF, SeasonalF
from harvest_rules.empirical import Chr, IndexSlope, IndexTarget, Rb, Rfb, TwoOverThree
from harvest_rules.sliding import ArcticCodPlan, Escapement, FortyTen, HockeyStick, IcesMsy

__all__ = [
    "ArcticCodPlan",
    "BiomassTarget",
    "Chr",
    "ConstantCatch",
    "ConstantF",
    "Escapement",
    "FortyTen",
    "HockeyStick",
    "IcesMsy",
    "IndexSlope",
    "IndexTarget",
    "Rb",
    "Rfb",
    "SeasonalF",
    "TwoOverThree",
]
