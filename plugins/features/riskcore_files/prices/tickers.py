"""Headers that name a quote and its asset, such as "Close MSFT" and "MSFT.Adjusted"."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from riskcore_files.tables import headers

Quotes = Mapping[headers.Meaning, int]
"""One asset's columns, by what they hold."""

_OTHERS = [
    *(
        re.compile(rf"{before}{word}(price)?")
        for before in ("(px|price|trade)?", "adj(usted)?")
        for word in ("open", "high", "low", "bid", "ask", "mid")
    ),
    re.compile("stocksplits"),
    re.compile("capitalgains"),
]
# Unlike headers.ADJUSTED, the first of these does not match with a ticker attached.
_QUOTES = (
    (re.compile(r"adj(usted)?(close|price)|adjusted|closeadj(usted)?"), headers.ADJUSTED),
    (re.compile(r"(tr)?(trade|price)close|trdprc1"), headers.CLOSE),  # Refinitiv's
    *((m, m) for m in (headers.CLOSE, headers.PRICE, headers.VOLUME, headers.DIVIDEND)),
    *((m, m) for m in (headers.DATE, *_OTHERS)),
)
_PRICES = (headers.ADJUSTED, headers.CLOSE, headers.PRICE)


def by_ticker(names: Sequence[str]) -> dict[str, Quotes]:
    """Group the columns by asset. Empty if the headers name no assets."""
    return dict(_by_ticker(tuple(names)))


# Reading a table asks several times, and it may have thousands of columns.
@lru_cache(maxsize=1)
def _by_ticker(names: tuple[str, ...]) -> dict[str, Quotes]:
    if any(_quote(name) in _PRICES for name in names):
        return {}
    # "Close LOW" could be read either way round, but a table keeps to one.
    return max((_grouped(names, first) for first in (True, False)), key=len)


def plain_quotes(names: Sequence[str]) -> Quotes:
    """Return the columns whose headers name a quote and no asset."""
    return {quote: column for column, name in enumerate(names) if (quote := _quote(name))}


def captioned(captions: Sequence[Sequence[str]], name: str, width: int) -> list[int]:
    """List the columns from each caption that is this folded name up to the next caption."""
    columns = set()
    for cells in captions:
        current = ""
        for column in range(width):
            current = (headers.fold(cells[column]) if column < len(cells) else "") or current
            if current == name:
                columns.add(column)
    return sorted(columns) if name else []


def under_same_caption(captions: Sequence[Sequence[str]], column: int, width: int) -> range:
    """Give the columns from the caption above a column up to the next caption."""
    for cells in captions:
        starts = [c for c, cell in enumerate(cells[:width]) if cell.strip()]
        if len(starts) > 1 and starts[0] <= column:
            first = max(c for c in starts if c <= column)
            return range(first, min((c for c in starts if c > column), default=width))
    return range(width)


def columns_of(names: Sequence[str], ticker: str, price: int) -> dict[int, str]:
    """Give the columns that name a ticker as its ``price`` column does, and what else they say."""
    if names[price].endswith(ticker) and _quote(names[price].removesuffix(ticker)):
        rests = ((c, name.removesuffix(ticker)) for c, name in enumerate(names))
        return {c: rest for c, rest in rests if rest != names[c] and rest[-1:] in (" ", ".", "_")}
    rests = ((c, name.removeprefix(ticker)) for c, name in enumerate(names))
    return {c: rest for c, rest in rests if rest != names[c] and rest[:1] in (" ", ".", "_")}


def best(quotes: Quotes, meanings: Sequence[headers.Meaning]) -> int | None:
    """Return the column of the first of the meanings that an asset has."""
    return next((quotes[meaning] for meaning in meanings if meaning in quotes), None)


def is_adjusted(name: str) -> bool:
    """Tell whether a header names an adjusted price, whatever the ticker in it spells."""
    quotes = (quote for first in (True, False) for quote, _ in _splits(name, first))
    return headers.means(name, headers.ADJUSTED) or headers.ADJUSTED in quotes


def _grouped(names: Sequence[str], quote_first: bool) -> dict[str, Quotes]:
    assets: dict[str, dict[headers.Meaning, int]] = {}
    for column, name in enumerate(names):
        if _quote(name) is None and (split := next(_splits(name, quote_first), None)):
            quote, ticker = split
            quotes = assets.setdefault(ticker, {})
            if quote in quotes and quote in _PRICES:
                return {}
            quotes[quote] = column
    return {ticker: quotes for ticker, quotes in assets.items() if set(quotes) & set(_PRICES)}


def _splits(name: str, quote_first: bool) -> Iterator[tuple[headers.Meaning, str]]:
    """Yield the ways to cut a header into a quote and a ticker, the longest quote first."""
    cuts = [(name[: m.start()], name[m.end() :]) for m in re.finditer(r"[ ._]+", name[:100])]
    for words, ticker in reversed(cuts) if quote_first else (cut[::-1] for cut in cuts):
        if ticker[:1] not in ("", "(", "[") and (quote := _quote(words)):
            yield quote, ticker


@lru_cache(maxsize=256)
def _quote(words: str) -> headers.Meaning | None:
    key = re.sub(r"[\W_]", "", headers.fold(words[:100]))
    return next((meaning for form, meaning in _QUOTES if form.fullmatch(key)), None)
