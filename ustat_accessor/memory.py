"""How much RAM this process can still take, and the refusal of work that needs more."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

# Less than this is not worth asking the system about.
_UNCHECKED_BYTES = 2**27
_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    """`what` is the subject of "needs", and `cure` is a sentence."""
    if n_bytes > _UNCHECKED_BYTES and n_bytes > (available := available_bytes()):
        raise ValueError(
            f"{what} needs about {as_size(n_bytes)} of memory, and {as_size(available)} is "
            f"available. {cure}"
        )


def as_size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{max(n_bytes, 0) / 1e6:.0f} MB"


def available_bytes() -> float:
    """The least that the machine, the process's own limits and its control groups allow."""
    return min(_free_on_machine(), *_left_by_process_limits(), *_left_by_control_groups(), math.inf)


def _free_on_machine() -> float:
    if "MemAvailable" in (sizes := _sizes(_PROC / "meminfo")):
        return sizes["MemAvailable"] + sizes.get("SwapFree", 0)
    # Other systems compress and page out freely, so only what exceeds the machine is hopeless.
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _left_by_process_limits() -> Iterator[float]:
    try:
        import resource
    except ImportError:  # Windows
        return
    used = _sizes(_PROC / "self/status")
    for kind, name in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - used.get(name, 0)


def _left_by_control_groups() -> Iterator[float]:
    """A limit may be set on the process's own group or on any above it."""
    for controller, path in re.findall(r"(?m)^\d+:(memory|):/(.*)$", _text(_PROC / "self/cgroup")):
        is_first_version = bool(controller)
        names = ("limit_in_bytes", "usage_in_bytes") if is_first_version else ("max", "current")
        for group in (Path(path), *Path(path).parents):
            folder = _CGROUPS / controller / group
            limit, used = (_text(folder / f"memory.{name}").strip() for name in names)
            if limit.isdecimal() and used.isdecimal():
                # Cached files count as used, but the kernel gives them up on demand.
                sizes, prefix = _sizes(folder / "memory.stat"), "total_" * is_first_version
                cached = sum(sizes.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
                yield int(limit) - int(used) + cached


def _sizes(path: Path) -> dict[str, int]:
    lines = re.findall(r"(?m)^(\w+):?\s+(\d+)( kB)?$", _text(path))
    return {name: int(size) * (1024 if unit else 1) for name, size, unit in lines}


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
