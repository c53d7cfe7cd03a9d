"""The names of cells and features. They stay as written, unless they are blank or repeated."""

import re
from collections.abc import Sequence

import pandas as pd

from treewsv.io.context import Reading, counted, listed

_MONTH = r"(jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
# The dates that Excel makes of gene symbols, such as 7-Sep. The symbols themselves (SEPT7) do not match.
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}([-. /]+\d{{2,4}})?|{_MONTH}[-/ ]\d\d|\d{{4}}[-/]\d\d[-/]\d\d( 00:00:00)?"
    r"|\d\d?[/.]\d\d?[/.]\d{2,4}|(3[6-9]|4\d)\d{3}",
    re.IGNORECASE,
)


def distinct(names: Sequence[str]) -> list[str]:
    """Make names distinct by adding -1, -2 and so on to repeats.

    Parameters
    ----------
    names : sequence of str
        The names.

    Returns
    -------
    list of str
        The names in the same order. A new name never equals one that was already there.
    """
    taken = set(names)
    if len(taken) == len(names):
        return list(names)
    repeats: dict[str, int] = {}
    result = []
    for name in names:
        if name in repeats:
            while (new := f"{name}-{repeats[name] + 1}") in taken:
                repeats[name] += 1
            taken.add(new)
            result.append(new)
        else:
            repeats[name] = 0
            result.append(name)
    return result


def unnamed(count: int) -> pd.DataFrame:
    """Make empty annotations for an axis that has no names. `final_names` numbers it later.

    Parameters
    ----------
    count : int
        The length of the axis.

    Returns
    -------
    DataFrame of shape (count, 0)
        Its index holds empty strings.
    """
    return pd.DataFrame(index=pd.Index([""] * count, dtype=object))


def final_names(samples: pd.Index, features: pd.Index, reading: Reading) -> tuple[pd.Index, pd.Index]:
    """Number the blank names, make repeats distinct, and point out gene names that became dates.

    Parameters
    ----------
    samples, features : Index
        The names as the file has them.
    reading : Reading
        The options, and the notes so far.

    Returns
    -------
    samples, features : Index
        The final names.
    """
    # Each kind of date begins with a digit or ends like "-07". That is far quicker to see than the pattern.
    possible = [name for name in features.tolist() if name[:1].isdigit() or name[-3:-2] in "-/ "]
    dates = list(filter(_DATE.fullmatch, possible))
    if dates and len(dates) < len(features) / 2 and sum(map(str.isdigit, features)) < len(features) / 2:
        reading.note(
            "dates_as_names",
            f"{counted(len(dates), 'feature')} named like a date: {listed(dates)}. They were not changed.",
            "Excel makes dates out of symbols such as MARCH1 and SEPT7. Correct them in the file "
            "if you need them.",
        )
    return _completed(samples, "sample", reading), _completed(features, "feature", reading)


def _completed(names: pd.Index, noun: str, reading: Reading) -> pd.Index:
    if blanks := int((names == "").sum()):
        reading.note("blank_names", f"{counted(blanks, noun)} had no name and got a number.")
        names = pd.Index([name or f"{noun}_{at}" for at, name in enumerate(names, 1)], dtype=object)
    if not names.is_unique:
        repeated = names[names.duplicated()].unique()
        reading.note(
            "duplicate_names",
            f"Duplicate {noun} names were made distinct by adding -1, -2 and so on: {listed(repeated, 4)}.",
        )
        names = pd.Index(distinct(list(names)), dtype=object)
    return names
