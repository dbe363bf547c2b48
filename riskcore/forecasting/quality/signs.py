"""What the name of a column says of the sign of its P&L, in the five languages of headers."""

import re
import unicodedata

_JOINED = r"(?:daily|actual|real|reali[sz]ed|portfolio|trading|desk|net|total|hypo|amount|amt)*"
_WORDS = r"(?:loss(?:es)?|strat[ay]|pertes?|perdidas?)"
_LOSS = rf"(?:(?<![a-z]){_JOINED}{_WORDS}{_JOINED}(?![a-z])|verluste?)"
_GAIN = re.compile(
    r"profit|gain|income|earning|(?<![a-z])wins?(?![a-z])|zysk|gewinn|ertrag|benefic|ganancia"
    r"|utilidad"
)
_EITHER = re.compile(
    r"(?<![a-z])(?:p ?[n&/]? ?l|guv|pyg)(?![a-z])|return|result|wynik|ergebnis|rend[ie]|stop"
)


def _losses_are(sign: str) -> re.Pattern[str]:
    between = r"[ =:(]*(?:(?:is|are|as) )?"
    return re.compile(rf"{_LOSS}{between}(?:{sign})|(?:{sign})[ =:)]*(?:(?:is|are|for) )?{_LOSS}")


_POSITIVE = _losses_are(r"(?:positi|dodatni)[a-z]*|\+(?:ve)?")
_NEGATIVE = _losses_are(r"(?:negati|ujemn)[a-z]*|-ve|\(-\)|in brackets|in parentheses")


def positive_in(name: str) -> str | None:
    """Say what a positive number is under this name: ``gain``, ``loss``, or None if in doubt."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", name[:200])
    words = unicodedata.normalize("NFKD", spaced.lower()).encode("ascii", "ignore").decode()
    if not re.search(_LOSS, words):
        return "gain"
    positive, negative = _POSITIVE.search(words), _NEGATIVE.search(words)
    if _GAIN.search(words):
        # In "gain + loss" and "gain (+) loss (-)" the plus does not belong to the loss.
        return None if positive and not negative else "gain"
    if positive or negative:
        return "gain" if negative else "loss"
    return None if _EITHER.search(words) else "loss"
