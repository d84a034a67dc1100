"""The check of each kind of certificate, and what it takes on trust."""

import numpy as np

from feas.certificate import (
    Certificate,
    Conic,
    ConvexSides,
    Cover,
    Farkas,
    Range,
    Tails,
    Tree,
    ZeroRow,
)
from feas.problem import Problem
from feas.verification.certificates import check_farkas
from feas.verification.claims import Refuted
from feas.verification.conic.certificates import check_conic
from feas.verification.convex_sides import convex_sides
from feas.verification.covers import covered
from feas.verification.quantile_tails import relaxed
from feas.verification.rules import proof_caveats
from feas.verification.short_proofs import check_range, check_zero_row
from feas.verification.trees.check import check_tree


def check_proof(problem: Problem, certificate: Certificate) -> bool:
    """Raises Refuted unless it proves infeasibility. Returns whether a cut had to be replayed."""
    match certificate:
        case Farkas():
            return check_farkas(problem, certificate)
        case Conic():
            return check_conic(problem, certificate)
        case Tails():
            return check_proof(relaxed(problem, certificate.tails)[0], certificate.proof)
        case Cover():
            if (convex := covered(problem)) is None:
                raise Refuted("no nonconvex set here has a convex set around it")
            return check_proof(convex, certificate.proof)
        case ConvexSides():
            if (convex := convex_sides(problem)) is None:
                raise Refuted("no formula here has a convex side")
            return check_proof(convex, certificate.proof)
        case Range():
            check_range(problem, certificate)
        case Tree():
            check_tree(problem, certificate)
        case ZeroRow():
            check_zero_row(problem, certificate)
        case _:
            raise Refuted("it rests on a proof that cannot be checked")
    return False


def caveats_of_proof(problem: Problem, certificate: Certificate) -> list[str]:
    """What is declared, and not checked, about the constraints that the proof relies on."""
    own = set(range(len(problem.constraints)))  # without the domain, which a proof may name too
    if (places := certificate.convex_places()) is None:
        places = own - set(problem.without_valid_cuts())
    with np.errstate(all="ignore"):
        return [
            f"{problem.label(place)}: {text}"
            for place in sorted(places & own)
            for text in dict.fromkeys(proof_caveats(problem.constraints[place], problem.space))
        ]
