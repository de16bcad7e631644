"""Numba's cache of compiled code, made safe: whatever is wrong with it only costs a compilation."""

import contextlib
import hashlib
import re
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, config, runtime

from ..digest import describes_loaded_code
from ..interrupts import uninterrupted

# A few environments may share one checkout, and should not keep evicting each other.
_DIGESTS_KEPT = 3
_DIGEST_IN_NAME = re.compile(r"_([0-9a-f]{8,})-\d+\.py\d+.*\.nb[ic]")


class DiskCache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        if not describes_loaded_code():
            return None
        with uninterrupted():
            # All that machine code needs. Numba would first load its whole library, in 0.3 s.
            runtime.rtsys.initialize(context)
            self._choose_file(signature, context.codegen())
            with contextlib.suppress(Exception):  # Damaged bytes can make pickle raise anything.
                return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not describes_loaded_code():
            return
        with uninterrupted(), contextlib.suppress(OSError):
            self._choose_file(signature, compiled.codegen)
            self.flush()  # The index may be damaged.
            self._save_overload(signature, compiled)
            _remove_stale_files(Path(self.cache_path))

    def _choose_file(self, signature: Any, codegen: Any) -> None:
        """One for each signature, compiler and processor.

        Numba tells those apart too, but numbers their files in a shared index. Two workers that
        save at once can take the same number, and then load each other's code.
        """
        compiler = numba.__version__, llvmlite.__version__, config.BOUNDSCHECK
        processor = codegen.magic_tuple()  # the system, the model and its instruction sets
        variant = hashlib.sha256(f"{signature} {compiler} {processor}".encode()).hexdigest()[:12]
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{variant}", source_stamp=variant
        )


def _remove_stale_files(folder: Path) -> None:
    """Keep the files of the digests that were written last. The folder is the package's own."""
    matches = ((path, _DIGEST_IN_NAME.search(path.name)) for path in folder.iterdir())
    digests = {path: match[1] for path, match in matches if match}
    if len(set(digests.values())) > _DIGESTS_KEPT:
        newest_first = sorted(digests, key=lambda path: path.stat().st_mtime, reverse=True)
        kept = list(dict.fromkeys(digests[path] for path in newest_first))[:_DIGESTS_KEPT]
        for path in newest_first:
            if digests[path] not in kept:
                path.unlink(missing_ok=True)
