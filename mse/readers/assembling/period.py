"""`model.years`: a draft without the years that the user leaves out."""

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.readers.draft import Draft

FEWEST_YEARS = 2


def keep_years(draft: Draft, first: int, last: int) -> None:
    """Cut the tables, the stated series and the surveys, so that nothing from another year reaches a result."""
    dated = [table.years for table in draft.tables.values() if table.years is not None]
    if not dated:
        return
    earliest, latest = min(years[0] for years in dated), max(years[-1] for years in dated)
    if min(last, latest) - max(first, earliest) + 1 < FEWEST_YEARS:
        raise InputError(
            f"model.years=[{first},{last}] must be a first and a last year, and take in at least {FEWEST_YEARS} of the "
            f"file's, which are {earliest} to {latest}."
        )
    tables = {name: table.within(first, last) for name, table in draft.tables.items()}
    draft.tables = {name: table for name, table in tables.items() if table}
    for name, by_year in draft.stated.items():
        draft.stated[name] = {year: value for year, value in by_year.items() if first <= year <= last}
    draft.surveys = [survey.within((first, last)) for survey in draft.surveys]
    draft.note(
        f"Only {max(first, earliest)} to {min(last, latest)} of the file's {earliest} to {latest} are used, "
        "as model.years says.",
        "years_from_key",
    )
    if emptied := [survey.name for survey in draft.surveys if not survey.is_seen.any()]:
        draft.survey_note(f"In those years there are no values of {listed(emptied)}.", "survey_outside_years")
