"""Where a reference point comes from: a phrase for the reader, with a kind for programs."""

from typing import Any, Literal, Self, get_args

from mse.base.errors import unknown

SourceKind = Literal[
    "official",  # from the assessment's file, or given as a key
    "model",  # stated by the operating model itself, or guessed from its data
    "convention",  # a customary multiple of another point, such as B_pa = 1.4 · B_lim
    "equilibrium_msy",  # the peak of yield without noise
    "equilibrium_trigger",  # the F that holds the stock at B_trigger without noise
    "eqsim",  # from long runs with noise and advice error
    "eqsim_proxy",  # an F per recruit, because yield has no peak in those runs
    "eqsim_risk_limit",  # F_p05: the F at which those runs reach a risk of 5 %
]
KINDS: tuple[SourceKind, ...] = get_args(SourceKind)


class PointSource(str):
    """The source of a reference point. Tables show the text, and only the kind may decide anything.

    Args:
        text: A phrase, such as "official, from the file".
        kind: One of `KINDS`.
    """

    kind: SourceKind

    def __new__(cls, text: str, kind: SourceKind) -> Self:
        if kind not in KINDS:
            raise unknown("kind of source", kind, KINDS)
        source = super().__new__(cls, text)
        source.kind = kind
        return source

    def __getnewargs__(self) -> tuple[Any, ...]:
        """For `pickle` and `copy`."""
        return str(self), self.kind

    @property
    def is_official(self) -> bool:
        """Whether the point is the one in force, and no estimate of ours."""
        return self.kind == "official"

    @property
    def is_equilibrium(self) -> bool:
        """Whether the point comes from an equilibrium without noise."""
        return self.kind in ("equilibrium_msy", "equilibrium_trigger")

    @property
    def is_eqsim(self) -> bool:
        """Whether the point comes from EqSim's procedure."""
        return self.kind in ("eqsim", "eqsim_proxy", "eqsim_risk_limit")


def as_source(text: str) -> PointSource:
    """A user's model may give a source as a plain string, and mark it as official by starting with that word."""
    if isinstance(text, PointSource):
        return text
    return PointSource(text, "official" if text.startswith("official") else "model")
