"""Multifrontal elimination: threads take subtrees of their own, then share the large fronts at the top."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from truncbench._contracts import Floats, Indices

from . import _dense, _sweeps
from ._chain import Chain, Trapped
from ._machine import require_memory, serial_blas, thread_count
from ._plan import WIDEST_PANEL, Entries, lay_out, sort_entries
from ._tree import Tree

_SOLVE_BYTES_A_STATE = 300
"""What a method's vectors take beside the factors."""


class Fronts:
    """The factors of all blocks but the tree's root; a jump to a state outside the tree kills."""

    def __init__(self, chain: Chain, tree: Tree, position: Indices) -> None:
        self.order = tree.order
        entries, additions = sort_entries(chain, tree, position)
        self._layout = layout = lay_out(tree, entries, thread_count())
        self.roundings = layout.roundings + 2.0 * additions
        size, stored = len(tree.order), int(layout.plan.panel_offset[-1])
        self.nbytes = 8 * stored
        require_memory(
            self.nbytes + max(8 * layout.workspace, _SOLVE_BYTES_A_STATE * size), f"Factorising {size:,} states"
        )
        self._factors, work = np.empty(stored), np.empty(layout.workspace)
        with serial_blas(), ThreadPoolExecutor(max(1, len(layout.lanes) - 1)) as pool:
            self._eliminate(entries, work, pool)
        kept = size - int(tree.starts[-2])
        self.root = work[layout.plan.front_offset[-1] :][: kept * (kept + 1)].reshape(kept, kept + 1).copy()
        """The root's front: the scaled rates between its states, returns included, and then their kill rates."""

    def _eliminate(self, entries: Entries, work: Floats, pool: ThreadPoolExecutor) -> None:
        layout, plan, factors = self._layout, self._layout.plan, self._factors
        threads = len(layout.lanes)
        local = np.empty((threads, len(self.order)), np.int32)
        places = np.empty((threads, layout.largest_front + 32), np.int64)
        scratch = np.empty((threads, WIDEST_PANEL * (WIDEST_PANEL + 8) + 8))
        scratch = scratch[:, -scratch.ctypes.data % 64 // 8 :]

        def together(task: Callable[..., int | None], *arguments: int) -> None:
            others = [pool.submit(task, thread, *arguments) for thread in range(1, threads)]
            for trapped in [task(0, *arguments), *(other.result() for other in others)]:
                check(trapped)

        def check(trapped: int | None) -> None:
            if trapped is not None and trapped >= 0:
                raise Trapped(int(self.order[trapped]))

        def own_subtrees(t: int) -> int:
            lane = layout.lanes[t]
            return _dense.eliminate_fronts(plan, entries, work, factors, lane, local[t], places[t], scratch[t])

        def assemble(t: int, block: int) -> None:
            _dense.assemble(plan, entries, work, block, local[t], places[t], t, threads)

        def apply(t: int, block: int, panel: int) -> None:
            _dense.apply_panel(plan, work, factors, block, panel, t, threads)

        together(own_subtrees)
        for block in layout.shared.tolist():
            together(assemble, block)
            for panel in range(plan.panel_starts[block], plan.panel_starts[block + 1]):
                check(_dense.invert_panel(plan, work, factors, block, panel, scratch[0]))
                together(apply, block, panel)

    def solve(self, x: Floats, left: bool) -> None:
        near, far = np.empty(WIDEST_PANEL * x.shape[1]), np.empty((self._layout.largest_front + 1) * x.shape[1])
        with serial_blas():
            _sweeps.solve(self._layout.plan, self._factors, x, left, near, far)
