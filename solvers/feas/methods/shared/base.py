"""What every solver declares, and how a method is put together from the shared parts."""

from typing import Annotated, ClassVar, Literal

from feas.constraints.base import Constraint
from feas.constraints.linear import system_of
from feas.cuts.cut import PROJECTION, SUBGRADIENT
from feas.cuts.pool import Packed, Pool, Space
from feas.engine.assembly import Engine, pack_problem
from feas.engine.driver import Driver
from feas.engine.sequences import timed
from feas.engine.state import Scheme
from feas.engine.trial import Runner
from feas.errors import InputError
from feas.methods.shared.superiorization import Superiorization
from feas.problem import Problem
from feas.spec.fields import one_of
from feas.spec.registry import Registered, Registry
from feas.stop import Stop

SOLVERS = Registry("solver", default="auto")


class Solver(Registered):
    """Anything that turns a problem into a result."""

    registry = SOLVERS
    source: ClassVar[str] = ""  # the paper, and its equation
    conditions: ClassVar[str] = ""  # of its convergence theorem
    proves_bounds: ClassVar[bool] = False  # whether any result may rest on a level's infeasibility
    uses_holder: ClassVar[bool] = False  # whether Hölder constants set the depth of its cuts

    def needs_convexity(self) -> bool:
        """Whether to warn of constraints that are not known to be convex."""
        return True

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> Runner:
        raise NotImplementedError


AnySolver = Annotated[Solver, SOLVERS]


ON_OPERATORS = "use 'landweber', 'cq', 'ssp' or, if no entry is negative, 'sart'"


def refuse_operator(constraint: Constraint) -> None:
    rows = constraint.as_rows()
    if rows is not None and not rows.is_stored():
        raise InputError(f"it needs single rows, which an operator does not give; {ON_OPERATORS}")


class Method(Solver):
    """A solver that is one scheme under the shared driver."""

    def cut_mode(self) -> int:
        return SUBGRADIENT

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        """The constraint as this method sees it. An InputError refuses it."""
        if self.cut_mode() == PROJECTION and not constraint.projects_exactly():
            refuse_operator(constraint)
            raise InputError("it has no exact projection; use a subgradient method such as 'ssp'")
        return constraint.pack(space)

    def scheme(self, engine: Engine) -> Scheme:
        raise NotImplementedError

    def new_engine(self, problem: Problem, stop: Stop, threads: int) -> Engine:
        return Engine(problem, self.new_pool(problem), self.cut_mode(), stop.tolerance, threads)

    def new_pool(self, problem: Problem) -> Pool:
        return pack_problem(problem, self.type, self.pack_constraint)

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> Driver:
        engine = self.new_engine(problem, stop, threads)
        try:
            scheme = timed(self.scheme(engine), engine.sequences)
        except InputError as error:
            raise error.within("solver") from None
        return Driver(engine, scheme, stop, self.type)


class Resilient(Method):
    """A method that still converges under summable perturbations, and so can be superiorized."""

    superiorize: Superiorization | None = None

    def new_engine(self, problem: Problem, stop: Stop, threads: int) -> Engine:
        engine = super().new_engine(problem, stop, threads)
        engine.moves_freely = self.superiorize is not None
        return engine

    def prepare(self, problem: Problem, stop: Stop, threads: int) -> Driver:
        driver = super().prepare(problem, stop, threads)
        if self.superiorize:
            self.superiorize.attach(driver)
        return driver


class OnRows(Resilient):
    """A method for linear rows alone."""

    def pack_constraint(self, constraint: Constraint, space: Space) -> Packed:
        refuse_operator(constraint)
        if not system_of(constraint, space.dim):
            raise InputError("it is not a set of linear rows; use 'ssp' or 'bip'")
        return constraint.pack(space)


CutterName = Literal["metric", "subgradient"]
CutterChoice = Annotated[CutterName, one_of(CutterName)]
CUT_MODES = {"metric": PROJECTION, "subgradient": SUBGRADIENT}


def warn_outside(engine: Engine, what: str) -> None:
    engine.warnings.append(f"{what}, outside the convergence theorem; running anyway")
