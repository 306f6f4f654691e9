"""The reference points that rules and statistics use. `mse.reference` computes them."""

from dataclasses import dataclass, field

from mse.base.arrays import Array
from mse.population.point_source import PointSource

UNSTATED = PointSource("", "model")


@dataclass(frozen=True, kw_only=True)
class ReferencePoints:
    """Biomass is spawning biomass in tonnes, unless the name says total."""

    b0: float
    blim: float
    btrigger: float
    collapse_ssb: float
    recovery_ssb: float
    f_msy: float
    b_msy: float
    msy: float  # landings
    msy_is_proxy: bool  # yield has no peak, so the three above are taken at 40 % of unfished spawners
    base_msy: float  # MSY with the usual gear and no releases: the yardstick of `relative_catch`
    f_target: float  # what rules default to
    catch_at_target: float
    landings_at_target: float
    ssb_at_target: float
    total_at_target: float
    total_at_msy: float
    target_on_edge: bool  # 3 % more F would halve the stock
    bpa: float | None = None
    f_msy_lower: float | None = None  # these four are there if they are official
    f_msy_upper: float | None = None
    f_pa: float | None = None
    f_lim: float | None = None
    official: str = ""  # the names of the points that are
    target_basis: PointSource = UNSTATED  # where `f_target` came from
    lowest_seen: float | None = None  # the SSB that the model's data cover
    highest_seen: float | None = None
    linf: float | None = None  # cm
    growth_k: float | None = None
    first_capture_length: float | None = None  # cm
    msy_by_draw: Array | None = field(default=None, repr=False, compare=False)  # (F and SSB, curves)

    @property
    def limits(self) -> tuple[float | None, ...]:
        """Those that are the same under any gear."""
        return self.b0, self.blim, self.bpa, self.btrigger
