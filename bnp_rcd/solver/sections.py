"""A staircase to show, of a block whose bound may depend on its start."""

import numpy as np

from bnp_rcd.model.model import Model, Solution
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.fronts import Front
from bnp_rcd.staircases.staircase import Staircases


def lowest_staircase(data: Model, block: Block, best: Solution | None) -> Front:
    """The section of the block's surface at its start in the `best` plan. With no plan, the bounds for any start.

    A block does not pay for reused vehicles, so it may have only as many routes as that plan has vehicles.
    """
    surface, names, start = block.surface, list(data.graphs), 0.0
    if best is None:
        return block.staircases.front(by_count=False)
    for name in names[: names.index(block.names[0])]:
        start += data.graphs[name].timing(best.routes[name]).span_from(start) if name in best.routes else 0.0
    shifted = (np.maximum(layer.starts + own - start, 0) for own, layer in surface.layers.items() if own <= start)
    spans = np.unique(np.concatenate([surface.any_start.starts, *shifted]))
    bounds = np.column_stack([surface.at(start, span) for span in spans])
    return Staircases(spans, bounds[: best.count + 1] if data.fleet.reused else bounds).front(by_count=False)
