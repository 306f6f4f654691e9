"""SAM's configuration as our keys. Each of its fields is used, or is named in `Draft.lacking` or in a Check.

SAM calls every series a fleet. Its matrices have a row for each fleet and a column for each age, and hold the number of
a parameter, from 0. A negative number or NA means none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.wording import listed
from mse.estimators.state_space.inputs import Configuration, Label, leaves
from mse.estimators.state_space.parameters import Parameter, scale_of
from mse.observation.survey import CATCH, Survey, Total
from mse.readers.draft import Draft
from mse.readers.formats.sam.fields import Fields

CATCHES, AT_AGE, BIOMASS, SUMMED_CATCHES = 0, 2, 3, 7  # the types of fleet that we model
OTHER_FLEETS = {1: "the catch with effort", 5: "the tagging data", 6: "the indices of stock components"}
TOTALS: dict[float, Total] = {  # by keyBiomassTreat
    0: "ssb",
    1: "total_catch",
    2: "fishable_biomass",
    3: "total_catch",
    4: "total_landings",
    5: "biomass",
    6: "total_numbers",
}
ABSOLUTE_TOTALS = (3, 4)  # these are the catch and the landings themselves, and have no catchability
F_CORRELATIONS: dict[float, str] = {0: "independent", 1: "equal", 2: "ar1"}
RECRUITMENT: dict[float, str] = {0: "walk", 1: "ricker", 2: "beverton_holt", 3: "constant", 61: "hockey_stick"}
INDEPENDENT, AR_1, UNSTRUCTURED = 1, 2, 3  # obsCorStruct
# Our key, and SAM's vector of the parameters that each field numbers
NUMBERED = {
    "keyVarF": ("f_sd", "logSdLogFsta"),
    "keyVarLogN": ("n_sd", "logSdLogN"),
    "keyLogFpar": ("catchability", "logFpar"),
    "keyQpow": ("catchability_power", "logQpow"),
    "keyVarObs": ("observation_sd", "logSdLogObs"),
    "predVarObsLink": ("variance_link", "predVarObs"),
    "keyCorObs": ("correlation", "transfIRARdist"),
    "keyXtraSd": ("extra_sd", "logXtraSd"),
    "keyParScaledYA": ("catch_scaling", "logScale"),
}
# The values that our model has too, and what any other stands for. NA always counts as the first.
OTHER_SETTINGS: dict[str, tuple[Sequence[float], str]] = {
    "corFlag": ([*F_CORRELATIONS], "separable F"),
    "stockRecruitmentModelCode": ([*RECRUITMENT], "its model of recruitment"),
    "obsCorStruct": ([INDEPENDENT, AR_1], "unstructured correlations between ages"),
    "obsLikelihoodFlag": ([1], "logistic-normal errors"),
    "logNMeanAssumption": ([0], "survival predicted by its mean or mode"),
    "initState": ([0], "a first year that is estimated as parameters"),
    "fracMixF": ([0], "heavy tails in F"),
    "fracMixN": ([0], "heavy tails in the numbers"),
    "fracMixObs": ([0], "heavy tails in the data"),
    "fixVarToWeight": ([0, 1], "its use of the weights"),
    "keyVarLogP": ([-1], "a model of stock components"),
    "hockeyStickCurve": ([20], "its rounding of the hockey stick"),
}
# For each table that SAM can model: the field that turns the model on, and the fields that shape it
MODELLED_BIOLOGY = {
    "stock_weight": ("stockWeightModel", "keyStockWeightMean", "keyStockWeightObsVar"),
    "catch_weight": ("catchWeightModel", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    "maturity": ("matureModel", "keyMatureMean"),
    "natural_mortality": ("mortalityModel", "keyMortalityMean", "keyMortalityObsVar"),
}


class Fleet(NamedTuple):
    """A row of SAM's matrices: the name of our series, which is `catch` for every fishing fleet, and SAM's type."""

    name: str
    kind: int


@dataclass
class Estimates:
    """What a saved fit adds to its configuration. Parameters are by the name of SAM's vector, and their number in it.

    Args:
        fixed: The coefficients that the user held fixed, on the scale on which we fit them.
        tied: For each parameter that the user tied to another, the number of the other.
        modelled: The tables of biology whose estimates the fit holds.
    """

    fixed: dict[tuple[str, int], float] = field(default_factory=dict)
    tied: dict[tuple[str, int], int] = field(default_factory=dict)
    modelled: Sequence[str] = ()


def configure(draft: Draft, conf: Fields, fleets: Sequence[Fleet], estimates: Estimates | None = None) -> None:
    """Set the draft's configuration, and say in its surveys what each measures.

    Args:
        draft: It holds the surveys already.
        conf: SAM's configuration.
        fleets: One for each row of the matrices.
        estimates: Of a saved fit.
    """
    _Translation(draft, conf, fleets, estimates or Estimates()).apply()


def name_unknown(draft: Draft, fields: Fields, prefix: str = "") -> None:
    """Whatever nothing has read may be a part of the file's model, so ours lacks it."""
    for name in fields.unread():
        meant = fields.meant_by(name)
        hint = f" (perhaps {meant})" if meant else ""
        draft.lacking.append(f"the unknown setting {prefix}{name[:60]}{hint}")


class _Translation:
    def __init__(self, draft: Draft, conf: Fields, fleets: Sequence[Fleet], estimates: Estimates) -> None:
        self.draft, self.conf, self.fleets, self.estimates = draft, conf, fleets, estimates
        self.first_age = int(conf.first("minAge"))
        self.ages = conf["keyVarLogN"].size
        self.catch_rows = [row for row, fleet in enumerate(fleets) if fleet.kind == CATCHES]

    def apply(self) -> None:
        self._describe_surveys()
        keys = self._of_the_stock() | self._of_the_series()
        self.draft.configuration = Configuration().but(**keys, fixed=self._fixed(keys) or None)
        self._name_the_rest()

    # What is not used

    def _lacks(self, words: str, name: str) -> None:
        self.draft.lacking.append(f"{words} ({self.conf.spelt(name)})")

    def _is_idle(self, name: str, why: str) -> None:
        text = f"{self.conf.spelt(name)} in SAM's configuration has no effect, as {why}."
        self.draft.survey_note(text, "setting_without_effect", "minor")

    def _name_the_rest(self) -> None:
        conf, draft = self.conf, self.draft
        for kind in sorted({fleet.kind for fleet in self.fleets} - {CATCHES, SUMMED_CATCHES, AT_AGE, BIOMASS}):
            names = ", ".join(fleet.name for fleet in self.fleets if fleet.kind == kind)
            draft.lacking.append(f"{OTHER_FLEETS.get(kind, 'the data')} ({names})")
        if len(self.catch_rows) > 1:
            draft.lacking.append("separate fishing fleets")
        for name, (ours, words) in OTHER_SETTINGS.items():
            if not np.isin(np.nan_to_num(conf[name], nan=ours[0]), ours).all():
                self._lacks(words, name)
        for table, (switch, *shapes) in MODELLED_BIOLOGY.items():
            conf.skip(*shapes)
            if conf.first(switch) > 0 and table not in self.estimates.modelled:
                self._lacks(f"a model of {table.replace('_', ' ')}", switch)
            for name in shapes:
                if (conf[name] >= 0).any() and not conf.first(switch) > 0:
                    self._is_idle(name, f"{conf.spelt(switch)} is 0")
        if conf.first("maxAge", self.first_age + self.ages - 1) != self.first_age + self.ages - 1:
            self._is_idle("maxAge", f"its matrices have {self.ages} ages from {self.first_age}")
        if draft.model_ages:  # a file of its own, which SAM may never have fitted to these data
            self._name_ages_without_data()
            self._name_ages_without_variance()
            self._name_scaled_years_without_catch()
        name_unknown(draft, conf)

    def _name_ages_without_data(self) -> None:
        """A catchability that no survey's age uses is a sign that the row was made for other ages."""
        numbers = self.conf["keyLogFpar"]
        surveys = {row: each for row, each in self._series().items() if each and row not in self.catch_rows}
        if not numbers.size:
            return
        used = [number for row, survey in surveys.items() for number in numbers[row, self._columns(survey)]]
        for row, survey in surveys.items():
            idle = np.flatnonzero((numbers[row] >= 0) & ~np.isin(numbers[row], used))
            if idle.size:
                self.draft.survey_note(
                    f"{self.conf.spelt('keyLogFpar')} has a catchability for {survey.name} at age "
                    f"{listed(map(str, self.first_age + idle))}, where it has no data. If the configuration was made "
                    "for other surveys or ages, the fit is wrong: mend it, or give model.configuration.",
                    "catchability_without_data",
                    "medium",
                )

    def _name_ages_without_variance(self) -> None:
        """Where a series has a variance at some of its fitted ages only. Ours estimates one for the others."""
        conf = self.conf
        if not conf["keyVarObs"].size or not conf["keyLogFpar"].size:
            return
        for row, series in self._series().items():
            name, columns = self.fleets[row].name, np.unique(self._columns(series))
            is_fitted = conf["keyLogFsta" if row in self.catch_rows else "keyLogFpar"][row, columns] >= 0
            has_variance = conf["keyVarObs"][row, columns] >= 0
            lacking = self.first_age + columns[is_fitted & ~has_variance]
            if lacking.size and has_variance.any():
                self.draft.survey_note(
                    f"{conf.spelt('keyVarObs')} has no variance for {name} at age {listed(map(str, lacking))}. The "
                    "values there are still fitted, with a variance of their own. Give them a number in the file.",
                    "variance_missing",
                    "low",
                )

    def _name_scaled_years_without_catch(self) -> None:
        catch = self._series().get(0) or self.draft.tables.get("catch_numbers")
        if catch is None or catch.years is None:
            return
        idle = [year for year in self.draft.configuration.catch_scaling or () if int(year) not in catch.years]
        if idle:
            text = (
                f"{self.conf.spelt('keyScaledYears')} has no effect in {listed(map(str, idle))}, for lack of a catch."
            )
            self.draft.survey_note(text, "setting_without_effect", "minor")

    # The surveys themselves

    def _describe_surveys(self) -> None:
        """What each measures, whether it has a plus group, and what its weights mean."""
        treatments = self._by_row("keyBiomassTreat", -1)
        if not self.conf["keyBiomassTreat"].size:  # in the oldest versions, an index without ages is of SSB
            treatments = np.array([0 if fleet.kind == BIOMASS else -1 for fleet in self.fleets])
        is_variance = self._by_row("fixVarToWeight", 0) == 1
        plus_groups = self.conf["maxAgePlusGroup"]  # one value, in older versions, is the stock's alone
        was_variance = self.draft.configuration.known_variance or {}
        rows = {fleet.name: row for row, fleet in reversed([*enumerate(self.fleets)])}
        surveys = []
        for survey in self.draft.surveys:
            row = rows.get(CATCH if survey.measures == "catch" else survey.name)
            if row is None:
                surveys.append(survey)
                continue
            if self.fleets[row].kind == BIOMASS and treatments[row] not in TOTALS:
                self._lacks(f"the kind of index that {survey.name} is", "keyBiomassTreat")
                continue
            if self.fleets[row].kind == BIOMASS:
                survey = replace(survey, measures=TOTALS[treatments[row]], ages=np.arange(0), plus_group=False)
            elif self.fleets[row].kind == AT_AGE:
                has_plus_group = survey.plus_group and len(plus_groups) == 0
                survey = replace(survey, plus_group=has_plus_group or bool(plus_groups[row : row + 1].any()))
            if survey.weights is not None and is_variance[row] != bool(was_variance.get(survey.name)):
                survey = replace(survey, weights=1 / survey.weights)  # ours always divide the variance
            surveys.append(survey)
        self.draft.surveys = surveys
        if any(treatments[row] >= 0 for row, fleet in enumerate(self.fleets) if fleet.kind != BIOMASS):
            self._is_idle("keyBiomassTreat", "it is set for a fleet that has ages")

    def _by_row(self, name: str, otherwise: float) -> Array:
        """A vector with a value for each fleet. One value holds for all."""
        values = np.nan_to_num(self.conf[name].ravel(), nan=otherwise)
        return np.resize(values if values.size else otherwise, len(self.fleets))

    def _series(self) -> dict[int, Survey | None]:
        """The series that we fit, by row. The catch is None where only a table holds it."""
        by_name = {CATCH if survey.measures == "catch" else survey.name: survey for survey in self.draft.surveys}
        rows = {row: by_name[fleet.name] for row, fleet in enumerate(self.fleets) if fleet.name in by_name}
        series: dict[int, Survey | None] = {row: each for row, each in rows.items() if row not in self.catch_rows}
        return {self.catch_rows[0]: by_name.get(CATCH)} | series if len(self.catch_rows) == 1 else series

    def _columns(self, survey: Survey | None) -> Array:
        """Of a series' ages. An index of a total has the first, and an age outside the model has the nearest."""
        if survey is None:
            return np.arange(self.ages)
        return np.clip(survey.ages - self.first_age, 0, self.ages - 1) if len(survey.ages) else np.zeros(1, int)

    # Labels

    def _numbers(self, name: str, numbers: Array) -> list[int | None]:
        """The parameters' numbers, with those that are tied as one."""
        vector = NUMBERED[name][1] if name in NUMBERED else ""
        return [self.estimates.tied.get((vector, int(each)), int(each)) if each >= 0 else None for each in numbers]

    def _labels(self, name: str, numbers: Array) -> tuple[Label, ...]:
        return tuple(None if number is None else number + 1 for number in self._numbers(name, numbers))

    def _shared(self, name: str, numbers: Mapping[Any, Array]) -> dict[Any, tuple[Label, ...]]:
        """Labels by series. One that several series use becomes a word, which is how our keys share between them."""
        labels = {series: self._labels(name, row) for series, row in numbers.items()}
        users: dict[Label, set[str]] = {}
        for series, row in labels.items():
            for label in row:
                users.setdefault(label, set()).add(series[0] if isinstance(series, tuple) else series)
        words: dict[Label, Label] = {
            label: f"shared_{label}" for label, names in users.items() if label is not None and len(names) > 1
        }
        return {series: tuple(words.get(label, label) for label in row) for series, row in labels.items() if row}

    def _by_series(self, name: str, rows: Sequence[int], of_gaps: bool = False) -> dict[str, tuple[Label, ...]]:
        matrix, series = self.conf[name], self._series()
        numbers = {}
        for row in rows if matrix.size else ():
            columns = self._columns(series[row])
            columns = np.minimum(columns[:-1], self.ages - 2) if of_gaps else columns
            numbers[self.fleets[row].name] = matrix[row, columns]
        return self._shared(name, numbers)

    # The keys

    def _of_the_stock(self) -> dict[str, Any]:
        conf = self.conf
        recruitment = RECRUITMENT.get(conf.first("stockRecruitmentModelCode"), "walk")
        breaks = tuple(int(year) for year in conf["constRecBreaks"].ravel() if np.isfinite(year))
        if breaks and recruitment != "constant":
            self._is_idle("constRecBreaks", "recruitment is not constant")
        keys: dict[str, Any] = {
            "f_correlation": F_CORRELATIONS.get(conf.first("corFlag"), "ar1"),
            "n_sd": self._labels("keyVarLogN", conf["keyVarLogN"].ravel()),
            "recruitment": recruitment,
            "recruitment_breaks": breaks if breaks and recruitment == "constant" else None,
        }
        conf.skip("keyLogFsta", "keyVarF", "noScaledYears", "keyScaledYears", "keyParScaledYA")
        if len(self.catch_rows) == 1:
            (row,) = self.catch_rows
            keys["f_states"] = self._labels("keyLogFsta", conf["keyLogFsta"][row])
            keys["f_sd"] = self._labels("keyVarF", conf["keyVarF"][row]) if conf["keyVarF"].size else None
            keys["catch_scaling"] = self._catch_scaling(self._columns(self._series()[row])) or None
        return keys

    def _catch_scaling(self, columns: Array) -> dict[str, tuple[Label, ...]]:
        conf = self.conf
        years = [year for year in conf["keyScaledYears"].ravel() if np.isfinite(year)]
        matrix = conf["keyParScaledYA"].reshape(-1, self.ages)
        counts = {"noScaledYears": conf.first("noScaledYears", len(years)), "keyScaledYears": len(years)}
        counts["keyParScaledYA"] = len(matrix)
        count = int(min(counts.values()))
        for name in (name for name in counts if counts[name] > count):
            self._is_idle(name, f"{conf.spelt(min(counts, key=counts.__getitem__))} covers only {count} years")
        scaled = zip(years[:count], matrix, strict=False)
        return {str(int(year)): self._labels("keyParScaledYA", numbers[columns]) for year, numbers in scaled}

    def _of_the_series(self) -> dict[str, Any]:
        rows = list(self._series())
        survey_rows = [row for row in rows if row not in self.catch_rows]
        catchability = self._by_series("keyLogFpar", survey_rows)
        for row in survey_rows:
            if self.fleets[row].kind == BIOMASS and self._by_row("keyBiomassTreat", -1)[row] in ABSOLUTE_TOTALS:
                catchability[self.fleets[row].name] = (None,)
        link = _with_labels(self._by_series("predVarObsLink", rows))
        for survey in self.draft.surveys:
            if survey.measures == "fishable_biomass" and survey.name in link:
                del link[survey.name]
                self._lacks(f"a variance of {survey.name} that follows the prediction", "predVarObsLink")
        keys: dict[str, Any] = {
            "catchability": catchability,
            "catchability_power": _with_labels(self._by_series("keyQpow", survey_rows)) or None,
            "observation_sd": self._by_series("keyVarObs", rows),
            "variance_link": link or None,
            "correlation": self._correlation(rows),
            "known_variance": self._known_variance(rows) or None,
            "extra_sd": self._extra_sd() or None,
        }
        for name, labels in keys["observation_sd"].items():
            if set(labels) == {None} and name not in (keys["known_variance"] or {}):
                self._lacks(f"a variance of {name} that is no parameter", "keyVarObs")
        return keys

    def _correlation(self, rows: Sequence[int]) -> dict[str, tuple[Label, ...]]:
        structures = self._by_row("obsCorStruct", INDEPENDENT)
        labels = self._by_series("keyCorObs", [row for row in rows if structures[row] == AR_1], of_gaps=True)
        others = self._by_series("keyCorObs", [row for row in rows if structures[row] == INDEPENDENT], of_gaps=True)
        for name in _with_labels(others):
            self._is_idle("keyCorObs", f"{self.conf.spelt('obsCorStruct')} makes the ages of {name} independent")
        for row in rows:
            name = self.fleets[row].name
            if structures[row] == AR_1 and name not in _with_labels(labels):
                self._is_idle("obsCorStruct", f"{self.conf.spelt('keyCorObs')} has no parameter for {name}")
            elif structures[row] == UNSTRUCTURED:
                labels[name] = (1,)  # the nearest that we have
        return labels

    def _known_variance(self, rows: Sequence[int]) -> dict[str, bool]:
        asked = [row for row in rows if self._by_row("fixVarToWeight", 0)[row] == 1]
        known = {}
        for row in asked:
            survey = self._series()[row]
            if survey and survey.weights is not None and np.isfinite(survey.weights).any():
                known[self.fleets[row].name] = True
        if asked and not known:
            text = (
                f"{self.conf.spelt('fixVarToWeight')} takes the weights as variances, but the data have no weights, so "
                "the variances are estimated. If SAM was given weights, add a column weight to the table of surveys."
            )
            self.draft.survey_note(text, "weights_missing", "medium")
        return known

    def _extra_sd(self) -> dict[str, dict[str, tuple[Label, ...]]]:
        """From rows of fleet (from 1), year, age and number."""
        series, numbers = self._series(), dict[tuple[str, int], Array]()
        for fleet, year, age, number in self.conf["keyXtraSd"].reshape(-1, 4).astype(int).tolist():
            columns = self._columns(series[fleet - 1]) if fleet - 1 in series else np.arange(0)
            is_its_age = (columns == age - self.first_age) | (age < 0)
            survey = series.get(fleet - 1)
            if not is_its_age.any() or (survey and year not in survey.years):
                self._is_idle("keyXtraSd", f"fleet {fleet} has no value at age {age} in {year}")
                continue
            numbers.setdefault((self.fleets[fleet - 1].name, year), np.full(len(columns), -1))[is_its_age] = number
        extra: dict[str, dict[str, tuple[Label, ...]]] = {}
        for (name, year), labels in self._shared("keyXtraSd", numbers).items():
            extra.setdefault(name, {})[str(year)] = labels
        return extra

    def _fixed(self, keys: dict[str, Any]) -> dict[str, Any]:
        """The key `fixed`, from the parameters that the fit did not estimate."""
        numbered: dict[Parameter, tuple[str, int]] = {Parameter("f_correlation"): ("itrans_rho", 0)}
        if keys["recruitment"] == "constant":
            periods = range(len(keys["recruitment_breaks"] or ()) + 1)
            numbered |= {Parameter("recruitment", label=period + 1): ("rec_pars", period) for period in periods}
        else:
            numbered |= {Parameter("recruitment", label=name): ("rec_pars", "ab".index(name)) for name in "ab"}
        for kind, vector in NUMBERED.values():
            for path, labels in leaves(keys.get(kind)):
                for label in set(labels or ()) - {None}:
                    series = path[0] if path and kind != "catch_scaling" and isinstance(label, int) else ""
                    numbered[Parameter(kind, series, label)] = vector, int(str(label).removeprefix("shared_")) - 1
        fixed: dict[str, Any] = {}
        for parameter, place in numbered.items():
            if place in self.estimates.fixed:
                *branches, last = parameter.path
                tree = fixed
                for word in branches:
                    tree = tree.setdefault(word, {})
                tree[last] = float(scale_of(parameter.kind).value(self.estimates.fixed[place]))
        return fixed


def _with_labels(by_series: Mapping[str, tuple[Label, ...]]) -> dict[str, tuple[Label, ...]]:
    """Without the series that have no such parameter."""
    return {name: labels for name, labels in by_series.items() if set(labels) != {None}}
