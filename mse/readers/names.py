"""The names that people give to tables, columns, ages and units."""

import re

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
WEIGHT_UNITS = {"kg": 1.0, "g": 1e-3, "t": 1e3}  # in kg
NUMBER_UNITS = {"thousands": 1.0, "ones": 1e-3, "millions": 1e3}  # in thousands
BIOMASS_UNITS = {"t": 1.0, "kt": 1e3, "kg": 1e-3}  # in tonnes
UNITS = {
    "kt": r"kt|kilotonnes|(thousands?( of)?|1?'?000) ?(t|tonnes|tons)",
    "kg": r"kgs?|kilos?|kilogram(me)?s?",
    "g": r"g|gr|gram(me)?s?",
    "t": r"t|mt|tonnes?|tons?",
    "thousands": r"thousands?|1?'?000s?|10\^3|1e\+?0?3",
    "millions": r"millions?|1000000|10\^6|1e\+?0?6",
    "ones": r"ones|individuals",
}
PLUS_GROUP = ("gp", "pg", "plus", "plusgroup")  # as in the +gp of VPA programs
BRACKETS = r"\([^()]*\)|\[[^\[\]]*\]"


def unit_in(text: str) -> str | None:
    words = text.lower().replace("_", " ")
    return next((unit for unit, spelt in UNITS.items() if re.search(rf"(?<![\w'])({spelt})\b", words)), None)


def meaning(name: str, vocabulary: dict[str, str]) -> str | None:
    """What a name stands for, whatever its case, punctuation and unit."""
    bare = re.sub(BRACKETS, "", name[:200].lower()).strip()
    spellings = {plain(bare), plain(re.sub(rf"[ _.,]+(in )?({'|'.join(UNITS.values())})$", "", bare))}
    return next((key for key, others in vocabulary.items() if spellings & {plain(key), *others.split()}), None)


def age_range(name: str) -> tuple[int, int] | None:
    """The ages in a name such as `F5_10` or `Fbar (2-4)`."""
    found = re.fullmatch(r"(?:mean)?[ _]?f(?:bar)?[ _.(]*(?:ages?)? ?(\d{1,2})[-–_.:](\d{1,2})[).]?", name.lower())
    return (int(found[1]), int(found[2])) if found else None


def label(cell: str) -> int | None:
    """The age or year in `1`, `a1`, `X1`, `Age 1`, `10+` or R's `X10.`."""
    found = re.fullmatch(r"(?:[axy]|age|year)?[ _.]?(\d{1,4})(?:\.0*| ?\+|[ _]?plus)?", cell.lower(), re.ASCII)
    return int(found[1]) if found else None


def is_plus_group(cell: str) -> bool:
    return cell.lower().endswith(("+", "plus")) or plain(cell) in PLUS_GROUP


def is_total(name: str) -> bool:
    """Whether a row or a column sums up the others."""
    summary = re.match(r"(grand |arith\S* )?(total|sum|mean|average|avg|fbar|ssb|tsb)", name.lower())
    return bool(summary or age_range(name))
