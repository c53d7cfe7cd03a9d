"""The advice in notes and refusals, such as "Set missing to zero", which names options as Python does."""

import re

from treewsv.io.options import READ_OPTIONS

_QUOTED = "“[^”]*”"  # text from a person's file
_OPTION = "|".join(READ_OPTIONS)
_ADVICE = re.compile(rf"{_QUOTED}|(?<!data )\b([Ss]et|Setting) ((?:{_OPTION})\b(?: or (?:{_OPTION})\b)*)")


def with_labels(message: str) -> str:
    """Naming options as the Data page does."""

    def relabelled(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        labels = (f"“{READ_OPTIONS[name].label}”" for name in found[2].split(" or "))
        return f"{found[1]} {' or '.join(labels)}"

    return _ADVICE.sub(relabelled, message)


def without_advice(note: str) -> str:
    """Only the sentences that say what was done."""
    sentences = re.findall(rf"(?:{_QUOTED}|.)+?(?:\.(?: |$)|$)", note)
    return "".join(sentence for sentence in sentences if with_labels(sentence) == sentence).strip()
