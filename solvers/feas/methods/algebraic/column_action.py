"""The column-action method, which mends one coordinate at a time."""

from feas.cuts.pool import Pool, pack_products
from feas.engine.assembly import Engine, refusal
from feas.engine.state import BAD_VALUE, Scheme
from feas.errors import InputError
from feas.methods.shared.base import ON_OPERATORS, Method, warn_outside
from feas.methods.shared.scaled_steps import all_rows
from feas.native import Callback, Floats, Integers, Struct, kernel
from feas.operators.base import Lacking
from feas.problem import Problem
from feas.spec.fields import Positive, spread


class Columns(Struct):
    count: int
    starts: Integers
    rows: Integers
    values: Floats
    x: Floats  # the coordinates of these columns, with their bounds
    least: Floats
    most: Floats
    image: Floats  # A x, with its bounds
    lower: Floats
    upper: Floats
    relaxation: float


@kernel
def _visit(columns: Columns) -> None:
    image, rows, values = columns.image, columns.rows, columns.values
    for column in range(columns.count):
        entries = range(columns.starts[column], columns.starts[column + 1])
        slope = norm2 = 0.0  # These are a_jᵀ r and ‖a_j‖².
        for entry in entries:
            row = rows[entry]
            nearest = min(max(image[row], columns.lower[row]), columns.upper[row])
            slope += values[entry] * (nearest - image[row])
            norm2 += values[entry] * values[entry]
        if norm2 > 0.0:
            old = columns.x[column]
            new = old + columns.relaxation * slope / norm2
            new = min(max(new, columns.least[column]), columns.most[column])
            columns.x[column] = new
            if new != old:
                for entry in entries:
                    image[rows[entry]] += (new - old) * values[entry]


class ColumnAction(Method):
    """x_j <- x_j + λ a_jᵀ r / ‖a_j‖² for each column a_j in turn; r is the residual to the bounds.

    An iteration is a sweep. Unlike `kaczmarz`, it tends to a least-squares solution of inconsistent
    equations. On a scan it is far slower than `sart`, since it cannot use the projector's passes.
    """

    type = "column_action"
    source = "Hansen and Jørgensen (2018), `columnaction` in AIR Tools II"
    conditions = "linear equations or inequalities, in a box; relaxation in (0, 2)"

    relaxation: Positive = 0.25

    def new_pool(self, problem: Problem) -> Pool:
        for place, constraint in enumerate(problem.constraints):
            if constraint.as_rows() is None:
                raise refusal(
                    problem, place, self.type, "it is not a set of linear rows; use 'ssp'"
                )
        if problem.domain.box_bounds() is None:
            raise InputError(
                "'column_action' needs a box as the domain; use 'sart'", ("problem", "domain")
            )
        return Pool([pack_products(all_rows(problem))], problem.dimension)

    def scheme(self, engine: Engine) -> Scheme:
        if self.relaxation >= 2:
            warn_outside(engine, "the relaxation is not below 2")
        rows, run, space = engine.products[0], engine.run, engine.problem.space
        try:
            batches = rows.operator.column_batches()
        except Lacking as error:
            raise InputError(f"{error}; {ON_OPERATORS}") from None
        count = rows.operator.shape[0]
        least, most = spread(space.lower, engine.dim), spread(space.upper, engine.dim)
        columns = Columns(lower=spread(rows.lower, count), upper=spread(rows.upper, count))
        columns.relaxation = self.relaxation

        def advance(data: int, address: int, sweeps: int) -> float:
            run.status = BAD_VALUE  # so that an exception stops the compiled loop
            for _ in range(sweeps):
                columns.assign(image=rows.operator.multiply(engine.x))
                for first, entries in batches:
                    batch = entries()
                    columns.assign(starts=batch.indptr, rows=batch.indices, values=batch.data)
                    columns.assign(x=engine.x[first:], least=least[first:], most=most[first:])
                    columns.count = batch.shape[1]
                    _visit(columns)
                run.iterations += 1
                run.evaluations += count
            run.status = 0
            return 0.0

        return Scheme(Callback(advance), None, 1, 1)
