"""`evaluate` on many inputs: in parallel, each saved with a page of its own as soon as it ends."""

import hashlib
import os
import re
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from burstbench.capture.digest import sha256_of
from burstbench.errors import InputError
from burstbench.evaluation.evaluate.evaluate import Evaluation, gathered
from burstbench.evaluation.evaluate.one import (
    Evaluated,
    Input,
    Plan,
    Skipped,
    evaluate_one,
    skipped,
)
from burstbench.progress import Progress, no_progress
from burstbench.report.folder import DETAILS, intact
from burstbench.report.output import to_json, view_of, write_files
from burstbench.report.saved import fingerprint, restored, saved_text
from burstbench.threads import CORES_VARIABLE, cores

_SAVED = ".resume.json"
_MOST_WORKERS = 8  # Each takes about 400 MB.
_STAGE = "Evaluating"


@dataclass(frozen=True)
class Batch:
    result: Evaluation
    details: tuple[str, ...] = ()
    """The subfolders of DETAILS that belong to it."""
    resumed: int = 0


@dataclass(frozen=True)
class _Job:
    one: Input
    plan: Plan
    folder: Path
    causes: str


def evaluate_batch(
    inputs: Sequence[Input | Skipped], plan: Plan, folder: Path, progress: Progress
) -> Batch:
    """The result holds no spectrograms and no sound, so that memory does not grow with them."""
    outcomes: dict[int, Evaluated | Skipped] = {}
    jobs: dict[int, _Job] = {}
    speech = [sha256_of(path) for path in plan.merit_settings.speech] if plan.merit_settings else []
    for at, (one, name) in enumerate(zip(inputs, _folder_names(inputs), strict=True)):
        if isinstance(one, Skipped):
            outcomes[at] = one
            continue
        read = getattr(one.given, "info", one.given), getattr(one.given, "layout", None)
        causes = fingerprint(
            plan, speech, one.sha256, one.eirp_dbm, read[0], getattr(read[1], "captures", ())
        )
        job = _Job(one, plan, folder / DETAILS / name, causes)
        if earlier := _saved(job):
            outcomes[at] = earlier
        else:
            jobs[at] = job
    resumed = sum(isinstance(outcome, Evaluated) for outcome in outcomes.values())
    progress(_STAGE, len(outcomes), len(inputs))
    for (at, job), reason in zip(jobs.items(), _run_all(list(jobs.values())), strict=True):
        done = None if reason else _saved(job)
        outcomes[at] = done or skipped(job.one, reason or f"{job.folder} changed while it ran.")
        progress(_STAGE, len(outcomes), len(inputs))
    result = gathered(outcomes[at] for at in sorted(outcomes))
    details = tuple(Path(item.page or "").parent.name for item in result.recordings)
    return Batch(result, details, resumed)


def _folder_names(inputs: Sequence[Input | Skipped]) -> Iterator[str]:
    """Readable, safe on any system, and the same when other inputs come or go."""
    seen: dict[str, int] = {}
    for one in inputs:
        seen[one.path] = seen.get(one.path, 0) + 1
        marks = (
            [one.notes.get(key, "") for key in ("dut", "point")] if isinstance(one, Input) else []
        )
        words = "-".join(filter(None, [*marks, Path(one.path).stem]))
        tag = hashlib.sha256(ascii((one.path, seen[one.path])).encode()).hexdigest()[:8]
        yield re.sub(r"[^\w-]+", "_", words)[:48] + f"-{tag}"


def _saved(job: _Job) -> Evaluated | None:
    if not ((job.folder / _SAVED).is_file() and intact(job.folder)):
        return None
    item = restored((job.folder / _SAVED).read_bytes(), job.causes)
    if not isinstance(item, Evaluated):
        return None
    return replace(item, page=f"{DETAILS}/{job.folder.name}/report.html")


def _run(job: _Job) -> str | None:
    """The reason, if it could not be evaluated."""
    try:
        item = evaluate_one(job.one, job.plan, no_progress)
    except InputError as error:
        return str(error)
    except Exception as error:  # One file must not cost the day's others.
        return (
            f"burstbench failed on it ({error!r}). Evaluate it alone, and report what is printed."
        )
    result, more = Evaluation((item,)), {_SAVED: saved_text(item, job.causes).encode()}
    write_files(view_of(result), to_json(result), job.folder, more)
    return None


def _run_all(jobs: Sequence[_Job]) -> Iterator[str | None]:
    workers = min(cores(), len(jobs), _MOST_WORKERS)
    if workers < 2:
        yield from map(_run, jobs)
        return
    import loky

    share = {CORES_VARIABLE: str(cores() // workers)}
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_follow, initargs=(os.getpid(),), env=share
    )
    try:
        yield from pool.map(_run, jobs)
    except loky.BrokenProcessPool:
        raise InputError(
            "A worker was killed, perhaps for want of memory. What was finished is saved: start "
            f"again, with {CORES_VARIABLE}=1 set to take one file at a time."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
