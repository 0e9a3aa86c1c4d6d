"""The files that a page has been given. Each page has a folder of its own, which ends with the server."""

import io
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path

from reloptim.core.errors import InputError, quoted

MAX_BYTES = 100_000_000
MAX_TOTAL_BYTES = 1_000_000_000
MAX_FILES = 50
_MAX_NAME_BYTES = 150
# What Windows forbids in a name, or takes for a device.
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f-\x9f<>:"|?*\ud800-\udfff\u2028\u2029\u202a-\u202e\u2066-\u2069]')
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\..*)?", re.IGNORECASE)


def plain_name(name: str) -> str:
    """A file's name without its folders, as every system can store it."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    plain = _FORBIDDEN.sub("_", last).encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").strip(". ")
    return f"_{plain}" if not plain or _DEVICE.fullmatch(plain) else plain


def store(folder: Path, name: str, content: bytes) -> list[str]:
    """Keep a file, or those in a zip, and return the names that they now have."""
    files = _unpacked(name, content) if name.lower().endswith(".zip") else {plain_name(name): content}
    if len({*files, *(path.name for path in folder.iterdir())}) > MAX_FILES:
        raise InputError(f"a page holds at most {MAX_FILES} files. Start again, and add only those needed.")
    held = sum(path.stat().st_size for path in folder.parent.glob("*/*"))
    if held + sum(map(len, files.values())) > MAX_TOTAL_BYTES:
        raise InputError(
            f"the pages hold their limit of {MAX_TOTAL_BYTES // 10**6:,} MB. Restart reloptim serve."
        )
    for plain, data in files.items():
        (folder / plain).write_bytes(data)
    return list(files)


def _unpacked(name: str, content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [
                member
                for member in archive.infolist()
                if not member.is_dir() and not re.search(r"(^|/)(__MACOSX|\.\w)", member.filename)
            ]
            if len(members) > MAX_FILES or sum(member.file_size for member in members) > MAX_BYTES:
                raise InputError(
                    f"{quoted(name)} holds more than {MAX_FILES} files or {MAX_BYTES // 10**6} MB. "
                    "Unpack it, and add only the files needed."
                )
            files = {plain_name(member.filename): _content(archive, member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError):
        raise InputError(f"{quoted(name)} is damaged or locked. Unpack it, and add its files.") from None
    if not files or len({plain.lower() for plain in files}) < len(members):
        raise InputError(f"{quoted(name)} holds no file, or two of one name. Add the files themselves.")
    return files


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Only deflate unpacks a bounded amount at a time, whatever size the archive claims."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    with archive.open(member) as stream:
        return stream.read(member.file_size)
