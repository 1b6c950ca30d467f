"""What the studies of the paper's scheme alone have in common."""

from ...solver import Problem
from ...solver.scheme import paper_problem
from ..harness.studies.study import Study


class ParticleStudy(Study):
    @property
    def problem(self) -> Problem:
        """The case's problem, which must be of the paper's kind."""
        return paper_problem(self.case.problem)
