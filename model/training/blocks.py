"""Blocks: factors on which only some series load, as in Bańbura, Giannone and Reichlin (2010)."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Mask
from model.data.variables import Variable
from model.ensemble.spec import Block

MIN_SERIES = 2  # a factor of one series would be its idiosyncratic term


def block_masks(blocks: Sequence[Block], variables: Sequence[Variable]) -> dict[str, Mask]:
    """Each block's series (n,), by its name. A block with too few of the `variables` has none."""
    masks = {block.name: np.array([block.holds(each) for each in variables]) for block in blocks}
    return {name: mask for name, mask in masks.items() if mask.sum() >= MIN_SERIES}


def block_notes(blocks: Sequence[Block], variables: Sequence[Variable]) -> list[str]:
    """A note for each block that `block_masks` leaves out."""
    kept = block_masks(blocks, variables)
    return [
        f"the block {name} has no factor: fewer than {MIN_SERIES} of its series are usable"
        for name, _ in blocks
        if name not in kept
    ]
