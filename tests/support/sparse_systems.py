"""Sparse linear problems whose verdicts follow from how they are built."""

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment

import feas


def stated(matrix, below, above, **domain):
    rows = feas.Linear(matrix=matrix, lower=below, upper=above)
    return feas.Problem(constraints=[rows], domain={"lower": -np.inf, **domain})


def scattered(height, width, each, seed=0):
    generator = np.random.default_rng(seed)
    places = np.arange(height).repeat(each), generator.integers(width, size=height * each)
    return scipy.sparse.csr_array((generator.normal(size=height * each), places), (height, width))


def incidence(tails, heads, nodes):
    places = np.append(tails, heads), np.tile(np.arange(len(tails)), 2)
    return scipy.sparse.csr_array((np.repeat([1.0, -1.0], len(tails)), places), (nodes, len(tails)))


def network(nodes, trapped):
    """Arcs with no capacity, of which none leaves the first third. `trapped` is supplied there."""
    generator, third = np.random.default_rng(0), nodes // 3
    tails = generator.integers(nodes, size=6 * nodes)
    heads = (tails + generator.integers(1, nodes, len(tails))) % nodes
    leaves = (tails < third) & (heads >= third)
    tails, heads = np.where(leaves, heads, tails), np.where(leaves, tails, heads)
    matrix = incidence(tails, heads, nodes)
    supply = matrix @ (generator.random(len(tails)) * ((tails < third) == (heads < third)))
    supply[[0, -1]] += trapped, -trapped
    return stated(matrix, supply, supply, lower=0)


def separated(height, width):
    """A x = b with x >= 0, where some y has Aᵀy > 0 and <y, b> < 0."""
    generator, matrix = np.random.default_rng(1), scattered(width, height, 5).T.tocsr()
    matrix = matrix[np.diff(matrix.indptr) > 0]
    y = generator.normal(size=matrix.shape[0])
    matrix = matrix * np.sign(matrix.T @ y)
    b = matrix @ generator.random(width)
    b -= 1.05 * (b @ y) / (y @ y) * y
    return stated(matrix, b, b, lower=0)


def differences(count, slack):
    """Free times with bounded differences. Three of the bounds form a cycle of this length."""
    generator = np.random.default_rng(2)
    tails = np.append([0, 1, 2], generator.integers(count, size=5 * count))
    heads = np.append([1, 2, 0], (tails[3:] + generator.integers(1, 40, 5 * count)) % count)
    matrix = incidence(tails, heads, count).T.tocsr()
    room = np.append([slack, 0, 0], 1 + generator.random(5 * count))
    return stated(matrix, -np.inf, matrix @ (5 * generator.random(count)) + room)


def assignment(side, level):
    """Doubly stochastic matrices whose cost is within `level` times the least."""
    cost = np.random.default_rng(3).random((side, side)) ** 0.5
    unit, ones = scipy.sparse.eye_array(side), np.ones((1, side))
    sums = [scipy.sparse.kron(unit, ones), scipy.sparse.kron(ones, unit)]
    matrix = scipy.sparse.vstack([*sums, cost.reshape(1, -1)], "csr")
    bound, ones = level * cost[linear_sum_assignment(cost)].sum(), np.ones(2 * side)
    return stated(matrix, np.append(ones, -np.inf), np.append(ones, bound), lower=0)


def heated_rod(count, power):
    """-u'' = f in [0, power], with cold ends and u >= 1 in the middle. That needs a power of 8."""
    second = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(count, count))
    matrix = scipy.sparse.hstack([second, -scipy.sparse.eye_array(count) / (count + 1) ** 2], "csr")
    lower, upper = np.repeat([-np.inf, 0], count), np.repeat([np.inf, power], count)
    lower[count // 2] = 1
    return stated(matrix * (count + 1), 0, 0, lower=lower, upper=upper)
