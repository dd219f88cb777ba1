"""ZIP archives, unpacked within the limits into the upload's own folder."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from dataflows import limits
from dataflows.errors import UnreadableFile
from dataflows.progress import Progress
from dataflows.readers import formats
from dataflows.readers.sheets import File, Upload

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError)


@contextmanager
def opened(file: File) -> Iterator[zipfile.ZipFile]:
    """Open an archive or workbook, and refuse one that is damaged, encrypted or packed in an unusual way.

    Its members are safe to read: none yields more than its stated size.
    """
    try:
        archive = zipfile.ZipFile(file.path)
    except (*DAMAGE, ValueError, OSError):
        raise damaged(file) from None
    with archive:
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise UnreadableFile(f"{file.name} is protected by a password. Upload it without one.")
            if member.header_offset < 0:
                raise damaged(file)
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise UnreadableFile(
                    f"{file.name} is compressed with Deflate64 or another method that cannot be read. "
                    "Upload its content unpacked, or pack it again with the method Deflate."
                )
        yield archive


def damaged(file: File) -> UnreadableFile:
    """Return the error for an archive that cannot be unpacked."""
    return UnreadableFile(f"{file.name} is truncated or damaged: it cannot be unpacked. Upload it again.")


class Unpacker:
    """Unpacks an uploaded archive, and the archives within it.

    It counts across them all, so that the limits hold for the upload as a whole.
    """

    def __init__(self, upload: Upload, archive: File, progress: Progress) -> None:
        self.upload, self.archive, self.progress = upload, archive, progress
        self.members = self.promised = self.written = 0

    def files(self) -> list[File]:
        return list(self._unpack(self.archive, "", 1))

    def _unpack(self, file: File, prefix: str, depth: int) -> Iterator[File]:
        if depth > limits.ARCHIVE_NESTING:
            raise UnreadableFile(
                f"{self.archive.name} has archives nested more than {limits.ARCHIVE_NESTING} deep, "
                "which is the limit. Pack the files into one ZIP."
            )
        with opened(file) as archive:
            members = [member for member in archive.infolist() if not _is_litter(member)]
            self._admit(members)
            for member in sorted(members, key=lambda member: member.filename):
                path = self.upload.scratch()
                name = prefix + member.filename.replace("\\", "/")
                try:
                    with archive.open(member) as packed, path.open("wb") as unpacked:
                        while chunk := packed.read(1 << 23):
                            self.written += unpacked.write(chunk)
                            self.progress(self.written / self.promised, f"Unpacking {name}")
                except DAMAGE:
                    raise damaged(file) from None
                found = File(path, name, formats.sniff(path))
                if found.format == formats.ZIP:
                    yield from self._unpack(found, f"{name}/", depth + 1)
                    path.unlink()
                else:
                    yield found

    def _admit(self, members: list[zipfile.ZipInfo]) -> None:
        """Refuse these members if they would take the upload past a limit."""
        name = self.archive.name
        size = sum(member.file_size for member in members)
        self.members += len(members)
        self.promised += size
        if self.members > limits.ARCHIVE_MEMBERS:
            raise UnreadableFile(f"{name} holds more than {limits.ARCHIVE_MEMBERS:,} files, the limit.")
        limits.check_bytes(f"Unpacked, {name}", self.promised, limits.UNPACKED_BYTES, "Upload it in parts.")
        for member in members:
            limits.check_bytes(f"{member.filename} in {name}", member.file_size, limits.FILE_BYTES)
        packed = self.archive.path.stat().st_size
        if self.promised > max(limits.PACKING_RATIO_FROM, limits.PACKING_RATIO * packed):
            raise UnreadableFile(
                f"{name} would unpack to {limits.size(self.promised)}, more than {limits.PACKING_RATIO} "
                "times its size, which is the limit. Upload its content unpacked."
            )
        if size > shutil.disk_usage(self.upload.folder).free:
            raise UnreadableFile(
                f"The server has no room to unpack {name} ({limits.size(size)}). Tell its operator."
            )


def _is_litter(member: zipfile.ZipInfo) -> bool:
    """Tell whether a member is a folder, or what macOS, Windows and Excel leave beside the real files."""
    path = PurePosixPath(member.filename.replace("\\", "/"))
    hidden = path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini")
    return not path.name or member.filename.endswith(("/", "\\")) or hidden or "__MACOSX" in path.parts
