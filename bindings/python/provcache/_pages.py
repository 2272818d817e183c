"""Large arrays that can prove, without being read, that nobody has written to them.

Such an array is a private mapping of a file in memory. Writing to a page of it makes the kernel copy
that page, and /proc/self/pagemap shows which pages are copies.
"""

from __future__ import annotations

import functools
import math
import mmap
import os
from collections.abc import Callable
from typing import Any

from ._science import address_of

LARGE_BYTES = 32 << 20

# The top byte of an entry of the page map.
_ENTRY_BYTES = 8
_PRESENT, _SWAPPED, _OF_A_FILE = 0x80, 0x40, 0x20


class _Pages(mmap.mmap):
    layout: dict[str, Any]  # of the array that it was made for


def new_array(shape: tuple[int, ...], dtype: Any, fill: Callable[[Any], object]) -> Any:
    """An array whose values `fill` writes, into the array that it is given."""
    import numpy

    size = math.prod(shape) * numpy.dtype(dtype).itemsize
    if size >= LARGE_BYTES and _writes_show():
        return _map_array(shape, dtype, size, fill)
    array = numpy.empty(shape, dtype)
    fill(array)
    return array


def _map_array(shape: tuple[int, ...], dtype: Any, size: int, fill: Callable[[Any], object]) -> Any:
    import numpy

    descriptor = os.memfd_create("provcache-array")
    try:
        os.ftruncate(descriptor, size)
        fill(numpy.ndarray(shape, dtype, mmap.mmap(descriptor, size)))
        pages = _Pages(descriptor, size, flags=mmap.MAP_PRIVATE)
    finally:
        os.close(descriptor)
    array = numpy.ndarray(shape, dtype, pages)
    pages.layout = array.__array_interface__
    return array


def is_untouched(value: Any) -> bool:
    """Whether it is a whole array from new_array(), and is just as it was made."""
    if type(value).__module__ != "numpy" or type(getattr(value, "base", None)) is not _Pages:
        return False
    if value.__array_interface__ != value.base.layout:
        return False

    size = -(-value.nbytes // mmap.PAGESIZE) * _ENTRY_BYTES
    try:
        with open("/proc/self/pagemap", "rb") as page_map:
            page_map.seek(address_of(value) // mmap.PAGESIZE * _ENTRY_BYTES)
            entries = page_map.read(size)
    except OSError:
        return False
    flags = set(entries[_ENTRY_BYTES - 1 :: _ENTRY_BYTES])
    has_copy = any(flag & (_PRESENT | _SWAPPED) and not flag & _OF_A_FILE for flag in flags)
    return len(entries) == size and not has_copy


@functools.cache
def _writes_show() -> bool:
    """Some sandboxes have no page map, or an empty one."""
    try:
        array = _map_array((mmap.PAGESIZE,), "uint8", mmap.PAGESIZE, lambda _: None)
    except (AttributeError, OSError):
        return False
    was_untouched = is_untouched(array)
    array[0] = 1
    return was_untouched and not is_untouched(array)
