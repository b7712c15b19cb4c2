"""Pictures and exports on the disk, written whole and then moved into place."""

import os
from contextlib import suppress
from pathlib import Path

from vkflow.io.files import writing
from vkflow.io.paths import PathLike, sibling


def write_whole(path: PathLike, content: bytes) -> None:
    """Write a file so that a failure leaves whatever was at the path."""
    target = Path(os.path.realpath(path))
    draft = sibling(target, "draft")
    with writing(path):
        try:
            draft.write_bytes(content)
            os.replace(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink()
