"""Which code page a table is in, when it is not in Unicode.

Tables have too few words for statistics on letters, so each reading is judged by whether its
words could be spelt in a language of that code page.
"""

import codecs
import re
from collections.abc import Iterable
from itertools import pairwise

from kermack.inputs.text import decode
from kermack.tables.sheet import folded

_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž äöüß"
# The letters of each language, beyond ASCII. The first page to fit best is taken.
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü áàâãçéêíóôõú àèéìíòóùú àçèéíïòóúü åäöéæø äöõšžü",
    "cp1254": "âçğıİîöşûü",
    "cp1250": _CENTRAL,
    "iso8859_2": _CENTRAL,
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "cp850": "àâçéèêëîïôùûü äöüß áéíñóúü áàâãçéêíóôõú åäöæø",
    "mac_roman": "àâçéèêëîïôùûü äöüß áéíñóúü áàâãçéêíóôõú åäöæø",
}
# Turkish read as cp1252 looks like Icelandic, which is far rarer and so must fit better.
_ICELANDIC = "áðéíóúýþæö"
_OTHER_SCRIPTS = ("cp1251", "cp1253", "koi8_r", "cp932", "gb18030", "cp949", "cp1255", "cp1256")
_WORD = re.compile(r"(?:[A-Za-z]|[^\x00-\x7f\s‘’“”„«»–—…°€§©®™±µ²·×•])+")
# A run of accents, as another script gives; and what Hungarian ő, Polish ś and the Czech ending ský
# become in the pages that are tried before theirs.
_UNSPELLABLE = re.compile(r"[^\x00-\x7f]{5}|^[^\x00-\x7f]{3,}$|õ(r|$)|œ[^dinsu]|[cs]kı$")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_CELLS = 2000


def decode_table(data: bytes, names: Iterable[str], notes: list[str]) -> str:
    """`names` are what the user expects to find in it, which settles a doubt."""
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if marked or data.isascii() or _decoded(data, "utf-8") is not None or b"\0" in data:
        return decode(data)[0]
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    # Other code pages make valid UTF-8 now and then, but never most of the time.
    if len(text) - len(text.encode("ascii", "ignore")) - strays > 2 * strays:
        notes.append(f"The file is in UTF-8 but for {strays:,} bytes, which were read as cp1252.")
        return decode(_STRAY_BYTE.sub(_as_western, text).encode())[0]
    return decode(_in_best_page(data, names, notes))[0]


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _in_best_page(data: bytes, names: Iterable[str], notes: list[str]) -> bytes:
    """Recoded as UTF-8, if any page can read it."""
    found = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", data) if not cell.isascii())
    sample = b"\n".join(list(found)[:_SAMPLE_CELLS])
    texts = {page: _decoded(sample, page) for page in (*_ALPHABETS, *_OTHER_SCRIPTS)}
    faults = {page: _faults(text, page) for page in _ALPHABETS if (text := texts[page])}
    ranked = sorted(faults, key=lambda page: faults[page])
    if not ranked or faults[ranked[0]][0] > 0.5:
        ranked, faults = [*_detected(sample), *ranked], {}
    wanted = [folded(name) for name in names if not name.isascii()]

    def names_found(page: str) -> int:
        return sum(name in folded(_decoded(sample, page) or "") for name in wanted)

    for page in sorted(dict.fromkeys([*ranked, *texts]), key=names_found, reverse=True):
        if text := _decoded(data, page):
            tied = [other for other in faults if faults[other] == faults.get(page)]
            rivals = [] if names_found(page) else tied
            doubt = _doubt(sample, page, rivals)
            notes.append(f"The file is not in UTF-8; it was read as {page}.{doubt}")
            return text.encode()
    return data


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeDecodeError:
        return None


def _detected(sample: bytes) -> list[str]:
    """For scripts other than Latin, where every letter is evidence."""
    from charset_normalizer import from_bytes

    matches = [*from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS)), *from_bytes(sample)]
    return [match.encoding for match in matches]


def _faults(text: str, page: str) -> tuple[float, float]:
    """The shares of words that no language can spell, and that the best one cannot."""
    spelt = {word.rstrip("ºª³") for word in _WORD.findall(text) if len(word) > 1}
    words = [word for word in spelt if not word.isascii()]
    if not words:
        return 0, 0

    def spells(alphabet: str, word: str) -> bool:
        letters = {letter for letter in word if not letter.isascii()}
        odd_capital = any(a.islower() and b in letters and b.isupper() for a, b in pairwise(word))
        odd = odd_capital or _UNSPELLABLE.search(word.lower())
        return not odd and letters <= {*alphabet, *alphabet.upper()}

    fits = [{word for word in words if spells(each, word)} for each in _ALPHABETS[page].split()]
    best = float(max(map(len, fits)))
    if page == "cp1252":
        fits.append({word for word in words if spells(_ICELANDIC, word)})
        best = max(best, len(fits[-1]) - 0.5)
    return 1 - len(set().union(*fits)) / len(words), 1 - best / len(words)


def _doubt(sample: bytes, page: str, rivals: list[str]) -> str:
    for rival in rivals:
        for cell in sample.split(b"\n"):
            if (ours := cell.decode(page)) != (theirs := cell.decode(rival)):
                return f" If {ours[:40]!r} should be {theirs[:40]!r}, save it as UTF-8."
    return ""
