"""The exact search for changepoints: functional pruning over piecewise quadratics.

The state is the residual e = y − μ rather than the level μ. The search then sees only the rises of y
(its first differences), so no offset or earlier shift can cost it precision. A candidate set of
changepoints costs (e − mean)² / variance + cost, and is carried to the next sample by a Kalman update.
Only candidates that are the cheapest somewhere are kept.

A piecewise quadratic is a table with one row for each piece, from left to right, and the index of its
last row. Row 0 holds only the left end of the domain. The kernels share one file because Numba's cache
does not notice a change in another.
"""

import math

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, kernel

RIGHT, VARIANCE, MEAN, COST, HISTORY = range(5)  # a table's columns
TINY = 1e-300  # stands in for a zero divisor, where the limit is the right answer

Piece = tuple[float, float, float, float]  # variance, mean, cost, history
# The noise's correlation and innovation variance between two samples, the drift's share of the
# variance of their difference, and that variance's inverse. A change is a drift of infinite variance.
Link = tuple[float, float, float, float]


@kernel
def _link(correlation: float, innovation: float, drift: float, change: bool) -> Link:
    if change:
        return correlation, innovation, 1.0, 0.0
    precision = 1 / (drift + innovation)
    return correlation, innovation, drift * precision, precision


@kernel
def _advance(piece: Piece, rise: float, link: Link) -> Piece:
    """A candidate's cost at the next sample, minimised over the residual at this one."""
    variance, mean, cost, history = piece
    rho, innovation, share, precision = link
    shrink = 1 / (1 + precision * (1 - rho) ** 2 * variance)
    prediction_error = rise + (1 - rho) * mean
    weighted = precision * shrink * prediction_error
    return (
        shrink * (precision * innovation * variance + share * (rho * rho * variance + innovation)),
        rho * mean + (innovation - rho * (1 - rho) * variance) * weighted,
        cost + prediction_error * weighted,
        history,
    )


@kernel
def _crossings(first: Piece, second: Piece) -> tuple[float, float, bool]:
    """Two points, and whether `second` is the lower between them. The other is the lower outside."""
    a, b = second[0], first[0]  # The curvatures, when both pieces are multiplied by both variances.
    apart = second[1] - first[1]
    excess = (first[2] - second[2]) * a * b
    discriminant = a * b * apart * apart - (a - b) * excess
    if discriminant <= 0:
        return math.inf, math.inf, a < b or (a == b and excess <= 0)
    if a == b:
        return first[1] + apart / 2 - excess / (2 * b * apart), math.inf, apart > 0
    pivot = -(b * apart + math.copysign(math.sqrt(discriminant), apart))  # Neither root cancels.
    one, other = pivot / (a - b), (excess - b * apart * apart) / pivot
    return first[1] + min(one, other), first[1] + max(one, other), a < b


@kernel
def _piece(table: FloatArray, row: int) -> Piece:
    return table[row, VARIANCE], table[row, MEAN], table[row, COST], table[row, HISTORY]


@kernel
def _extend(table: FloatArray, last: int, piece: Piece, right: float) -> int:
    """Continue the function with `piece` as far as `right`. A full table overwrites its last row."""
    if right > table[last, RIGHT]:
        same = (
            (table[last, COST] == piece[2])
            & (table[last, MEAN] == piece[1])
            & (table[last, VARIANCE] == piece[0])
        )
        last = min(last + 1 - same, len(table) - 1)
        table[last, RIGHT] = right
        table[last, VARIANCE], table[last, MEAN], table[last, COST], table[last, HISTORY] = piece
    return last


@kernel
def _extend_by_lower(table: FloatArray, last: int, first: Piece, second: Piece, right: float) -> int:
    """Continue the function with the lower of two pieces. `first` wins a tie."""
    start, stop, second_inside = _crossings(first, second)
    outer, inner = (first, second) if second_inside else (second, first)
    last = _extend(table, last, outer, min(start, right))
    last = _extend(table, last, inner, min(stop, right))
    return _extend(table, last, outer, right)


@kernel
def _propagate(
    source: FloatArray, count: int, rise: float, link: Link, table: FloatArray, spare: FloatArray
) -> int:
    """Write into `table` the lower envelope of the pieces of `source`, advanced by one sample.

    A piece can win only at residuals whose best predecessor lies in its interval. Those images come in
    order and overlap little, so each is compared with just the tail of what is already written.
    """
    rho, innovation, share, precision = link
    rest = precision * innovation
    coupling = share * rho + rest
    stretch = 1 / (coupling if abs(coupling) > TINY else TINY)
    reach = source[count, RIGHT]
    last = 0
    for turn in range(count):
        row = turn + 1 if stretch > 0 else count - turn
        old = _piece(source, row)
        pull = share * innovation / old[0]
        slope = share * rho * rho + rest
        left, right = source[row - 1, RIGHT], source[row, RIGHT]
        one = stretch * (pull * (left - old[1]) + slope * left + rest * rise)
        other = stretch * (pull * (right - old[1]) + slope * right + rest * rise)
        low, high = min(one, other), min(max(one, other), reach)
        if turn == count - 1 and table[last, RIGHT] < reach:
            high = reach
        if high <= -reach:
            continue
        new = _advance(old, rise, link)
        end = last
        while last > 0 and table[last, RIGHT] > low:
            for column in range(HISTORY + 1):
                spare[last, column] = table[last, column]
            last -= 1
        for held in range(last + 1, end + 1):
            rival = _piece(spare, held)
            right = spare[held, RIGHT]
            last = _extend(table, last, rival, min(low, right))
            last = _extend_by_lower(table, last, rival, new, min(high, right))
            last = _extend(table, last, rival, right)
        last = _extend(table, last, new, high)
        if last == len(table) - 1:
            break
    return last


@kernel
def _collect(tree: IntArray, table: FloatArray, last: int) -> tuple[IntArray, int]:
    """Copy the changepoints that some piece still descends from into a tree with room to grow."""
    place = np.zeros(len(tree), np.int64)
    alive = 1
    for row in range(1, last + 1):
        node = int(table[row, HISTORY])
        while node and not place[node]:
            place[node] = 1
            alive += 1
            node = tree[node, 1]
    kept = np.zeros((2 * alive + 2 * len(table), 2), np.int64)
    size = 1
    for node in range(1, len(tree)):
        if place[node]:
            kept[size, 0] = tree[node, 0]
            kept[size, 1] = place[tree[node, 1]]
            place[node] = size
            size += 1
    for row in range(1, last + 1):
        table[row, HISTORY] = place[int(table[row, HISTORY])]
    return kept, size


@kernel
def search(
    rises: FloatArray, links: FloatArray, variance: float, beta: float, reach: float, work: FloatArray
) -> tuple[BoolArray, int]:
    """Find the cheapest set of changepoints.

    Args:
        rises: The differences of successive samples.
        links: For each rise, the noise's correlation, its innovation variance and the drift's variance.
        variance: The variance of the first residual.
        beta: The penalty for a change.
        reach: A bound on the size of every optimal residual.
        work: Four tables. The first receives the final cost, less its minimum.

    Returns:
        Which rises are changes, and the last row of the final cost: 0 if the tables were too small.
    """
    best, stay, jump, spare = work[0], work[1], work[2], work[3]
    for table in (best, stay, jump):
        table[0, RIGHT] = -reach
        table[0, COST] = math.nan
    full = len(best) - 1
    winner = 1
    last = _extend(best, 0, (variance, 0.0, 0.0, 0.0), reach)
    tree = np.zeros((1, 2), np.int64)  # A node is a change and the node before it. 0 is none.
    size = 1
    changes = np.zeros(len(rises), np.bool_)
    for t, rise in enumerate(rises):
        if size + full > len(tree):
            tree, size = _collect(tree, best, last)
        rho, innovation, drift = links[t, 0], links[t, 1], links[t, 2]
        stays = _propagate(best, last, rise, _link(rho, innovation, drift, False), stay, spare)
        jumps = _propagate(best, last, rise, _link(rho, innovation, drift, True), jump, spare)
        if max(stays, jumps) == full:
            return changes, 0
        last = 0
        i = 1
        j = 1
        while i <= stays and j <= jumps:
            right = min(stay[i, RIGHT], jump[j, RIGHT])
            changed = (jump[j, VARIANCE], jump[j, MEAN], jump[j, COST] + beta, -1 - jump[j, HISTORY])
            last = _extend_by_lower(best, last, _piece(stay, i), changed, right)
            i, j = i + (stay[i, RIGHT] == right), j + (jump[j, RIGHT] == right)
        if last == full:
            return changes, 0
        winner = 1
        for row in range(1, last + 1):
            if best[row, HISTORY] < 0:  # Only a change that survived gets a node.
                tree[size, 0] = t
                tree[size, 1] = -1 - best[row, HISTORY]
                best[row, HISTORY] = size
                size += 1
            if best[row, COST] < best[winner, COST]:
                winner = row
        least = best[winner, COST]
        for row in range(1, last + 1):
            best[row, COST] -= least
    node = int(best[winner, HISTORY])
    while node:
        changes[tree[node, 0]] = True
        node = tree[node, 1]
    return changes, last


@kernel
def smooth(
    rises: FloatArray, links: FloatArray, variance: float, changes: BoolArray
) -> tuple[FloatArray, FloatArray, float]:
    """Given the changes: the best residuals, the variance of each rise in them, and the unpenalised cost."""
    n = len(rises)
    residuals = np.zeros(n + 1)
    variances = np.empty(n + 1)
    piece = (variance, 0.0, 0.0, 0.0)
    variances[0] = variance
    for t in range(n):
        piece = _advance(piece, rises[t], _link(links[t, 0], links[t, 1], links[t, 2], changes[t]))
        variances[t + 1] = piece[0]
        residuals[t + 1] = piece[1]
    later = variances[n]
    for t in range(n - 1, -1, -1):
        rho, innovation, share, precision = _link(links[t, 0], links[t, 1], links[t, 2], changes[t])
        pull = share * innovation / variances[t]
        rest = precision * innovation
        total = pull + share * rho * rho + rest
        gain = (share * rho + rest) / total
        own = share * innovation / total
        residuals[t] = (pull * residuals[t] - rest * rises[t]) / total + gain * residuals[t + 1]
        variances[t] = (1 - gain) ** 2 * later + own
        later = gain * gain * later + own
    return residuals, variances[:n], piece[2]
