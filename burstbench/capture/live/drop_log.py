"""Counts the dropped samples in a live stream."""

from burstbench.capture.formats.sigmf_extension import MOST_CAPTURES, Drop
from burstbench.capture.source import Block


class DropLog:
    """Logs each jump in the blocks' indices. `count` is of drops, `samples` of samples lost."""

    def __init__(self) -> None:
        self.drops: list[Drop] = []
        self.count = 0
        self.samples = 0
        self.stop = 0

    def see(self, block: Block) -> Drop | None:
        """Take the next block. Returns the drop before it, if any."""
        drop = None
        if block.index > self.stop:
            drop = Drop(self.stop, block.index - self.stop, block.index_estimated)
            self.count, self.samples = self.count + 1, self.samples + drop.count
            if len(self.drops) < MOST_CAPTURES:
                self.drops.append(drop)
        self.stop = block.stop
        return drop
