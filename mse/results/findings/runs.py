"""What a comparison of rules shows, in sentences made from its numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.base.notes import Note
from mse.base.wording import MOST_LISTED, counted, listed, percent, short, years
from mse.results.comparison import BROKEN, MET, RISK_LIMIT, UNDECIDED, Comparison

LIMIT = f"{percent(RISK_LIMIT)} %"


def findings(runs: Comparison) -> list[str]:
    """The verdict on the risk limit first, and then catch, stability and collapse."""
    if len(runs.models) > 1:
        headline, *rest = _across_models(runs)
    else:
        headline, *rest = *_risk(runs), *_catch(runs), *_stability(runs), *_collapse(runs)
    return [headline, *understated(runs), *rest]


def understated(runs: Comparison) -> list[Note]:
    """The note on perfect knowledge, if any rule that fishes has it."""
    fishing_rules = runs.statistic("mean_f").query("value > 0").index
    fishing = runs.tested[runs.tested.rule.isin(fishing_rules)]
    return perfect_knowledge(fishing) if len(fishing) else []


def perfect_knowledge(fishing: pd.DataFrame) -> list[Note]:
    """A note if management knows the true stock. `fishing` is the table `tested`, for the rules that fish."""
    rules = fishing.rule[fishing.perfect_knowledge].unique()
    if not len(rules):
        return []
    where = "here" if fishing.perfect_knowledge.all() else f"under {listed(rules)}"
    text = f"Risks are understated where management has perfect knowledge of the stock, as it has {where}."
    return [Note(text, "perfect_knowledge", "assessment")]


def cautions(runs: Comparison) -> Iterator[Note]:
    """The Checks that a report adds: what would mislead a reader who did not know it."""
    if runs.statistic("mean_catch").lower.isna().any():
        text = "one replicate is one possible future. Its means have no interval, and it cannot measure a risk."
        yield Note(f"{text} Give replicates=1000 for that.", "one_replicate", "uncertainty", "critical")
    noiseless = [row.model for row in runs.points.itertuples() if row.scenario["model"].get("noise") == 0]
    if noiseless:
        text = f"{listed(dict.fromkeys(noiseless))} ran with model.noise=0, so the risks leave out natural variation."
        yield Note(text, "no_noise", "uncertainty", "high")
    if len(runs.windows()) > 1:
        text = f"the statistics are over {runs.window()}, so they are not like for like."
        yield Note(f"{text} Give all runs the same window.", "windows_differ", "simulation", "low")


def _risk(runs: Comparison) -> Iterator[str]:
    chances = runs.variable("below_blim").pivot_table("mean", "rule", "year", sort=False)
    if not runs.starts_unsafe:
        yield _verdicts(runs.risks())
    elif runs.risk != "risk3":
        yield f"Over {runs.window(runs.risk)}: {_verdicts(runs.risks())}"
    else:
        last = chances.columns[-1]
        each = (f"{percent(chance)} % under {rule}" for rule, chance in chances[last].sort_values().items())
        yield f"By {years(last, last, runs.start)} the chance of being below B_lim is {listed(each)}."
    if runs.starts_unsafe:
        safe_from = (chances > RISK_LIMIT).mul(chances.columns).max(axis=1).sort_values(kind="stable") + 1
        dates = (
            f"{f'from {years(year, year, runs.start)}' if year in chances else 'never'} under {rule}"
            for rule, year in safe_from.items()
        )
        share = "all" if chances[1].min() == 1 else f"{percent(chances[1].min())} % of"
        yield (
            f"In {years(1, 1, runs.start)} no rule can meet the limit: the stock is below B_lim in {share} replicates. "
            f"That share stays within {LIMIT} {listed(dates)}."
        )
    yield _limit(runs)


def _limit(runs: Comparison) -> str:
    blim, label = runs.point("blim"), runs.label("blim").replace("official", "the official")
    worst = "the worst of " * any(first < last for first, last in runs.windows(runs.risk))
    return (
        f"Risk is the chance that spawning biomass is below {label}{f' ({short(blim)} t)' if blim else ''}, "
        f"in {worst}{runs.window(runs.risk)}."
    )


def _verdicts(risks: pd.DataFrame) -> str:
    def named(verdict: str) -> str:
        if len(own := risks[risks.verdict == verdict]) > MOST_LISTED:
            return f"{len(own)} of the {len(risks)} rules"
        return listed(f"{rule} ({percent(risk)} %)" for rule, risk in own.value.items())

    met, broken, undecided = map(named, (MET, BROKEN, UNDECIDED))
    if met:
        sentences = [f"The {LIMIT} risk limit is met by {met}.", broken and f"It is not met by {broken}."]
    elif undecided:
        sentences = [f"No rule is shown to meet the {LIMIT} risk limit.", broken and f"It is not met by {broken}."]
    else:
        sentences = [f"The {LIMIT} risk limit is not met by {broken}."]
    doubt = (
        f"For {undecided} it is undecided: the Monte Carlo interval includes {LIMIT}, so more replicates are needed."
    )
    return " ".join(filter(None, [*sentences, undecided and doubt]))


def _catch(runs: Comparison) -> Iterator[str]:
    catch, risks, leader = runs.statistic("mean_catch"), runs.risks(), runs.leader()
    best, safe = catch.loc[leader], (risks.verdict == MET).sum()
    amount = f"{short(best.value)} t a year{_interval(best.lower, best.upper)}"
    if len(catch) == 1 or safe == 1:
        yield f"Over {runs.window()}, {leader} gives a mean catch of {amount}."
    else:
        among = "the rules that meet the limit" if safe else "all the rules, whatever their risk"
        yield f"Of {among}, {leader} has the highest mean catch over {runs.window()}: {amount}."
    others = catch.value.drop(leader).sort_values(ascending=False)
    if len(others) > MOST_LISTED:  # the one that catches most, and the next best of those that meet the limit
        rivals = sorted(others.index[1:], key=lambda rule: risks.verdict[rule] != MET)
        others = others[[others.index[0], *rivals[:2]]]
    for rule in others.index:
        riskier = safe and others[rule] > best.value
        yield _cost(runs, rule, leader) + " But it is not shown to meet the risk limit." * bool(riskier)
    overlap = (risks.lower <= risks.upper[leader]) & (risks.upper >= risks.lower[leader])
    pairs = runs.differences.query("statistic == @runs.risk and (rule == @leader or against == @leader)")
    for pair in pairs.itertuples():  # on the same futures, the test is sharper
        overlap[pair.against if pair.rule == leader else pair.rule] = pair.lower <= 0 <= pair.upper
    if alike := listed(rule for rule in others.index if overlap[rule] and risks.value[rule] != risks.value[leader]):
        yield f"The risk under {leader} may differ by chance alone from that under {alike}."


def _cost(runs: Comparison, rule: str, leader: str) -> str:
    """One rule's mean catch against the leader's, and whether chance could explain the gap."""
    own, best = (runs.statistic("mean_catch").loc[name] for name in (rule, leader))
    gap = own.value - best.value
    if abs(gap) <= 1e-9 * best.value:
        return f"{rule} has the same mean catch as {leader}."
    share = f" ({percent(abs(gap) / best.value)} %)" if best.value >= 1 else ""
    sentence = f"{rule} catches {short(abs(gap))} t a year{share} {'more' if gap > 0 else 'less'} than {leader}"
    pairs = runs.differences
    pair = pairs[
        (pairs.statistic == "mean_catch") & pairs.rule.isin([rule, leader]) & pairs.against.isin([rule, leader])
    ]
    if np.isnan([own.lower, best.lower]).any():
        return f"{sentence}, with no measure of Monte Carlo error."
    if len(pair):
        within = pair.lower.item() <= 0 <= pair.upper.item()
        return f"{sentence}; on the same futures, that is {'within' if within else 'beyond'} Monte Carlo error."
    if own.lower <= best.upper and best.lower <= own.upper:
        return f"{sentence}; their intervals overlap, so that may be Monte Carlo error (no paired test)."
    return f"{sentence}; that is beyond Monte Carlo error, as their intervals do not overlap (no paired test)."


def _stability(runs: Comparison) -> Iterator[str]:
    if all(first < last for first, last in runs.windows()):
        change = runs.statistic("catch_aav").value.sort_values()
        ends = dict.fromkeys(f"{percent(change[rule])} % under {rule}" for rule in change.index[[0, -1]])
        yield f"The yearly change in catch {'ranges from' if len(ends) > 1 else 'is'} {' to '.join(ends)}."


def _collapse(runs: Comparison) -> Iterator[str]:
    chance, level = runs.statistic("p_collapse").value.sort_values(ascending=False), runs.point("collapse_ssb")
    if chance.any():
        each = [f"{rule} ({percent(share)} % of replicates)" for rule, share in chance[chance > 0].items()]
        cases = (
            listed(each)
            if len(each) <= MOST_LISTED
            else f"{len(each)} rules, in up to {percent(chance.max())} % of replicates"
        )
        yield (
            f"Spawning biomass is below the collapse level{f' ({short(level)} t)' if level else ''} "
            f"at least once in {runs.window()} under {cases}."
        )


def _across_models(runs: Comparison) -> Iterator[str]:
    risks, catch, models = runs.risks(), runs.statistic("relative_catch").value, len(runs.models)
    met = (risks.verdict == MET).groupby("rule", sort=False).sum().sort_values(ascending=False, kind="stable")
    tried = risks.groupby("rule").size()[met.index]
    every = "every model" if (tried == models).all() else "every model that it was run on"
    robust = f"is met on {every} by {listed(met.index[met == tried])}"
    verdict = robust if (met == tried).any() else "is not shown to be met on every model by any one rule"
    yield f"The {LIMIT} risk limit {verdict}."
    yield _limit(runs)
    for rule in met.index[:MOST_LISTED]:
        own, landings = risks.loc[[rule]], catch.loc[[rule]]
        counts = listed(f"{verdict} on {count}" for verdict, count in own.verdict.value_counts().items())
        worst = own.iloc[own.value.argmax()]
        highest = f" Its risk is highest on {worst.model} ({percent(worst.value)} %)." * (own.value.nunique() > 1)
        span = " to ".join(dict.fromkeys(map(percent, (landings.min(), landings.max()))))
        yield f"Under {rule} the limit is {counts} of {counted(len(own), 'model')}.{highest} It lands {span} % of MSY."
    if len(met) > MOST_LISTED:
        yield f"The table has the other {counted(len(met) - MOST_LISTED, 'rule')}; none meets the limit on more models."


def _interval(lower: float, upper: float) -> str:
    ends = short(lower), short(upper)
    return "" if ends[0] == ends[1] else f" (95 % interval {ends[0]} to {ends[1]})"
