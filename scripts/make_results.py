"""Makes the packaged results that a study can name: python scripts/make_results.py

Each is `evaluate` of a device preset on the default receiver, less what a study does not read. Run
it again when the receiver or the mapping changes.
"""

import json

from burstbench import evaluate
from burstbench.files import write_atomically
from burstbench.report.render.json_csv import record
from burstbench.sharing.saved_result import PACKAGED
from burstbench.version import RESULT_SCHEMA, __version__

if __name__ == "__main__":
    for name in ("tpms", "fsk-fob", "ask-fob"):
        (result,) = evaluate(name).recordings
        document = {
            "schema": RESULT_SCHEMA,
            "burstbench_version": __version__,
            "device": record(result.device),
            "du": record(result.du, ("out_of_band",)),
            "merit": record(result.merit, ("points", "rhythms")),
        }
        write_atomically(PACKAGED / f"{name}.json", json.dumps(document, allow_nan=False) + "\n")
