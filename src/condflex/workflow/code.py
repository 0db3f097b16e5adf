"""Fingerprints of the library code behind each step.

Snakemake does not look into imported modules. Each rule therefore takes a fingerprint as a
parameter, and reruns when another condflex would compute its result.
"""

import hashlib
from functools import cache

from condflex.paths import PACKAGE
from condflex.version import __version__


@cache
def fingerprint(*parts: str) -> str:
    """Of the version and the given files or folders of the package."""
    digest = hashlib.sha256(__version__.encode())
    for part in parts:
        root = PACKAGE / part
        for path in sorted(root.rglob("*")) if root.is_dir() else [root]:
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
