"""Robust radiotherapy planning on SciPy matrices, through the imrt-planner program.

For research and teaching. Not a medical device; not for clinical use.
"""

from .case import MatrixCase, Structure
from .portpy import from_portpy
from .pyradplan import from_pyradplan
from .result import Goal, Histogram, Plan
from .run import BadInputError, InfeasibleError, NotConvergedError, PlannerError, plan, plan_case

__all__ = [
    "BadInputError",
    "Goal",
    "Histogram",
    "InfeasibleError",
    "MatrixCase",
    "NotConvergedError",
    "Plan",
    "PlannerError",
    "Structure",
    "from_portpy",
    "from_pyradplan",
    "plan",
    "plan_case",
]
