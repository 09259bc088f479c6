"""Addresses, which stand where a path could."""

import re
from pathlib import PurePosixPath
from urllib.parse import unquote


def is_address(name: str) -> bool:
    """Whether a file is to be fetched."""
    return bool(re.match(r"(?i)(https?|osdf)://", name))


def file_name(name: str) -> str:
    """The last part of a path or address."""
    if not is_address(name):
        return PurePosixPath(name).name
    return re.sub(r"[^\w.+-]|^\.", "_", PurePosixPath(unquote(re.split("[?#]", name)[0])).name)
