"""Bursts of -10 dBFS at 0.2, 0.5 and 0.8 s after 14:05 in Japan."""

import json
from functools import cache

from tests.capture.formats.files import put, sigmf_meta
from tests.signals import encode, fsk, noise, scene

RATE_HZ = 250_000
STARTED = "2025-06-30T05:05:00Z"


@cache
def samples():
    sent = [(at, fsk(0.02, RATE_HZ, 10e3, -10)) for at in (0.2, 0.5, 0.8)]
    return encode(scene(noise(1, RATE_HZ, -42), RATE_HZ, *sent), "cs16")


def recording(folder, annotations=(), captures=None, **fields):
    first = {"core:sample_start": 0, "core:frequency": 433.92e6, "core:datetime": STARTED}
    fields = {"burstbench:utc_offset_s": 9 * 3600} | fields
    meta = json.loads(sigmf_meta(captures=captures or [first], **fields))
    meta["annotations"] = list(annotations)
    return put(folder, {"lap.sigmf-meta": json.dumps(meta).encode(), "lap.sigmf-data": samples()})


def mark(time_s, **fields):
    index = round(time_s * RATE_HZ)
    return {"core:sample_start": index, "burstbench:mark": {"global_index": index, **fields}}
