"""Rewriting Chinese, Japanese and Korean dates in the Western way."""

import re
import unicodedata

HALF_DAY = re.compile("(上午|午前|오전)|下午|午後|오후")
# The year before the first of each era. Japan's ministries abbreviate them: H30.12.28.
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERAS |= {"s": 1925, "h": 1988, "r": 2018}
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?([0-9]{{1,3}}|元)(?=年|[./][0-9]+[./])")
_WEEKDAY = re.compile(r"\(.{1,3}\)|(星期|周|週)[一二三四五六日天]|[月火水木金土日]曜日?|.요일")
_DATE = re.compile(r"([0-9]{2,4}) ?[年년] ?([0-9]{1,2}) ?[月월](?: ?([0-9]{1,2}) ?[日일号]?)?")
_TIME = re.compile(r"([0-9]{1,2})[时時点시] ?([0-9]{1,2})[分분](?: ?([0-9]{1,2})[秒초])?")


def western(text: str) -> tuple[str, bool]:
    """Give ``2018-12-31 3:30 pm`` for ``2018年12月31日 下午3时30分``, and whether a year led."""
    if era := _ERA.match(text):
        text = f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}{text[era.end() :]}"
    if text.isascii():
        return text, False
    text = _WEEKDAY.sub(" ", unicodedata.normalize("NFC", text))
    if date := _DATE.match(text):
        text = f"{date[1]}-{date[2]}-{date[3] or 1} {text[date.end() :]}"
    text = _TIME.sub(lambda time: f"{time[1]}:{time[2]:0>2}:{time[3] or '':0>2}", text)
    if half := HALF_DAY.search(text):
        text = f"{text[: half.start()]} {text[half.end() :]} {'am' if half[1] else 'pm'}"
    return " ".join(text.split()), date is not None
