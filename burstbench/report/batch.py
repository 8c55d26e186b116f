"""Batch `evaluate`: inputs run in parallel, get a page each, and resume after a stop."""

import hashlib
import os
import re
import signal
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from burstbench.errors import InputError
from burstbench.evaluation.evaluate.evaluate import Evaluation, evaluation_of
from burstbench.evaluation.evaluate.per_input import (
    Evaluated,
    EvaluationInput,
    EvaluationPlan,
    SkippedInput,
    evaluate_one,
    skipped,
)
from burstbench.progress import Progress, no_progress
from burstbench.report.checkpoint import checkpoint_text, from_checkpoint
from burstbench.report.fingerprint import fingerprint
from burstbench.report.folder import DETAILS, Run, Tell, intact, plots_of
from burstbench.report.output import to_json, view_of, write_files
from burstbench.threads import CORES_VARIABLE, cores

_CHECKPOINT = ".resume.json"
_MOST_WORKERS = 8  # Each takes about 400 MB.
_STAGE = "Evaluating"


@dataclass(frozen=True)
class Batch:
    """An evaluation, and how many of its inputs were resumed from an earlier run."""

    result: Evaluation
    resumed: int = 0


@dataclass(frozen=True)
class _Job:
    one: EvaluationInput
    plan: EvaluationPlan
    folder: Path
    fingerprint: str


@dataclass(frozen=True)
class _Done:
    saved: str
    told: Sequence[str]


def evaluate_batch(
    inputs: Sequence[EvaluationInput | SkippedInput],
    plan: EvaluationPlan,
    folder: Path,
    progress: Progress,
    tell: Tell,
) -> Batch:
    """Evaluate each input that has no valid checkpoint in `folder`, and write its page.

    The result holds no spectrograms and no sound, so that memory does not grow with them.
    """
    outcomes: dict[int, Evaluated | SkippedInput] = {}
    jobs: dict[int, _Job] = {}
    hashed: dict[str, Any] = {}
    for at, (one, name) in enumerate(zip(inputs, _folder_names(inputs), strict=True)):
        if isinstance(one, SkippedInput):
            outcomes[at] = one
            continue
        job = _Job(one, plan, folder / DETAILS / name, fingerprint(one, plan, hashed))
        if earlier := _checkpoint(job):
            outcomes[at] = earlier
        else:
            jobs[at] = job
    resumed = sum(isinstance(outcome, Evaluated) for outcome in outcomes.values())
    progress(_STAGE, len(outcomes), len(inputs))
    for (at, job), done in zip(jobs.items(), _run_all(list(jobs.values())), strict=True):
        if isinstance(done, str):
            outcomes[at] = skipped(job.one, done)
        else:
            outcomes[at] = _with_page(from_checkpoint(done.saved, job.fingerprint), job)
            for message in done.told:
                tell(message)
        progress(_STAGE, len(outcomes), len(inputs))
    return Batch(evaluation_of(outcomes[at] for at in sorted(outcomes)), resumed)


def numbered_plots(
    inputs: Sequence[EvaluationInput | SkippedInput],
    result: Evaluation,
    folder: Path,
    paths: Collection[str],
) -> dict[str, bytes]:
    """The plots of the pages of these `paths`, as du-1.png and so on by their place in `inputs`."""
    pages = {Path(item.page).parent.name for item in result.recordings if item.page}
    return {
        f"{plot}-{number}.png": image
        for number, (one, name) in enumerate(zip(inputs, _folder_names(inputs), strict=True), 1)
        if one.path in paths and name in pages
        for plot, image in plots_of(folder / DETAILS / name, _run_of(name)).items()
    }


def _run_of(page_folder: str) -> Run:
    return Run("evaluate", page_folder)


def _folder_names(inputs: Sequence[EvaluationInput | SkippedInput]) -> Iterator[str]:
    """Readable, safe on any system, and the same when other inputs come or go."""
    seen: dict[str, int] = {}
    for one in inputs:
        seen[one.path] = seen.get(one.path, 0) + 1
        marks = (
            [one.notes.get(key, "") for key in ("dut", "point")]
            if isinstance(one, EvaluationInput)
            else []
        )
        words = "-".join(filter(None, [*marks, Path(one.path).stem]))
        tag = hashlib.sha256(ascii((one.path, seen[one.path])).encode()).hexdigest()[:8]
        yield re.sub(r"[^\w-]+", "_", words)[:48] + f"-{tag}"


def _checkpoint(job: _Job) -> Evaluated | None:
    there = all((job.folder / name).is_file() for name in (_CHECKPOINT, "report.html"))
    if not (there and intact(job.folder)):
        return None
    item = from_checkpoint((job.folder / _CHECKPOINT).read_bytes(), job.fingerprint)
    return _with_page(item, job) if isinstance(item, Evaluated) else None


def _with_page(item: Evaluated, job: _Job) -> Evaluated:
    return replace(item, page=f"{DETAILS}/{job.folder.name}/report.html")


def _run(job: _Job) -> _Done | str:
    """Text is the reason why it could not be evaluated."""
    try:
        item = evaluate_one(job.one, job.plan, no_progress)
    except InputError as error:
        return str(error)
    except Exception as error:  # One file must not cost the day's others.
        return (
            f"burstbench failed on it ({error!r}). Evaluate it alone, and report what is printed."
        )
    result, saved = Evaluation((item,)), checkpoint_text(item, job.fingerprint)
    told: list[str] = []
    more, run = {_CHECKPOINT: saved.encode()}, _run_of(job.folder.name)
    write_files(view_of(result), to_json(result), job.folder, more, run, told.append)
    return _Done(saved, told)


def _run_all(jobs: Sequence[_Job]) -> Iterator[_Done | str]:
    workers = min(cores(), len(jobs), _MOST_WORKERS)
    if workers < 2:
        yield from map(_run, jobs)
        return
    import loky

    share = {CORES_VARIABLE: str(cores() // workers)}
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_exit_with_parent, initargs=(os.getpid(),), env=share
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


def _exit_with_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
