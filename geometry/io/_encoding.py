"""Decoding of text whose encoding is not declared.

An engineer's file is ASCII but for a name or two, which is too little for detectors that are
made for prose. Here each code page reads only the words that are not ASCII, and the reading that
is least surprising in its own languages wins. Surprise is -log2 of a rough probability, in bits.
"""

import codecs
import math
import re
import unicodedata
from collections.abc import Callable
from functools import partial
from itertools import islice

from ..mesh import Notice
from . import _characters as common

# The codec of each code page, and the name by which its users know it.
CODE_PAGES = {
    "cp1252": "Windows-1252 (Western)",
    "gb18030": "GB18030 (simplified Chinese)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp932": "Shift-JIS (Japanese)",
    "cp949": "Windows-949 (Korean)",
    "cp950": "Big5 (traditional Chinese)",
    "cp1254": "Windows-1254 (Turkish)",
    "koi8-r": "KOI8-R (Cyrillic)",
    "cp866": "DOS 866 (Cyrillic)",
    "latin-1": "Latin-1",
    "utf8": "UTF-8 with some bytes of Windows-1252",
}

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Bytes beyond ASCII, with the ASCII that may be the second byte of a character or end the word.
_WORD = re.compile(rb"(?:[\x80-\xff][\x30-\x7e]{0,3})++")
_MOST_WORDS = 300
_LONGEST_WORD = 200
_UNIT_SIGN = re.compile(r"(?<=[ms])[²³](?![a-z])|µ(?=[msN]\b)|°(?=[CF]?\b|\W|$)|(?<=N)·(?=[mcs])")
# Spellings that no language has, and that a wrong code page makes.
_MISSPELT = re.compile(
    r"ñ(?![aeiouáéíóú])|[ìòù][a-z]|è[aeiou]|[bcdfghj-np-tv-z]ğ|[aeiou]ě|ţ[b-df-hj-np-z]"
    r"|[аеиоуыэюя][ьъы]",
    re.IGNORECASE,
)
_SIGNS = "°±×µ²³·–—‘’“”„«»€§©®™…№½¼¾\u00a0"
_WIDE_SIGNS = "，。、：；（）“”‘’【】「」・～－＝＃．／％\u3000°℃×±·φΦ"
_RARE = 22.0


def decode(data: bytes) -> tuple[str, str]:
    """The text, without a byte-order mark, and the name of the Python codec that read it.

    The name is a key of `CODE_PAGES` if it had to be guessed, and else starts with "utf-".
    This never fails: bytes that are no text in any of the encodings are read as Latin-1.

    >>> decode("name = Кронштейн".encode("cp1251"))
    ('name = Кронштейн', 'cp1251')
    """
    for encoding in _unicode_encodings(data):
        try:
            return data.decode(encoding).lstrip("\ufeff"), encoding
        except UnicodeDecodeError:
            continue
    data = data.removeprefix(codecs.BOM_UTF8)
    if text := _mostly_utf8(data):
        return text, "utf8"
    matches = islice(_WORD.finditer(data), 20 * _MOST_WORDS)
    words = list(dict.fromkeys(data[max(word.start() - 1, 0) : word.end()] for word in matches))
    for encoding in sorted(_MODELS, key=partial(_surprise, words[:_MOST_WORDS])):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1"), "latin-1"


def encoding_note(file_name: str, encoding: str) -> Notice | None:
    """The warning for a file whose code page `decode` had to guess, or None."""
    if encoding not in CODE_PAGES:
        return None
    return Notice(
        "encoding-guessed",
        f"{file_name} is not UTF-8 and was read as {CODE_PAGES[encoding]}: "
        "if names look wrong, save it as UTF-8.",
    )


def _unicode_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    # ASCII in UTF-16 has a zero in every other byte. Binary data has zeros in both places.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 2000) / 8):
        return ["utf-16-le" if odd > even else "utf-16-be", "utf-8"]
    return ["utf-8"]


def _mostly_utf8(data: bytes) -> str | None:
    """UTF-8 into which another program has written a few bytes."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 6 * stray.subn("", text)[1] > beyond_ascii:
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _surprise(words: list[bytes], encoding: str) -> float:
    prior, model = _MODELS[encoding]
    texts = [word[:_LONGEST_WORD].decode(encoding, "replace") for word in words]
    # Every model pays for ASCII alike, since some take it as half of a character.
    plain = sum(4.5 if c.isalpha() else 7 for text in texts for c in text if c.isascii())
    misspelt = sum(len(_MISSPELT.findall(text)) for text in texts)
    return prior + plain + 6 * misspelt + model(texts)


def _neighbours(texts: list[str]) -> list[tuple[str, str, str]]:
    """Each character beyond ASCII, between the one before it and the one after it."""
    padded = (f" {text} " for text in texts)
    return [
        (text[i - 1], text[i], text[i + 1])
        for text in padded
        for i in range(1, len(text) - 1)
        if not text[i].isascii()
    ]


def _is_latin(character: str) -> bool:
    return character.isascii() and character.isalpha()


def _without_units(texts: list[str]) -> tuple[list[str], float]:
    """The texts without the signs of units such as mm³ and °C, and the surprise of those."""
    replaced = [_UNIT_SIGN.subn(" ", text) for text in texts]
    return [text for text, _ in replaced], 3.0 * sum(count for _, count in replaced)


def _sign(before: str, sign: str, after: str) -> float:
    if sign not in _SIGNS:
        return _RARE
    if before.isalpha() and after.isalpha():
        return 9 if sign in "’–\u00a0" else 18
    return 8 if before.isascii() and after.isascii() else 14


def _case(before: str, letter: str, after: str) -> float:
    """Words are in lower case, in upper case, or have one capital first."""
    if letter.isupper() and (before.islower() or (before.isupper() and after.islower())):
        return 8
    if letter.islower() and letter != "ß" and _is_latin(after) and after.isupper():
        return 6
    return 1.5 if letter.isupper() else 0


def _latin(languages: dict[str, float], texts: list[str]) -> float:
    """Accented letters stand among plain ones, and come from the alphabet of one language."""
    texts, total = _without_units(texts)
    letters = []
    for before, letter, after in _neighbours(texts):
        if not letter.isalpha() or letter in "µªº":
            total += _sign(before, letter, after)
            continue
        if letter in "Øø" and not before.isalpha() and not after.isalpha():
            total += 5  # A diameter.
            continue
        letters.append(letter.lower()[0])
        total += _case(before, letter, after)
        if not (_is_latin(before) or _is_latin(after)):
            total += 2 if letter == "à" and (before + after).isascii() else 5
        if not before.isascii():
            total += 1.5

    def in_alphabet(alphabet: str) -> float:
        ranks = (alphabet.find(letter) for letter in letters)
        return sum(15 if rank < 0 else 3.5 + math.log2(rank + 2) for rank in ranks)

    return total + min(prior + in_alphabet(alphabet) for alphabet, prior in languages.items())


def _cyrillic(texts: list[str]) -> float:
    """Cyrillic letters stand among their own kind, and vowels alternate with consonants."""
    texts, total = _without_units(texts)
    for before, letter, after in _neighbours(texts):
        rank = common.CYRILLIC.find(letter.lower())
        if rank < 0:
            total += _sign(before, letter, after)
            continue
        total += 3.3 + 0.15 * rank + _case(before, letter, after)
        total += 7 * (_is_latin(before) + _is_latin(after))
        if before.isascii():
            total += 8 if letter in "ьъыйЬЪЫ" else 2
        elif before.isalpha():
            vowels = sum(c.lower() in common.CYRILLIC_VOWELS for c in (before, letter))
            total += (0.7, -0.7, 1.7)[vowels]
    return total


def _syllable(hangul: str) -> float:
    """A Korean syllable is as usual as its two or three letters are."""
    rare = sum(letter not in common.JAMO for letter in unicodedata.normalize("NFD", hangul))
    return 11.5 + 3.5 * rare


def _east_asian(
    codec: str, frequent: str, ranges: list[tuple[int, int, float]], texts: list[str]
) -> float:
    """National standards put the characters in daily use into ranges of their own."""
    total = 0.0
    for before, character, after in _neighbours(texts):
        code = int.from_bytes(character.encode(codec, "ignore"))
        bits = next((bits for low, high, bits in ranges if low <= code <= high), _RARE)
        if "가" <= character <= "힣" and bits < _RARE:
            bits = _syllable(character)
        if character in frequent:
            bits = min(bits, math.log2(len(frequent)) + 0.5)
        elif character in _WIDE_SIGNS:
            bits = 9
        elif "ｦ" <= character <= "ﾟ":  # Half-width kana come in words.
            bits = 6.5 if "ｦ" <= before <= "ﾟ" else 11
        elif "！" <= character <= "～":
            bits = 12
        total += bits + 3 * (_is_latin(before) + (_is_latin(after) and after.islower()))
    return total


_Model = Callable[[list[str]], float]
_KANA = [(0x829F, 0x82F1, 7.0), (0x8340, 0x8396, 7.0), (0x815B, 0x815B, 5.0)]
_KANJI = [(0x889F, 0x9872, 13.5), (0x989F, 0xEAA4, 19.0)]
_HANZI = [(0xB0A1, 0xD7F9, 13.5), (0xD8A1, 0xF7FE, 17.5), (0xA1A1, 0xA9FE, 16.0)]
_BIG5 = [(0xA440, 0xC67E, 14.5), (0xC940, 0xF9D5, 20.0), (0xA140, 0xA3BF, 17.0)]
_HANGUL = [(0xB0A1, 0xC8FE, 15.0), (0xA1A1, 0xA9FE, 17.0)]
# For each code page: the surprise of meeting it at all, and the model of its text.
_MODELS: dict[str, tuple[float, _Model]] = {
    "cp1252": (0, partial(_latin, common.WESTERN)),
    "gb18030": (0, partial(_east_asian, "gb2312", common.SIMPLIFIED, _HANZI)),
    "cp1250": (1, partial(_latin, common.CENTRAL_EUROPEAN)),
    "cp1251": (1, _cyrillic),
    "cp932": (1, partial(_east_asian, "cp932", common.JAPANESE, _KANA + _KANJI)),
    "cp949": (3, partial(_east_asian, "euc-kr", common.KOREAN, _HANGUL)),
    "cp950": (2, partial(_east_asian, "cp950", common.TRADITIONAL, _BIG5)),
    "cp1254": (2.5, partial(_latin, common.TURKISH)),
    "koi8-r": (8, _cyrillic),
    "cp866": (8, _cyrillic),
}
