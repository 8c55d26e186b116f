"""Drops the stale buffers that SoapySDR's HackRF module can hand over as new.

If a buffer arrives while another is being read, the module skips a place in its ring. What comes
out of that place is from the lap before, and no overflow is reported.
"""

import zlib
from collections import deque
from collections.abc import Iterator

from burstbench.capture.radios.drop_detection import Lost, Read


def without_stale(reads: Iterator[Read], ring_buffers: int, buffer_bytes: int) -> Iterator[Read]:
    """Noise never repeats, so a lone buffer that was seen before is stale.

    Several in a row are an input that does not change, and are passed on.
    """
    seen = deque([zlib.crc32(bytes(buffer_bytes))], 3 * ring_buffers)  # An unused place is zeros.
    candidate, repeating = None, False
    for read in reads:
        if isinstance(read, bytes):
            known = (checksum := zlib.crc32(read)) in seen
            seen.append(checksum)
            if candidate:
                yield candidate if known else Lost(len(candidate))
            candidate, repeating = read if known and not repeating else None, known
            if candidate:
                continue
        yield read
