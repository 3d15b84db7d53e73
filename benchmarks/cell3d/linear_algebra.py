"""Sparse difference operators, and the iterative solvers that the equations share."""

from collections.abc import Callable

import numpy as np
import pyamg
from numpy.typing import ArrayLike
from pyamg.relaxation.relaxation import gauss_seidel
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

Operator = Callable[[np.ndarray], np.ndarray]
NOWHERE = -1
"""This index stands for a value that is fixed at zero."""


class ConvergenceError(RuntimeError):
    """An iteration did not reach its tolerance."""


def differences(first: ArrayLike, second: ArrayLike, size: int) -> sparse.csr_matrix:
    """Return the matrix that takes a vector x of `size` values to x[first] − x[second]."""
    count = np.size(first)
    rows, columns = np.tile(np.arange(count), 2), np.append(first, second)
    signs, kept = np.repeat([1.0, -1.0], count), columns != NOWHERE
    return sparse.csr_matrix((signs[kept], (rows[kept], columns[kept])), (count, size))


def laplacian(
    first: ArrayLike, second: ArrayLike, conductance: ArrayLike, size: int
) -> sparse.csr_matrix:
    """Return the matrix that gives each node's outflow, where conductances join pairs of nodes."""
    drop = differences(first, second, size)
    return (drop.T @ sparse.diags(conductance) @ drop).tocsr()


def line_laplacian(widths: np.ndarray) -> sparse.csr_matrix:
    """Return −d²/ds², integrated over each cell of a row, with no flux through the row's ends."""
    cells = np.arange(len(widths))
    return laplacian(cells[:-1], cells[1:], 2 / (widths[1:] + widths[:-1]), len(widths))


def multigrid(matrix: sparse.csr_matrix) -> LinearOperator:
    """Return one symmetric cycle of classical algebraic multigrid, as a preconditioner."""
    return pyamg.ruge_stuben_solver(
        matrix,
        max_coarse=500,
        coarse_solver="splu",
        CF=("RS", {"second_pass": True}),
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
    ).aspreconditioner()


def conjugate_gradients(
    apply: Operator, precondition: Operator, right: np.ndarray, tolerance: float, most: int
) -> np.ndarray:
    """Solve a symmetric positive system until the residual's norm is below `tolerance`."""
    shape = (len(right), len(right))
    matrix, inverse = (LinearOperator(shape, f, dtype=float) for f in (apply, precondition))
    solution, failed = cg(matrix, right, rtol=0, atol=tolerance, M=inverse, maxiter=most)
    if failed:
        raise ConvergenceError(f"Conjugate gradients did not converge in {most} steps.")
    return solution


def incomplete_lu(matrix: sparse.csr_matrix) -> Operator:
    """Return an approximate inverse of L + A + U, which is factored as (L + D) D⁻¹ (D + U).

    L and U are the matrix's strict triangles, and A is its diagonal. The pivots D make the
    product's diagonal equal to A, and come from a fixed-point iteration. The inverse is exact for
    a triangular matrix, as upwind advection is when the cells are numbered downstream.
    """
    lower, upper = sparse.tril(matrix, -1, "csr"), sparse.triu(matrix, 1, "csr")
    pairs = lower.multiply(upper.T).tocsr()
    pivots = diagonal = matrix.diagonal()
    for _ in range(8):
        pivots = diagonal - pairs @ (1 / pivots)
    lower, upper = ((part + sparse.diags(pivots)).tocsr() for part in (lower, upper))

    def solve(right: np.ndarray) -> np.ndarray:
        halfway, solution = np.zeros((2, len(right)))
        gauss_seidel(lower, halfway, right, sweep="forward")
        gauss_seidel(upper, solution, pivots * halfway, sweep="backward")
        return solution

    return solve


def gmres_cycle(
    apply: Operator, precondition: Operator, right: np.ndarray, tolerance: float, most: int
) -> np.ndarray:
    """Return the result of one cycle of GMRES, which is preconditioned on the right.

    The cycle ends when the residual has shrunk by the factor `tolerance`, or after `most` steps.
    Its basis is in single precision, which halves the memory traffic. Callers therefore repeat
    it on the true residual until that is small.
    """
    size = np.linalg.norm(right)
    if size == 0:
        return np.zeros(len(right))
    basis, hessenberg = np.empty((most + 1, len(right)), np.float32), np.zeros((most + 1, most))
    basis[0] = right / size
    for step in range(1, most + 1):
        vector = apply(precondition(basis[step - 1].astype(float))).astype(np.float32)
        hessenberg[:step, step - 1] = overlaps = basis[:step] @ vector
        vector -= overlaps @ basis[:step]
        hessenberg[step, step - 1] = np.linalg.norm(vector)
        basis[step] = vector / (hessenberg[step, step - 1] + 1e-30)
        projected, target = hessenberg[: step + 1, :step], np.eye(step + 1)[0]
        weights = np.linalg.lstsq(projected, target, rcond=None)[0]
        if np.linalg.norm(projected @ weights - target) < tolerance:
            break
    return size * precondition((weights.astype(np.float32) @ basis[:step]).astype(float))
