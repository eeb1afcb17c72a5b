"""Write a file so that a reader, or a crash, finds the old content or the new and never a part."""

import os
import secrets
import shutil
from pathlib import Path

from connectors.errors import InputError, Origin


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path`, keeping its permissions and any symbolic link to it."""
    try:
        if path.exists() and not path.is_file():
            # A pipe or device, such as /dev/stdout, cannot be replaced.
            path.write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise InputError(
            f"cannot be written: {error.strerror}",
            remedy="Name a file in a folder that exists and that you may write to.",
            origin=Origin(str(path)),
        ) from error


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if path.exists():
                shutil.copymode(path, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
