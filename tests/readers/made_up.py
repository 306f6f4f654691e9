"""A small stock whose history is known, and writers that save it in each format."""

import struct

import numpy as np

AGES, YEARS = np.arange(1, 6), np.arange(2001, 2009)


def by_age(*values):
    return np.array(values, float)[:, None] * np.ones(len(YEARS))


F = (by_age(0.1, 0.3, 0.5, 0.45, 0.4) * np.linspace(1.4, 0.7, len(YEARS))).round(4)
M = by_age(0.4, 0.3, 0.2, 0.2, 0.2)
N = by_age(9000, 5000, 2500, 1200, 900)
for year in range(1, len(YEARS)):
    left = N[:, year - 1] * np.exp(-F - M)[:, year - 1]
    N[:, year] = np.r_[8000 + 700 * (year % 3), left[:-2], left[-2:].sum()].round(2)
MATURITY, WEIGHT, CATCH_WEIGHT = (
    by_age(0, 0.4, 0.9, 1, 1),
    by_age(0.2, 0.7, 1.5, 2.5, 4),
    by_age(0.3, 0.9, 1.8, 2.75, 4.5),
)
LANDED, F_BEFORE, M_BEFORE = by_age(0.25, 0.75, 1, 1, 1), by_age(*[0.1] * 5), by_age(*[0.25] * 5)
CAUGHT = N * F / (F + M) * (1 - np.exp(-F - M))
SSB = (N * np.exp(-0.1 * F - 0.25 * M) * MATURITY * WEIGHT).sum(axis=0)
CATCH, FBAR = (CAUGHT * CATCH_WEIGHT).sum(axis=0), F[1:4].mean(axis=0)
TAF = {
    "natage": N,
    "fatage": F,
    "natmort": M,
    "maturity": MATURITY,
    "wstock": WEIGHT,
    "wcatch": CATCH_WEIGHT,
    "landfrac": LANDED,
    "propf": F_BEFORE,
    "propm": M_BEFORE,
}


def assert_is_the_stock(assessment):
    assert assessment.years.tolist() == YEARS.tolist()
    assert assessment.ages.tolist() == AGES.tolist()
    assert assessment.plus_group
    np.testing.assert_allclose(assessment.numbers, N)
    np.testing.assert_allclose(assessment.fishing_mortality, F)
    np.testing.assert_allclose(assessment.ssb, SSB)
    np.testing.assert_allclose(assessment.catch, CATCH)


def noted(assessment, words):
    return any(words in note for note in assessment.notes)


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def long_rows():
    names = ["Year", "Age", "N", "F", "M", "Mat", "Stock weight", "catch_weight", "landfrac", "pf", "pm"]
    cells = np.array(list(TAF.values())).T.tolist()
    return [names] + [
        [y, a, *cells[j][i]] for j, y in enumerate(YEARS.tolist()) for i, a in enumerate([1, 2, 3, 4, "5+"])
    ]


def wide_rows(table):
    header = ["Year", *range(1, len(table)), f"{len(table)}+"]
    return [header] + [[YEARS[0].item() + index, *row] for index, row in enumerate(table.T.tolist())]


def write_taf(folder, **changes):
    for name, table in (TAF | changes).items():
        if table is not None:
            path = folder / ("output" if name in ("natage", "fatage") else "data") / f"{name}.csv"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text(wide_rows(table)))
    summary = [("Year", "Rec", "SSB", "Catch", "Fbar"), *zip(YEARS, N[0], SSB, CATCH, FBAR, strict=True)]
    (folder / "output" / "summary.csv").write_text(text(summary))
    return folder


def lowestoft(code, layout, rows, title="Made up"):
    return text([[title], [1, code], YEARS[[0, -1]], AGES[[0, -1]], [layout], *rows], " ")


def write_lowestoft(folder):
    files = {
        "caton.txt": lowestoft(1, 5, CATCH[:, None]),
        "canum.txt": lowestoft(2, 1, CAUGHT.T),
        "weca.txt": lowestoft(3, 1, CATCH_WEIGHT.T),
        "west.txt": lowestoft(4, 1, WEIGHT.T),
        "natmor.txt": lowestoft(5, 2, M.T[:1]),
        "matprop.txt": lowestoft(6, 2, MATURITY.T[:1]),
        "fprop.txt": lowestoft(7, 3, [[0.1]]),
        "mprop.txt": lowestoft(8, 3, [[0.25]]),
    }
    files["index.txt"] = "Made up\n1\n" + "\n".join(files) + "\n****\n"
    for name, content in (files | {"f.txt": lowestoft(11, 1, F.T), "n.txt": lowestoft(12, 1, N.T)}).items():
        (folder / name).write_text(content)
    return folder


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


NULL = integers(254)


def characters(string):
    return integers(0x40009, len(string.encode())) + string.encode()


def symbol(name):
    return integers(1) + characters(name)


def pairs(items):
    return b"".join(integers(0x402) + symbol(name) + r(value) for name, value in items.items()) + NULL


def r(value, **attributes):
    """An object in R's XDR serialisation. Bytes are one already, and None is an S4 object."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        value, attributes["names"] = tuple(value.values()), list(value)
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, tuple):
        kind, body = 19, integers(len(value)) + b"".join(map(r, value))
    elif isinstance(value, list):
        kind, body = 16, integers(len(value)) + b"".join(characters(str(x)) for x in value)
    else:
        value = np.asarray(value, ">f8")
        kind, body = 14, integers(value.size) + value.tobytes("F")
        if value.ndim > 1:
            attributes["dim"] = integers(13, value.ndim, *value.shape)
    return integers(kind | 0x200) + body + pairs(attributes) if attributes else integers(kind) + body


def rds(value, version=3):
    return b"X\n" + integers(version, 0x40202, 0x30500) + (integers(5) + b"UTF-8") * (version == 3) + r(value)


def rdata(**objects):
    return b"RDX2\n" + rds(pairs(objects), version=2)


def sequence(start, size):
    """As R 3.5 and later save `start:end`."""
    return integers(238) + pairs({"class": symbol("compact_intseq")}) + r([size, start, 1] * np.ones(3)) + NULL


def compiled_function():
    environment = integers(4, 0, 253) + pairs({"pointer": integers(22) + NULL + NULL}) + NULL + NULL
    call = integers(244, 0, 6) + NULL + integers(0) + symbol("stop") + integers(0) + NULL
    namespace = integers(16) + integers(249, 0, 1) + characters("stats")
    code = integers(21, 1) + integers(13, 2, 12, 1) + integers(3) + call + integers(243, 0) + namespace
    return integers(0x403) + environment + NULL + code


def quant(values, unit):
    return r(values.reshape(values.shape + (1,) * (6 - values.ndim)), dimnames=(list(AGES), list(YEARS)), units=[unit])


def flstock(units=None, **changes):
    slots = {
        "stock.n": N,
        "harvest": F,
        "m": M,
        "mat": MATURITY,
        "harvest.spwn": F_BEFORE,
        "m.spwn": M_BEFORE,
        "stock.wt": WEIGHT,
        "catch": CATCH[None],
        "catch.n": CAUGHT,
        "landings.n": CAUGHT * LANDED,
        "discards.n": CAUGHT * (1 - LANDED),
    } | dict.fromkeys(("catch.wt", "landings.wt", "discards.wt"), CATCH_WEIGHT)
    units = {"stock.n": "1000", "stock.wt": "kg", "harvest": "f"} | (units or {})
    quants = {name: quant(x, units.get(name, "NA")) for name, x in (slots | changes).items()}
    limits = r(np.array([1, 5, 5, 2, 4]), names=["min", "max", "plusgroup", "minfbar", "maxfbar"])
    return r(None, name=["Made up"], range=limits, **quants)


def sam():
    """Two fleets, the second of which spares age 1, and modelled stock weights."""
    second = F * by_age(0, 0.25, 0.25, 0.25, 0.25)
    data = {"natMor": M, "propMat": MATURITY, "stockMeanWeight": WEIGHT * np.nan, "propM": M_BEFORE}
    data = {name: r(x.T, dimnames=(list(YEARS), list(AGES))) for name, x in data.items()}
    by_fleet = {
        "catchMeanWeight": CATCH_WEIGHT,
        "landMeanWeight": CATCH_WEIGHT,
        "landFrac": LANDED,
        "propF": F_BEFORE,
    }
    data |= {name: np.stack([x.T, x.T], axis=2) for name, x in by_fleet.items()}
    return {
        "obj": {"fn": compiled_function()},
        "sdrep": {"value": r(np.log(np.r_[SSB, FBAR]), names=["logssb"] * 8 + ["logfbar"] * 8)},
        "data": data | {"years": sequence(2001, 8), "fleetTypes": np.array([0, 2, 0])},
        "pl": {"logN": np.log(N), "logF": np.log(np.r_[F - second, second[1:]]), "logSW": np.log(WEIGHT.T)},
        "conf": {
            "minAge": 1,
            "maxAgePlusGroup": 1,
            "fbarRange": np.array([2, 4]),
            "keyLogFsta": np.array([[0, 1, 2, 3, 4], [-1] * 5, [-1, 5, 6, 7, 8]]),
        },
    }


def dput(value):
    if isinstance(value, dict):
        return "list(" + ",\n".join(f"`{name}` = {dput(x)}" for name, x in value.items()) + ")"
    values = f"c({', '.join(map(str, np.ravel(value)))})"
    if np.ndim(value) < 2:
        return values
    return f'structure({values}, .Dim = c(8L, 5L), .Dimnames = list(2001:2008, c("1", "2", "3", "4", "5")))'


def asap():
    options = {
        "isfecund": 0,
        "frac.yr.spawn": 0.25,
        "Freport.agemin": 2,
        "Freport.agemax": 4,
        "Freport.wtopt": 1,
    }
    weights = {"WAA.catch.fleet1": CATCH_WEIGHT, "WAA.discard.fleet1": CATCH_WEIGHT / 2, "WAA.ssb": WEIGHT}
    fleets = {"FAA.directed.fleet1": F * LANDED, "FAA.discarded.fleet1": F * (1 - LANDED)}
    tables = {
        "N.age": N,
        "F.age": F,
        "M.age": M,
        "maturity": MATURITY,
        "fleet.FAA": fleets,
        "WAA.mats": weights,
    }
    return "### Made up\n" + dput(tables | {"options": options, "F.report": FBAR})


def ss3(eggs=1.0):
    """A report with two areas, sexes, seasons and fleets, and its true SSB, catch and landings by year.

    Recruits settle, and adults spawn, in the second season. Half of the discards survive.
    """
    names = ("NUMBERS_AT_AGE", "BIOMASS_AT_AGE", "CATCH_AT_AGE", "DISCARD_AT_AGE", "AGE_SELEX", "TIME_SERIES")
    rows = {name: [] for name in names}
    truth = np.zeros((3, 4))
    output, kept = np.array([0, 0.1, 0.9, 2, 3]), np.array([0, 0.4, 0.8, 1, 1])
    for area, sex in np.ndindex(2, 2):
        n, weight = np.array([0, 500, 300, 200, 150.0]) * (1 + area), WEIGHT[:, 0] * (1 - 0.2 * sex)
        for year, (season, duration) in ((y, s) for y in range(4) for s in enumerate((0.25, 0.75), 1)):
            n[0] = (season == 2) * (900 + 100 * year)
            selected = F[:, year] * (1 + area) * (3 - season)
            f = selected * (kept + (1 - kept) / 2)
            z = (f + 0.2 + 0.1 * sex) * duration
            exposed = n * duration * (1 - np.exp(-z)) / z
            dead, landed = exposed * f, exposed * selected * kept
            when, era = (2001 + year, season), "TIME" if year < 3 else "FORE"
            for point, fish in (("B", n), ("M", n * np.exp(-z / 2))):
                key = [area + 1, sex + 1, sex + 1, *when, point, era]
                rows["NUMBERS_AT_AGE"].append([*key, *fish])
                rows["BIOMASS_AT_AGE"].append([*key, *fish * weight])
            rows["CATCH_AT_AGE"].append([area + 1, area + 1, "dead", sex + 1, *when, era, *dead])
            rows["DISCARD_AT_AGE"].append([area + 1, area + 1, "ret", sex + 1, *when, era, *landed])
            rows["AGE_SELEX"].append(["bodywt", area + 1, *when, sex + 1, *weight * 1.1])
            totals = [1.1 * dead @ weight, 1.1 * landed @ weight]
            rows["TIME_SERIES"].append([when[0], era, n @ weight, *totals])
            truth[:, year] += [(season == 2 and sex == 0) * (n * np.exp(-z / 3)) @ output, *totals]
            n = n * np.exp(-z)
            n = n if season == 1 else np.r_[0, n[:-2], n[-2:].sum()]
    rows["AGE_SELEX"].append(["Fecund", "NA", 2001, 1, 1, *output * eggs])
    rows["DERIVED_QUANTITIES"] = [[f"SSB_{2001 + year}", ssb * eggs] for year, ssb in enumerate(truth[0])]
    rows["Biology_at_age_in_endyr"] = [[2, 1, age, x * eggs, x] for age, x in enumerate(output)]
    headers = 2 * ["Area Sex Morph Yr Seas Beg/Mid Era 0 1 2 3 4"] + 2 * ["Area Fleet Type Morph Yr Seas Era 0 1 2 3 4"]
    headers += [
        "Factor Fleet Yr Seas Morph 0 1 2 3 4",
        "Yr Era Bio_all dead(B):_1 retain(B):_1",
        "Label Value",
    ]
    headers += ["Seas Morph int_Age Mat*Fecund Mat_F_wtatage"]
    report = "#V3.30.20.00\n" + "".join(f"Y  {name}\n" for name in rows)
    report += "\nDEFINITIONS\nSeason_Durations:  0.25 0.75\nSpawn_month: 7\nSpawn_seas: 2\n"
    report += "Empirical_wt_at_age(0,1): 0\n\n"
    for (name, table), header in zip(rows.items(), headers, strict=True):
        report += f"{name} report:1\n{header}\n{text(table, ' ')}\n"
    return report, truth[:, :3]
