"""Cutting a VCF line's samples down to one field, with a mark for what the others say of it."""

import numpy as np

from qtlscan.core.arrays import compiled
from qtlscan.io.tables.split import Bytes

NO_READS = "!"
"""Ends a call whose depth and quality are both 0, as some callers write 0/0 for no call."""
NO_QUALITY = "~"
"""Ends a call whose depth is 0, and that has no quality."""
PLOIDY = "@"
"""Stands between a dosage and the number of its call's alleles, unless that is two."""
_NO_READS, _NO_QUALITY, _PLOIDY = map(ord, (NO_READS, NO_QUALITY, PLOIDY))
_TAB, _COLON, _DOT, _COMMA, _ZERO, _SLASH, _BAR = b"\t:.,0/|"


def one_field(samples: bytes, keys: list[bytes], wanted: bytes) -> bytes:
    """`keys` are those of the line's FORMAT, and `wanted` is GT or DS."""

    def place(*names: bytes) -> int:
        return next((keys.index(name) for name in names if name in keys), len(keys))

    none, is_call = len(keys), wanted == b"GT"
    is_imputed = place(b"GQ") == none != place(b"DS", b"GP")
    depth = place(b"DP", b"AD") if is_call and not is_imputed else none
    text = np.frombuffer(samples, np.uint8)
    call = none if is_call else place(b"GT")
    return bytes(_keep(text, len(keys), place(wanted), depth, place(b"GQ"), call))


@compiled
def _keep(text: Bytes, n_keys: int, wanted: int, depth: int, quality: int, call: int) -> Bytes:
    """A sample may drop its last fields, which are then missing, as is field number `n_keys`."""
    kept = np.empty(3 * len(text) + 4, np.uint8)
    starts, ends = np.zeros(n_keys + 1, np.int64), np.zeros(n_keys + 1, np.int64)
    size = field = start = 0
    for at in range(len(text) + 1):
        is_last = at == len(text) or text[at] == _TAB
        if not is_last and text[at] != _COLON:
            continue
        if field < n_keys:
            starts[field], ends[field] = start, at
        field, start = field + 1, at + 1
        if not is_last:
            continue
        for dropped in range(field, n_keys):
            starts[dropped] = ends[dropped] = 0
        if field <= wanted:
            kept[size], size = _DOT, size + 1
        for i in range(starts[wanted], ends[wanted]):
            kept[size], size = text[i], size + 1
        if _is_zero(text, starts[depth], ends[depth]):
            if _is_zero(text, starts[quality], ends[quality]):
                kept[size], size = _NO_READS, size + 1
            elif starts[quality] == ends[quality] or text[starts[quality]] == _DOT:
                kept[size], size = _NO_QUALITY, size + 1
        copies = 1
        for i in range(starts[call] + 1, ends[call]):
            copies += text[i] == _SLASH or text[i] == _BAR
        is_known = ends[call] > starts[call] and (copies > 1 or text[starts[call]] != _DOT)
        if is_known and copies != 2 and copies < 10:
            kept[size], kept[size + 1], size = _PLOIDY, _ZERO + copies, size + 2
        kept[size], size, field = _TAB, size + 1, 0
    return kept[: size - 1]


@compiled
def _is_zero(text: Bytes, start: int, end: int) -> bool:
    """Whether a field is 0, or a list such as 0,0."""
    at = start
    while at < end and (text[at] == _ZERO or text[at] == _COMMA):
        at += 1
    return start < at == end
