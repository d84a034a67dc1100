"""One peer on one large system, in a process of its own: OR-Tools and highspy cannot share one.

It prints the seconds that the peer took, with a zero objective, and its point's largest violation.
"""

import sys
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse

TOLERANCE, THREADS = 1e-6, 2


def by_pdlp(matrix: Any, sides: np.ndarray, box: np.ndarray, seconds: float) -> np.ndarray:
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp

    program = pdlp.QuadraticProgram()
    program.objective_vector = np.zeros(matrix.shape[1])
    program.constraint_matrix = scipy.sparse.csc_matrix(matrix)
    program.constraint_lower_bounds, program.constraint_upper_bounds = sides
    program.variable_lower_bounds, program.variable_upper_bounds = box
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=THREADS)
    ending = settings.termination_criteria
    ending.time_sec_limit, ending.optimality_norm = seconds, solvers_pb2.OPTIMALITY_NORM_L_INF
    criteria = ending.detailed_optimality_criteria
    criteria.eps_optimal_primal_residual_absolute = TOLERANCE
    criteria.eps_optimal_primal_residual_relative = 0
    # Only a point is wanted, so it need not wait for its multipliers.
    criteria.eps_optimal_dual_residual_absolute = criteria.eps_optimal_objective_gap_absolute = 1e30
    return pdlp.primal_dual_hybrid_gradient(program, settings).primal_solution


def by_highs(
    solver: str, matrix: Any, sides: np.ndarray, box: np.ndarray, seconds: float
) -> np.ndarray:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    options = {"solver": solver, "threads": THREADS, "time_limit": seconds, "run_crossover": "off"}
    options |= {"primal_feasibility_tolerance": TOLERANCE, "kkt_tolerance": TOLERANCE}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(matrix.shape[1], *box)
    rows = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(matrix.shape[0], *sides, *rows)
    highs.run()
    return np.array(highs.getSolution().col_value)


def main(peer: str, path: str, seconds: float) -> None:
    matrix, bounds = scipy.sparse.load_npz(f"{path}.npz"), np.load(f"{path}.bounds.npz")
    arguments = matrix, bounds["sides"], bounds["box"], seconds
    __import__("ortools.pdlp.python.pdlp" if peer == "pdlp" else "highspy")
    began = perf_counter()
    x = by_pdlp(*arguments) if peer == "pdlp" else by_highs(peer, *arguments)
    taken, pairs = perf_counter() - began, ((matrix @ x, bounds["sides"]), (x, bounds["box"]))
    print(taken, max(abs(values - values.clip(*limits)).max() for values, limits in pairs))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
