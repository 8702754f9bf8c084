"""Opens an XDF file that may be packed: by gzip, or by zlib as MATLAB's `.xdfz` are."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

UNPACKING_ERRORS = (EOFError, gzip.BadGzipFile, zlib.error)
_GZIP_MAGIC = b"\x1f\x8b"
_PIECE_BYTES = 2**16


def open_bytes(path: Path) -> io.BufferedIOBase:
    with path.open("rb") as file:
        head = file.read(2)
    if head == _GZIP_MAGIC:
        return gzip.open(path)
    # A zlib stream names its method in four bits, and its two first bytes divide by 31.
    if len(head) == 2 and head[0] & 0x0F == zlib.DEFLATED and int.from_bytes(head) % 31 == 0:
        return io.BufferedReader(_Inflating(path))
    return path.open("rb")


class _Inflating(io.RawIOBase):
    """As gzip's reader does, it seeks backwards by starting again."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        self._restart()

    def _restart(self) -> None:
        self._file.seek(0)
        self._inflater, self._at = zlib.decompressobj(), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while len(buffer) and not data and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(_PIECE_BYTES)
            data = self._inflater.decompress(packed, len(buffer))
            if not packed and not data:
                raise EOFError
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        wanted = offset + self._at * (whence == io.SEEK_CUR)
        if wanted < self._at:
            self._restart()
        while self._at < wanted and self.read(min(wanted - self._at, _PIECE_BYTES)):
            pass
        return self._at

    def close(self) -> None:
        self._file.close()
        super().close()
