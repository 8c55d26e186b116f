"""Scores `analyze` on recordings and random scenes: right, wrong but flagged, or silently wrong.

    python -m benchmarks.detector_score [FOLDER] [--only NAME ...] [--seeds N] [--unseen]

FOLDER holds corpus/, awkward/ and recordings/; by default it is the parent of
BURSTBENCH_RECORDINGS. Without one, only the scenes are scored. NAME is any part of "set/case".
"""

import argparse
import ast
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import burstbench
from benchmarks.judge import recorded
from benchmarks.judge.scenes import scenes
from benchmarks.judge.truth import RIGHT, VERDICTS, Case, judge

RECORDED_SETS = (recorded.plain, recorded.hard, recorded.awkward, recorded.recordings)
_FIRST_UNSEEN_SEED = 2000


def score(name: str, cases: Iterable[Case], only: list[str]) -> Counter[str]:
    """Count the verdicts, and print each case that is wrong."""
    counts: Counter[str] = Counter()
    for case in cases:
        if any(part in f"{name}/{case.name}" for part in only):
            verdict, faults = judge(case)
            counts[verdict] += 1
            if verdict != RIGHT:
                print(f"{verdict}: {name}/{case.name}: {faults}", flush=True)
    return counts


def size(folder: Path) -> tuple[int, int]:
    """Its lines, and its thresholds: the module-level names that are given a written number."""
    texts = [path.read_text() for path in folder.rglob("*.py")]
    thresholds = sum(
        sum(isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store) for part in parts)
        for text in texts
        for node in ast.parse(text).body
        if isinstance(node, ast.Assign | ast.AnnAssign)
        for parts in [list(ast.walk(node))]
        if any(isinstance(p, ast.Constant) and type(p.value) in (int, float) for p in parts)
    )
    return sum(text.count("\n") for text in texts), thresholds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    beside = os.environ.get("BURSTBENCH_RECORDINGS")
    parser.add_argument("folder", nargs="?", type=Path, default=beside and Path(beside).parent)
    parser.add_argument("--only", nargs="+", default=[""], metavar="NAME")
    parser.add_argument("--seeds", type=int, default=6, help="scenes of each kind")
    parser.add_argument("--unseen", action="store_true", help="seeds not used in development")
    args = parser.parse_args()
    first = _FIRST_UNSEEN_SEED * args.unseen
    sets = {cases.__name__: cases(args.folder) for cases in RECORDED_SETS if args.folder}
    sets["scenes"] = scenes(range(first, first + args.seeds))
    scores = {name: score(name, cases, args.only) for name, cases in sets.items()}
    scores["all"] = sum(scores.values(), Counter())
    print(f"\n{'':12}" + "".join(f"{verdict:>19}" for verdict in VERDICTS))
    for name, counts in scores.items():
        print(f"{name:12}" + "".join(f"{counts[verdict]:19}" for verdict in VERDICTS))
    for part in ("dsp/detect", "analysis"):
        lines, thresholds = size(Path(burstbench.__file__).parent / part)
        print(f"{part}: {lines} lines, {thresholds} named thresholds")


if __name__ == "__main__":
    main()
