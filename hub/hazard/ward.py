"""Ward's clustering in memory that grows only with the number of points."""

import numpy as np

from ...core.arrays import Floats, Ints

EXACT_POINTS = 6000
_SAMPLE = 50_000
_CELLS_IN_SAMPLE = 4000


def ward_labels(points: Floats, count: int) -> Ints:
    """Cuts the tree at `count` clusters, or at fewer if the points are fewer.

    Beyond `EXACT_POINTS`, the points of each cell of a fine grid start as one cluster.
    """
    points = points - points.min(axis=0)
    cell_of = np.arange(len(points)) if len(points) <= EXACT_POINTS else _cells(points)
    sizes = np.bincount(cell_of).astype(float)
    centres = np.array([np.bincount(cell_of, axis) / sizes for axis in points.T])
    merges = sorted(_merges(centres, sizes), key=lambda merge: merge[0])
    root = list(range(len(sizes)))

    def root_of(item: int) -> int:
        while root[item] != item:
            root[item] = root[root[item]]
            item = root[item]
        return item

    free = sum(cost == 0 for cost, _, _ in merges)
    for _, kept, absorbed in merges[: max(len(sizes) - count, free)]:
        root[root_of(absorbed)] = root_of(kept)
    labels = np.unique([root_of(item) for item in range(len(sizes))], return_inverse=True)[1]
    return labels[cell_of]


def _cells(points: Floats) -> Ints:
    def keys(some: Floats, side: float) -> Ints:
        return np.asarray((some // side).astype(np.int64) @ 2 ** (21 * np.arange(some.shape[1])))

    sample = points[:: max(1, len(points) // _SAMPLE)]
    side = max(float(points.max()), 1e-9) / 8
    for _ in range(50):
        if len(np.unique(keys(sample, side / 1.2))) > _CELLS_IN_SAMPLE:
            break
        side /= 1.2
    return np.unique(keys(points, side), return_inverse=True)[1]


def _merges(centres: Floats, sizes: Floats) -> list[tuple[float, int, int]]:
    """The nearest-neighbour chain: two clusters that are each other's nearest can be merged."""
    centres, inverse_sizes = centres.copy(), 1 / sizes
    names, live = list(range(len(sizes))), len(sizes)
    merges: list[tuple[float, int, int]] = []
    chain: list[int] = []
    while live > 1:
        chain = chain or [0]
        last = chain[-1]
        offsets = centres[:, :live] - centres[:, last, None]
        costs = np.einsum("ij,ij->j", offsets, offsets) / (
            inverse_sizes[:live] + inverse_sizes[last]
        )
        costs[last] = np.inf
        nearest = int(costs.argmin())
        if len(chain) < 2 or costs[nearest] < costs[chain[-2]]:
            chain.append(nearest)
            continue
        merges.append((float(costs[chain[-2]]), names[chain[-2]], names[last]))
        kept, gone = sorted((chain.pop(), chain.pop()))
        share = inverse_sizes[kept] / (inverse_sizes[kept] + inverse_sizes[gone])
        centres[:, kept] += share * (centres[:, gone] - centres[:, kept])
        inverse_sizes[kept] *= 1 - share
        # The last live cluster fills the hole, so that the search stays short.
        live -= 1
        centres[:, gone], inverse_sizes[gone] = centres[:, live], inverse_sizes[live]
        names[gone] = names[live]
        chain = [gone if item == live else item for item in chain]
    return merges
