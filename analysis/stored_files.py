"""Write the tests' small files of the current format: `python -m analysis.stored_files`.

They repeat the cases of the first format's files. Never rewrite those of a released format.
"""

from pathlib import Path

import vkflow
from vkflow.io.files import FORMAT_VERSION

STORED = Path(__file__).parents[1] / "tests" / "io" / "stored"


def main() -> None:
    folder = STORED / str(FORMAT_VERSION)
    folder.mkdir(exist_ok=True)
    for path in sorted((STORED / "1").glob("*.h5")):
        result = getattr(vkflow, path.stem)(vkflow.load(path).case)
        vkflow.save(result, folder / path.name, overwrite=True)


if __name__ == "__main__":
    main()
