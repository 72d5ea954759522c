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
        copies, n_alt = _alleles(text, starts[call], ends[call])
        is_dropped = field <= wanted or wanted == n_keys
        if is_dropped and n_alt >= 0:  # PLINK 2 drops a dosage that equals the call.
            n_alt, copies = (2 * n_alt, 2) if copies == 1 else (n_alt, copies)
            kept[size], size = _ZERO + n_alt, size + 1
        elif is_dropped:
            kept[size], size = _DOT, size + 1
        for i in range(starts[wanted], ends[wanted]):
            kept[size], size = text[i], size + 1
        if _is_zero(text, starts[depth], ends[depth]):
            if _is_zero(text, starts[quality], ends[quality]):
                kept[size], size = _NO_READS, size + 1
            elif starts[quality] == ends[quality] or text[starts[quality]] == _DOT:
                kept[size], size = _NO_QUALITY, size + 1
        is_known = ends[call] > starts[call] and (copies > 1 or text[starts[call]] != _DOT)
        if is_known and copies != 2 and copies < 10:
            kept[size], kept[size + 1], size = _PLOIDY, _ZERO + copies, size + 2
        kept[size], size, field = _TAB, size + 1, 0
    return kept[: size - 1]


@compiled
def _alleles(text: Bytes, start: int, end: int) -> tuple[int, int]:
    """How many a call has, and how many of them are ALT, or -1 unless all are 0 or 1."""
    copies, n_alt, n_ref = 1, 0, 0
    for at in range(start, end):
        copies += at > start and (text[at] == _SLASH or text[at] == _BAR)
        n_ref += text[at] == _ZERO
        n_alt += text[at] == _ZERO + 1
    return copies, n_alt if n_ref + n_alt == copies < 10 else -1


@compiled
def _is_zero(text: Bytes, start: int, end: int) -> bool:
    """Whether a field is 0, or a list such as 0,0."""
    at = start
    while at < end and (text[at] == _ZERO or text[at] == _COMMA):
        at += 1
    return start < at == end
