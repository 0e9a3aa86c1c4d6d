"""Text files as people save them: any usual encoding, any line ending."""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from reloptim.core.errors import InputError, Place, quoted
from reloptim.io.paths import check_readable

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
# The accented letters of the languages that each Latin code page serves.
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâæçéèêëîïôœùûü", "áéíñóúü¿¡", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşüâî",),
}
# Signs that belong to no language. Some are letters in another code page, so they must not precede one.
_SIGNS = re.compile(r"[€°µ§©®±×–—‘’“”„«»…\xa0]|[£¥²³¹¼½¾ºªØø](?![^\W\d_])(?<![^\W\d_]{2}.)")
_SAMPLE_BYTES = 1 << 16
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, refused unread when it is larger than `max_bytes`."""
    check_readable(path)
    place = Place(str(path))
    try:
        if path.is_dir():
            raise InputError("this is a folder. Give the path of a file.", place)
        content = b""
        size = path.stat().st_size
        too_large = size > max_bytes
        if not too_large:
            with path.open("rb") as file:
                # A read reserves all the memory that it asks for. Only a pipe or a growing file has more.
                content = file.read(size + 1)
                if len(content) > size:
                    content += file.read(max_bytes - size)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.", place) from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.", place) from None
    if too_large or len(content) > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes / 1e6:g} MB. Split it.", place)
    return content


def decode(
    content: bytes,
    place: Place,
    encoding: str | None = None,
    *,
    padded: bool = False,
    warn: Callable[[str, str], None] | None = None,
) -> str:
    """Decode `content`, with every line ending turned into a line feed.

    `padded` allows the NUL characters that fixed-width exports leave after a text. `warn` is given a
    code page that was guessed, and a sentence that says so.
    """
    try:
        text = content.decode(encoding) if encoding else _detect_and_decode(content, warn)
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.", place) from None
    except UnicodeError:
        fault = f"is not in the encoding {encoding!r}" if encoding else "is damaged or is not text"
        raise InputError(f"the file {fault}. Save it again as UTF-8.", place) from None
    if padded and not _CONTROLS.search(text, 0, _SAMPLE_BYTES):
        text = text.replace("\0", "")
    if "\0" in text:
        raise InputError("this is not a text file. Save it as plain text in UTF-8.", place)
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _detect_and_decode(content: bytes, warn: Callable[[str, str], None] | None) -> str:
    encoding = detect_encoding(content)
    if encoding in ("utf-8-sig", "cp1252"):
        # A file edited on two systems is UTF-8 but for a few Windows letters.
        text = content.decode("utf-8-sig", errors="surrogateescape")
        if encoding == "utf-8-sig" or re.search("[\x80-\udc7f]", text):
            return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252"), text)
    text = content.decode(encoding, errors="strict" if encoding.startswith("utf") else "replace")
    if warn and not encoding.startswith("utf"):
        words = re.findall(
            r"\w*[^\x00-\x7f]\w*",
            "\n".join(re.findall(r".{0,20}[^\x00-\x7f].{0,20}", text[:_SAMPLE_BYTES])[:3]),
        )
        example = f", as in {quoted(max(words, key=len), 30)}" if words else ""
        warn(encoding, f"The file is not UTF-8, and was read as {encoding}{example}.")
    return text


def detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """The code page in which the words are spelt with the letters of one language.

    Statistical detectors misjudge a few accents among numbers, so they only get the other scripts.
    """
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    western = lines.decode("cp1252", errors="replace")
    is_other_script = any(
        sum(unicodedata.category(letter).startswith("L") for letter in run) >= 3
        for run in re.findall(r"[^\x00-\x7f]{4,}", western)
    )
    misfits = {page: _misfits(lines.decode(page, errors="replace"), page) for page in _ALPHABETS}
    latin = min(misfits, key=misfits.__getitem__)
    # Japanese begins its syllables with bytes that are signs in the Latin pages.
    if misfits[latin] > 1 and re.search(rb"(?:[\x82\x83][\x40-\xf1]){3}", lines):
        return "cp932"
    is_other_script |= misfits[latin] > 3 and 3 * misfits[latin] > sum(byte > 127 for byte in lines)
    if not is_other_script and (not misfits[latin] or "\ufffd" not in western):
        # A list of names from several Western countries fits no one language.
        return latin if not misfits[latin] or 2 * misfits[latin] < misfits["cp1252"] else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _misfits(text: str, page: str) -> int:
    """How many characters are foreign to the language that fits best."""
    counts = Counter(re.findall(r"[^\x00-\x7f]", _SIGNS.sub("", text)))
    return min(
        sum(count for letter, count in counts.items() if letter not in alphabet + alphabet.upper())
        for alphabet in _ALPHABETS[page]
    )
