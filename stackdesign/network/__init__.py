"""The plumbing as a graph: how liquid and shunt current divide in it."""

from stackdesign.network.loop import LoopFlow, solve_loop
from stackdesign.network.parts import CellLaw, Fluid
from stackdesign.network.shunt import Shunts, shunt_solver
from stackdesign.network.stack import StackFlow, solve_stack
from stackdesign.network.table import FlowTable

__all__ = [
    "CellLaw",
    "FlowTable",
    "Fluid",
    "LoopFlow",
    "Shunts",
    "StackFlow",
    "shunt_solver",
    "solve_loop",
    "solve_stack",
]
