"""Statistics, variables and numbers as a reader sees them."""

from collections.abc import Iterable
from typing import NamedTuple

PERIODS = ("short", "medium", "long")
MOST_LISTED = 5
# Values in stored tables, by which a report finds their rows. They are part of the format, and cannot be reworded.
LAST_TAC = "Last TAC (t)"  # in `assumptions`
OUT_OF_REACH = "out of reach"  # in `catch_options`
FIT_FAILED = "fit failed, last advice repeated"  # in `events`


class Quantity(NamedTuple):
    """How a statistic, variable or parameter is named, and how its values are written."""

    label: str
    unit: str = ""  # a share is shown in "%"
    better: int = 0  # +1 if more is better, −1 if less is
    whole: bool = False  # every digit counts, as in a TAC

    @property
    def title(self) -> str:
        """The label with its unit, for an axis or a column's heading."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def number(self, value: float) -> str:
        """A value in this unit, without the unit: a share of 0.05 is `5`."""
        if self.unit == "%":
            return percent(value)
        return rounded(value) if self.whole else short(value)

    def amount(self, value: float) -> str:
        """A value with its unit: a share of 0.05 is `5 %`."""
        return f"{self.number(value)} {self.unit}".rstrip()


SHARE = Quantity("Share", "%")
STATISTICS = {
    "mean_catch": Quantity("Mean catch", "t a year", +1),
    "mean_landings": Quantity("Mean landings", "t a year", +1),
    "net_catch": Quantity("Landings less release costs", "t a year", +1),
    "relative_catch": Quantity("Landings as share of MSY", "%", +1),
    "mean_ssb": Quantity("Mean spawning biomass", "t", +1),
    "relative_ssb": Quantity("SSB as share of unfished", "%", +1),
    "mean_f": Quantity("Mean F", "per year"),
    "median_catch": Quantity("Median catch", "t a year", +1),
    "median_ssb": Quantity("Median spawning biomass", "t", +1),
    "median_f": Quantity("Median F", "per year"),
    "p_outside_data": Quantity("Years outside the data's range", "%", -1),
    "production_ratio": Quantity("Production ÷ biomass", "per year"),
    "catch_sd": Quantity("SD of catch", "t", -1),
    "catch_cv": Quantity("CV of catch", "%", -1),
    "catch_aav": Quantity("Yearly change in catch", "%", -1),
    "catch_iav": Quantity("Median change in catch", "%", -1),
    "p_collapse": Quantity("Chance of collapse", "%", -1),
    "risk1": Quantity("Risk in the average year", "%", -1),
    "risk2": Quantity("Ever below B_lim", "%", -1),
    "risk3": Quantity("Risk in the worst year", "%", -1),
    "p_kobe_green": Quantity("Years in Kobe green", "%", +1),
    "p_closed": Quantity("Years closed", "%", -1),
    "p_f_cap": Quantity("Years at the F cap", "%", -1),
    "p_recovered": Quantity("Chance of recovery", "%", +1),
    "recovery_years": Quantity("Time to recovery", "years", -1),
}
POINTS = {
    **{"blim": "B_lim", "bpa": "B_pa", "btrigger": "B_trigger", "f_msy": "F_msy"},
    **{"f_msy_lower": "F_msy lower", "f_msy_upper": "F_msy upper", "f_pa": "F_pa", "f_lim": "F_lim"},
    "f_target": "target F",
}
CURVES = {"ricker": "Ricker", "beverton_holt": "Beverton–Holt", "hockey_stick": "hockey stick"}
PARAMETERS = {  # by the last part of their keys
    **{name: Quantity(POINTS[name], "t") for name in ("blim", "bpa", "btrigger")},
    **{name: Quantity(name, "t") for name in ("catch", "escapement", "cap")},
    "f": Quantity("target F"),
    "summer_f": Quantity("summer F"),
    "winter_f": Quantity("winter F"),
    "other_f": Quantity("F in the other season"),
    "high_f": Quantity("highest F"),
    "max_f": Quantity("highest F"),
    "min_f": Quantity("lowest F"),
    "blim_clause": Quantity("ICES's B_lim clause"),
    "close_below_blim": Quantity("closure below B_lim"),
    "flat_below_blim": Quantity("fixed F below B_lim"),
    "max_change": Quantity("largest change", "%"),
    "max_decrease": Quantity("largest cut", "%"),
    "max_increase": Quantity("largest rise", "%"),
    "max_decrease_tonnes": Quantity("largest cut", "t"),
    "max_increase_tonnes": Quantity("largest rise", "t"),
    "bank": Quantity("banking", "%"),
    "borrow": Quantity("borrowing", "%"),
    "above_ssb": Quantity("these are lifted below a spawning biomass of", "t"),
    "mesh": Quantity("mesh", "mm"),
    "first_capture": Quantity("age at first capture"),
    "number": Quantity("juveniles a year", "thousand"),
    "rho": Quantity("autocorrelation"),
    "sd": Quantity("log SD"),
    "bias": Quantity("bias", "%"),
    "m_step": Quantity("change in M", "%"),
    "change_year": Quantity("from projection year"),
    "creep": Quantity("yearly rise in catchability", "%"),
}
VARIABLES = {  # by year, or at equilibrium
    "ssb": Quantity("Spawning biomass", "t"),
    "biomass": Quantity("Total biomass", "t"),
    "catch": Quantity("Catch", "t"),
    "landings": Quantity("Landings", "t"),
    "discards": Quantity("Discards", "t"),
    "f_landings": Quantity("F of landings"),
    "f_discards": Quantity("F of discards"),
    "realised_f": Quantity("Realised F", "per year"),
    "ssb_change": Quantity("Change in SSB", "%"),
    "yield": Quantity("Yield", "t a year"),
    "tac": Quantity("TAC", "t"),
    "tac_change": Quantity("Change from last TAC or catch", "%"),
    "next_ssb": Quantity("Spawning biomass a year later", "t"),
    "ssb_error": Quantity("Error in the estimated SSB", "%"),
    "f_error": Quantity("Error in the estimated F", "%"),
    "release_cost": Quantity("Cost of releases", "t"),
    "f": Quantity("Fishing mortality F", "per year"),
    "z": Quantity("Total mortality Z, by biomass", "per year"),
    "recruits": Quantity("Recruits", "thousands"),
    "yield_per_recruit": Quantity("Yield per recruit", "kg"),
    "below_blim": Quantity("Chance of being below B_lim", "%"),
    "p_below_blim": Quantity("Chance of then being below B_lim", "%"),
    "risk": Quantity("Chance of being below B_lim", "%"),
}


def statistic(name: str) -> Quantity:
    """How to show a statistic, or a config key that a study searched. A user's own statistic keeps its name."""
    stem, _, period = name.rpartition("_")
    if period in PERIODS and stem in STATISTICS:
        return STATISTICS[stem]._replace(label=f"{STATISTICS[stem].label}, {period} term")
    if name.startswith("miss_") and (of := STATISTICS.get(name.removeprefix("miss_"))):
        return Quantity(f"{of.label}, distance from the target", of.unit, -1)
    if name.startswith("regret_") and (of := STATISTICS.get(name.removeprefix("regret_"))):
        return Quantity(f"{of.label}, worst regret", of.unit, -1)
    return STATISTICS.get(name) or (parameter(name) if "." in name else Quantity(name))


def parameter(key: str) -> Quantity:
    """A config key, perhaps as a multiple of a reference point: `rule.f/f_msy`."""
    key, _, times = key.partition("/")
    name = key.partition(".")[2]
    about = PARAMETERS.get(name) or Quantity(name.replace("_sd", " SD").replace("_", " "))
    return Quantity(f"{about.label} ÷ {POINTS.get(times, times)}") if times else about


def stated(key: str, value: object) -> str:
    """A setting within a sentence."""
    about = parameter(key)
    if isinstance(value, bool):
        return about.label if value else f"no {about.label}"
    shown = about.amount(value) if isinstance(value, float) else POINTS.get(str(value), setting(value))
    return f"{about.label} {shown}"


def in_sentence(label: str) -> str:
    """A label with its first letter in lower case, unless it starts with a symbol or an abbreviation such as SSB."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def capital(text: str) -> str:
    """The text with its first letter in upper case, and the rest as it is."""
    return text[:1].upper() + text[1:]


def variable(name: str) -> Quantity:
    """How to show a variable by year or at equilibrium. Its values keep all their whole digits."""
    if name.startswith("index "):
        return Quantity(f"Biomass index of {name.removeprefix('index ')}")
    return VARIABLES.get(name, Quantity(name))._replace(whole=True)


def point(name: str, official: object) -> str:
    """A reference point's label. `official` names those that are, in a result that has it."""
    is_official = name in str(official).split()
    return f"official {POINTS[name]}" if is_official else POINTS[name]


def rounded(value: float) -> str:
    """Three significant digits, or the whole number where that has more."""
    if _is_missing(value):
        return "–"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    three_digits = float(f"{value:.3g}")
    return f"{three_digits:g}"


def short(value: float) -> str:
    """Three significant digits."""
    return rounded(float(f"{value:.3g}"))


def setting(value: object) -> str:
    """A key's value as a config spells it."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, tuple | list):
        return f"[{','.join(map(setting, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def percent(share: float) -> str:
    """Never rounded to none or all: a small risk is not no risk."""
    if _is_missing(share):
        return "–"
    if 1e-9 < share < 0.0005:
        return "<0.1"
    return ">99.9" if 0.9995 <= share < 1 - 1e-9 else f"{round(100 * share, 1) + 0:g}"


def listed(items: Iterable[str]) -> str:
    """As in "a, b and c". A long list ends with a count."""
    names = list(items)
    if len(names) > MOST_LISTED:
        names[MOST_LISTED - 1 :] = [f"{len(names) - MOST_LISTED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(number: int, noun: str) -> str:
    """As in "1 year" and "2,000 years"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def years(first: int, last: int, start: int = 1) -> str:
    """Of the projection; or of the calendar, given that of year 1 as `start`."""
    if start > 1:
        return "–".join(dict.fromkeys(str(int(year + start - 1)) for year in (first, last)))
    return f"year {first}" if first == last else f"years {first}–{last}"


def calendar(year: float) -> str:
    """With no comma in it; blank where there is none."""
    return "" if _is_missing(year) else f"{year:.0f}"


def _is_missing(value: float | None) -> bool:
    """Without pandas, for whose import a worker would otherwise wait."""
    return value is None or value != value
