"""The names that people give to tables, columns, ages and units."""

import re
from math import isclose, log10
from typing import NamedTuple
from unicodedata import normalize

from mse.readers.files import plain

QUANTITIES = {
    "numbers": "n natage stockn stocknumbers number abundance naa ntable",
    "fishing_mortality": "f fatage harvest faa faytable",
    "natural_mortality": "m natmort natmor  nm",
    "maturity": "mat mo matprop propmat propmature proportionmature",
    "stock_weight": "wstock stockwt sw west weight stockweights stockmeanweight",
    "catch_weight": "wcatch catchwt cw weca catchweights catchmeanweight",
    "landed_fraction": "landfrac lf landingfraction landingsfraction",
    "landings_weight": "wlandings landingswt lw wela landmeanweight landingsweights",
    "f_before_spawning": "propf pf fprop harvestspwn",
    "m_before_spawning": "propm pm mprop mspwn",
    "catch_numbers": "catage catchn cn canum caa",
    "landings_numbers": "latage landingsn lanum",
    "discards_numbers": "datage discardsn dinum",
}
SERIES = {
    "ssb": "spawningbiomass spawningstockbiomass spawners stocksize",
    "recruits": "rec r recruitment recruit",
    "f": "fbar meanf fmean fishingpressure",
    "catch": "catches removals totalremovals totalcatch yield",
    "landings": "caton",
    "ssb_lower": "ssblo ssblow lowssb lowerssb lowstocksize",
    "ssb_upper": "ssbhi ssbhigh highssb upperssb highstocksize",
    "ssb_sd": "ssbse ssbstd sdssb sessb",
}
KEYS = {
    "year": "yr years",
    "age": "ages",
    "season": "step quarter seas",
    "sex": "gender",
    "area": "region",
    "stock": "fishstock stockkeylabel",
    "replicate": "iter iteration draw",
    "quantity": "variable slot qname",
    "value": "data",
}
MASSES = {  # in kg
    r"kt|kilotonn?e?s?": 1e6,
    r"t|mt|tonnes?|tons?": 1e3,
    r"kgs?|kilos?|kilogram(?:me)?s?": 1.0,
    r"lbs?|pounds": 0.45359237,
    r"g|gr|gram(?:me)?s?": 1e-3,
}
MULTIPLES = {"ones|individuals": 1.0, "hundreds": 1e2, "thousands?|'?000'?s?": 1e3, "millions?": 1e6, "billions?": 1e9}
MULTIPLES |= {"mill|mio": 1e6}
LEADS = {"tens?|10s?": 10.0, "hundreds?|100s?": 100.0}  # as in "tens of thousands"
COMPOUND = re.compile(rf"\b({'|'.join(LEADS)})(?: of)? (thousand|million)s?\b")
SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
POWERS = (
    r"10 ?(?:\^|\*\*) ?-?\d{1,2}",  # a VPA's "numbers*10**-3" means thousands too
    r"1(?:\.0*)?e\+?\d{1,2}",
    r"1(?:[,' ]?0){3,9}s?",
    r"(?:^|(?<=[(\[]))10{0,2}(?=(?: ?\*? ?[a-z]+)?(?:$|[)\]]))",  # 1, 10 or 100, only as a whole label
)
MULTIPLE, MASS = "|".join([*POWERS, *MULTIPLES]), "|".join(MASSES)
UNIT = re.compile(rf"(?<![^\W_x])(?<!')(?:({MULTIPLE})(?: of)? ?\*? ?({MASS})?|(?<!x)({MASS}))(?![^\W_])")
FIRST_YEAR = 1000  # smaller labels are ages
PLUS_GROUP = ("gp", "pg", "plus", "plusgroup")  # as in the +gp of VPA programs
CENTRAL = re.compile(r"^(median|estimated)[ _.]*|[ _.]*(median|med|mean|estimate|est|[qp]50)(?![a-z\d])")
SPREAD = re.compile(r"(?<![a-z])(lo|hi|low|high|lower|upper|lwr|upr|sd|se|std|cv)(?![a-z])")
BRACKETS = r"\([^()]*\)|\[[^\[\]]*\]"


class Unit(NamedTuple):
    """A unit of mass or of number."""

    size: float  # in kg, or in fish
    is_mass: bool

    def __str__(self) -> str:
        names = (
            {1e-3: "g", 1: "kg", 1e3: "t", 1e6: "kt"}
            if self.is_mass
            else {1: "ones", 1e3: "thousands", 1e6: "millions"}
        )
        other = f"{self.size:g} kg" if self.is_mass else f"10^{log10(self.size):.0f}"
        return next((name for size, name in names.items() if isclose(size, self.size)), other)

    @property
    def as_total(self) -> float:
        """In tonnes, or in thousands."""
        return self.size / 1000


KG, THOUSANDS = Unit(1.0, True), Unit(1e3, False)


def unit_in(text: str, is_mass: bool | None = None) -> Unit | None:
    """The first unit that a label names, such as `kg`, `1000 t` or `10^4`; of one kind, if that is given."""
    for multiple, mass, alone in UNIT.findall(_as_powers(text[:300].lower().replace("_", " ").strip())):
        size = _times(multiple) if multiple else 1.0
        size *= next((kg for spelt, kg in MASSES.items() if re.fullmatch(spelt, mass or alone)), 1.0)
        if is_mass in (None, bool(mass or alone)):
            return Unit(size, bool(mass or alone))
    return None


def _as_powers(label: str) -> str:
    """With `10⁴` and `ten thousands` spelt as `10^4` and `10000`."""

    def compound(found: re.Match[str]) -> str:
        lead = next(size for spelt, size in LEADS.items() if re.fullmatch(spelt, found[1]))
        return f"{lead * _times(found[2]):.0f}"

    label = SUPERSCRIPT.sub(lambda found: f"^{normalize('NFKC', found[0].lstrip('⁻'))}", label)
    return COMPOUND.sub(compound, label)


def _times(multiple: str) -> float:
    if power := re.search(r"(?:[\^*] ?-?|e\+?)(\d+)$", multiple):
        return 10.0 ** int(power[1])
    named = (size for spelt, size in MULTIPLES.items() if re.fullmatch(spelt, multiple))
    return next(named, None) or float(re.sub(r"\D", "", multiple))


def meaning(name: str, vocabulary: dict[str, str]) -> str | None:
    """What a name stands for, whatever its case, punctuation and unit."""
    bare = re.sub(BRACKETS, "", name[:200].lower()).strip()
    spellings = {plain(bare), plain(re.sub(rf"[ _.,]+(in[ _])?(?:{UNIT.pattern})$", "", bare))}
    return next((key for key, others in vocabulary.items() if spellings & {plain(key), *others.split()}), None)


def series_name(name: str) -> str | None:
    """Which of `SERIES` a column holds. `SSB_median` is the SSB, and `F5_10` is Fbar."""
    if age_range(name):
        return "f"
    return meaning(name, SERIES) or meaning(CENTRAL.sub("", name[:200].lower()), SERIES)


def short_name(survey: str) -> str:
    """`survey_spring` and `spring survey` are both `spring`."""
    return re.sub(r"^survey[_ -](?=.)|(?<=.)[_ -]survey$", "", survey, flags=re.IGNORECASE)


def as_key(survey: str) -> str:
    """A survey's name as it can be typed in a key."""
    return re.sub(r"\W", "", survey)


def is_spread(name: str) -> bool:
    """Whether a column holds the limits or the error of another."""
    return bool(SPREAD.search(name.lower())) or series_name(name) in ("ssb_lower", "ssb_upper", "ssb_sd")


def age_range(name: str) -> tuple[int, int] | None:
    """The ages in a name such as `F5_10` or `Fbar (2-4)`."""
    found = re.fullmatch(r"(?:mean)?[ _]?f(?:bar)?[ _.(]*(?:ages?)? ?(\d{1,2})[-–_.:](\d{1,2})[).]?", name.lower())
    return (int(found[1]), int(found[2])) if found else None


def label(cell: str) -> int | None:
    """The age or year in `1`, `a1`, `X1`, `Age 1`, `10+` or R's `X10.`."""
    if re.fullmatch(r"\d(\.\d+)?e\+?0*[0-3]", cell.lower(), re.ASCII):  # a sheet saved in scientific notation
        return int(float(cell)) if float(cell).is_integer() else None
    found = re.fullmatch(r"(?:[axy]|age|year)?[ _.]?(\d{1,4})(?:\.0*| ?\+|[ _]?plus)?", cell.lower(), re.ASCII)
    return int(found[1]) if found else None


def is_plus_group(cell: str) -> bool:
    """Whether an age is written as `10+` or `+gp`."""
    return cell.lower().endswith(("+", "plus")) or plain(cell) in PLUS_GROUP


def is_total(name: str) -> bool:
    """Whether a row or a column sums up the others."""
    summary = re.match(r"(grand |arith\S* )?(total|sum|mean|average|avg|fbar|ssb|tsb)", name.lower())
    return bool(summary or age_range(name))
