"""The most-violated control on a million sparse rows."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

import feas
from harness import Line, faster, medians, timed

ROWS, COLUMNS, PER_ROW, CHECKED_STEPS = 1_000_000, 100_000, 10, 30


def lines() -> Iterator[Line]:
    generator = np.random.default_rng(0)
    matrix = scipy.sparse.random_array(
        (ROWS, COLUMNS), density=PER_ROW / COLUMNS, format="csr", rng=generator
    )
    upper = matrix @ generator.standard_normal(COLUMNS) + 0.1
    problem = feas.Problem(constraints=[feas.Linear(matrix=matrix, upper=upper)])

    def ours(steps: int) -> feas.Prepared:
        return feas.Prepared(
            problem, {"type": "kaczmarz", "control": "most_violated"}, {"max_iterations": steps}
        )

    def theirs() -> np.ndarray:
        x = np.zeros(COLUMNS)
        for _ in range(CHECKED_STEPS):
            residuals = matrix @ x - upper
            row = residuals.argmax()
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            values = matrix.data[span]
            x[matrix.indices[span]] -= residuals[row] / (values @ values) * values
        return x

    assert np.allclose(ours(CHECKED_STEPS).run().point, theirs())
    long = ours(3000)
    times = medians(
        lambda: long.run().seconds / 3000, lambda: timed(theirs) / CHECKED_STEPS, repeats=5
    )
    work = f"`most_violated` step, a million rows of {PER_ROW} nonzeros, beside a full search"
    yield faster(work, *times, 20)
