"""What column headers mean, in English, Polish, German, French and Spanish.

Dates, prices and volumes are known in Chinese, Japanese and Korean too.
"""

import re
import unicodedata
from functools import lru_cache

Meaning = re.Pattern[str]


def _meaning(pattern: str) -> Meaning:
    """Compile a pattern with Korean in it, whose syllables ``fold`` takes apart."""
    return re.compile(unicodedata.normalize("NFKD", pattern))


# Each pattern matches a whole header as ``key`` writes it.
DATE = _meaning(
    r"(trade|trading|business|cob|asof|observation|valuation|value|report|reporting)?dates?"
    r"|datetime|timestamp|datum|fecha|(dt)?(yy)?yymmdd"
    r"|(交易)?日期|交易日|日付|年月日|取引日|날짜|(거래)?일자|거래일"
)
YEAR = re.compile(r"year|rok|jahr|annee|ano")
MONTH = re.compile(r"period|month|yyyymm|yearmonth|miesiac|monat|mois|mes")
DAY = re.compile(r"day|dzien|tag|jour|dia")
INSTANT = re.compile(r"(open|unix|epoch)?time(stamp)?(ms|utc)?|unix|epoch|ts|czas|zeit")
PERHAPS_DATE = re.compile(
    rf"data|index|cob|asof|{YEAR.pattern}|{MONTH.pattern}|{DAY.pattern}|{INSTANT.pattern}"
)
TIME = re.compile(
    r"(trade|local|bar)?time(ofday|utc|gmt)?|(time)?hhmm(ss)?|czas|godzina|(uhr)?zeit|heure|hora"
)
ADJUSTED = _meaning(
    r"(?!.*(open|high|low|vol|factor|unadj|nonadj|notadj|unberein))"
    r"(?=.*(clos|price|last|kurs|schluss|cours|clot|cierre|precio|zamkn|cena|adjusted$))"
    r".*(adj|bereinigt|angepasst|ajust|skoryg).*"
    r"|(?=.*(收[盘盤]|終値|종가))(?!.*[不未]).*(复权|復權|调整|調整|還原|修正|수정|조정).*"
)
CLOSE = _meaning(
    r"close|closing|(close|closing|last)price|last|closelast|pxlast|(kurs|cena)?zamkniecia"
    r"|zamkniecie|ostatnio|schluss(kurs)?|zuletzt|letzter|(coursde)?cloture|dernier|fermeture"
    r"|(preciode)?cierre|ultimo|(收[盘盤][价價]?|終値|종가)(元|円|원)?"
)
OPEN = _meaning(
    r"(px|price|trprice|trade|day|daily)?open(ing)?(price|prc)?|otwarcie|(kurs|cena)otwarcia"
    r"|er(o|oe)ffn(ung|ungskurs)?|erster|ouv|(coursd)?ouverture|(preciode)?apertura"
    r"|([开開][盘盤][价價]?|始値|시가)(元|円|원)?"
)
HIGH = _meaning(
    r"(px|price|trprice|trade|day|daily)?high(est)?(price|prc)?|najwyzsz[ya]|max|maks(imum)?"
    r"|(kurs|cena)(max|maks|maksymaln[ya])|(tages)?hoch|h(o|oe)chst(kurs)?|(plus)?haut|maximo"
    r"|(最高[价價]?|高値|고가)(元|円|원)?"
)
LOW = _meaning(
    r"(px|price|trprice|trade|day|daily)?low(est)?(price|prc)?|najnizsz[ya]|min(imum)?"
    r"|(kurs|cena)(min|minimaln[ya])|(tages)?tief|tiefst(kurs)?|(plus)?bas|minimo"
    r"|(最低[价價]?|安値|저가)(元|円|원)?"
)
PRICE = re.compile(r"prices?|nav|kurs|cena|preis|cours|prix|precio")
RETURN = re.compile(
    r"(daily|log|simple|portfolio|actual|realised|realized)*(returns?|ret)|stopazwrotu|zwrot|rendite"
    r"|rendement|rendimiento|rentabilidad|retorno"
)
PNL = re.compile(
    r"(daily|actual|hypothetical|hypo|clean|realised|realized)*"
    r"(pnl|pl|pandl|profit(and)?loss)(actual)?|[ah]pl"
    r"|wynik|guv|ergebnis|resultat|resultado|pyg"
)
_LOSS = r"(loss(es)?|strat[ay]|verluste?|pertes?|perdidas?)"
LOSS = re.compile(
    rf"(daily|actual|reali[sz]ed|portfolio|trading|net|total|tages)*{_LOSS}"
    r"(actual|amount|rzeczywist[ae]|reelles?|real(es)?)?"
)
ACTUAL = re.compile(r"actuals?")
REALISED = re.compile(r"reali[sz]ed")
_PNL = rf"(pnl|pl|pandl|profit(and)?loss|{_LOSS})"
HYPOTHETICAL = re.compile(rf"(daily)?(hpl|{_PNL}?(hypothetical|hypo){_PNL}?)")
RISK_THEORETICAL = re.compile(rf"(daily)?(rtpl|{_PNL}?risktheoretical{_PNL}?)")
DESK = re.compile(r"(trading)?(desk|book|portfolio)(name|id|code)?")
COMMENT = re.compile(
    r"(exception|validators?|desk)?(comments?|commentary|notes?|remarks?|explanation)"
    r"|komentarz|uwagi|kommentar|bemerkung(en)?|commentaires?|comentarios?|observaciones"
)
WAIVER = re.compile(r"(exception)?waive[rd](reason|flag|status)?|reasonfor(the)?waiver")
STRESSED_VAR = re.compile(r"(s|stress(ed)?)(var|valueatrisk)|varstress(ed)?")
FIRM = re.compile(
    r"(grand|firm|bank)?total|total(firm|bank)|(firm|bank)(wide)?|alldesks|tradingbook|gesamt|razem"
)
TICKER = re.compile(r"(ticker|symbol|tickersymbol)s?|isin|cusip|sedol|permno|instrument(id)?")
PIT = re.compile(r"pit(values?)?")
SIGMA = re.compile(r"sigma|volatility|zmiennosc|volatilitat|volatilite|volatilidad")
DIVIDEND = re.compile(
    r"(cash|ex)?(div|dividends?|dividenden?|dividendes|dividendos?|dywidend[ay])"
    r"(amount|cash|pershare)?"
)
AMOUNT = re.compile(r"(cash)?amount|kwota|betrag|montant|importe")
EX_DATE = re.compile(r"ex(div|dividend|eff)?date")
VOLUME = _meaning(r"vol|(px)?volumen?|wolumen|成交量|出来高|거래량")

TOTAL = r"totals?|sum|summe|gesamt(ergebnis|summe)?|suma|razem|average|mean"
"""The folded words that label a row which sums up others."""

_UNIT = re.compile(
    r"[(\[] *(in )?(usd|eur|gbp|pln|chf|jpy|cad|aud|zl|[$€£%]) *[)\]]"
    r"|[ _](usd|eur|gbp|pln|chf|jpy|cad|aud)$"
)
_KNOWN = (DATE, PERHAPS_DATE, ADJUSTED, CLOSE, PRICE, RETURN, PNL, LOSS, PIT, SIGMA, VOLUME)


def fold(text: str) -> str:
    """Drop case, accents, invisible characters and repeated spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.lower().split())


def without_unit(header: str) -> str:
    """Fold a header and drop its currency: ``P&L (USD)`` gives ``p&l``."""
    return _UNIT.sub("", fold(header)).strip()


@lru_cache(maxsize=1024)
def key(header: str) -> str:
    """Reduce a header to its letters and digits: ``Adj. Close*`` gives ``adjclose``."""
    return re.sub(r"[\W_]", "", without_unit(header))


def means(header: str, meaning: Meaning) -> bool:
    return len(header) <= 100 and bool(meaning.fullmatch(key(header)))


def is_known(header: str) -> bool:
    """Tell whether a cell reads like the name of a column."""
    return any(means(header, meaning) for meaning in _KNOWN)
