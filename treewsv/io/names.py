from collections.abc import Sequence


def distinct(names: Sequence[str]) -> list[str]:
    """The names with -1, -2, … added to repeats, never colliding with a name that is already there."""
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
