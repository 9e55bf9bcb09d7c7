"""Covariances of a bank of Kalman filters, each with a few shared unknowns and some per county.

A county's error is `loading @ (error of the shared unknowns) + own error`, and own errors are
correlated only within a block of closely linked counties. With one block this is the ordinary
filter; with many, its cost grows in step with the number of counties.

Every array's first axis is the filter: F filters, S shared unknowns, n counties, m in a block.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.arrays import Floats

BLOCK_SIZE = 24


def blocks_of(coupling: Floats, population: Floats) -> list[NDArray[np.intp]]:
    """Each block is the largest county still free, with the free ones most linked to it."""
    free, blocks = np.arange(len(population)), []
    while len(free):
        centre = free[population[free].argmax()]
        links = np.where(free == centre, np.inf, coupling[centre, free] + coupling[free, centre])
        nearest = free[np.argsort(-links, kind="stable")]
        blocks.append(np.sort(nearest[:BLOCK_SIZE]))
        free = nearest[BLOCK_SIZE:]
    return blocks


@dataclass
class Block:
    members: NDArray[np.intp]
    links: Floats
    """(m, m): K among the members, with a zero diagonal."""
    covariance: Floats
    """(F, kinds m, kinds m), one kind of unknown after another."""
    loading: Floats
    """(F, kinds m, S)"""


def diagonal(matrices: Floats) -> Floats:
    """A view of each matrix's diagonal that can be written to."""
    return np.einsum("fii->fi", matrices)


@dataclass(frozen=True)
class Update:
    shared_covariance: Floats
    shared_move: Floats
    moves: Floats
    """(F, kinds, n)"""
    log_density: Floats
    """(F,): of all the innovations together, without the constant."""


def observe(
    blocks: list[Block],
    shared: Floats,
    kinds: tuple[int, int],
    direct: Floats,
    innovation: Floats,
    precision: Floats,
) -> Update:
    """Take in one number a county, (F, n): the sum of two `kinds` of its unknowns, plus
    `direct`, (F, n, S), times the shared ones. The blocks are updated in place.
    """
    # The innovation rides along as one more column of each block's loading.
    size = shared.shape[-1]
    squares = np.zeros((len(shared), size + 1, size + 1))
    log_determinant, own_moves = np.linalg.slogdet(shared)[1], []
    for block in blocks:
        members, m = block.members, len(block.members)
        first, second = (slice(kind * m, (kind + 1) * m) for kind in kinds)
        cross = block.covariance[:, first] + block.covariance[:, second]
        spread = cross[..., first] + cross[..., second]
        diagonal(spread)[:] += 1 / precision[:, members]
        through = block.loading[:, first] + block.loading[:, second] + direct[:, members]
        root = np.linalg.cholesky(spread)
        whiten = np.linalg.inv(root)
        cross = whiten @ cross
        through = whiten @ np.concatenate([through, innovation[:, members, None]], axis=-1)
        squares += _transposed(through) @ through
        log_determinant += 2 * np.log(diagonal(root)).sum(axis=1)
        gained = _transposed(cross) @ through
        block.loading -= gained[..., :size]
        block.covariance -= _transposed(cross) @ cross
        own_moves.append(gained[..., size:])

    information, pull = np.linalg.inv(shared) + squares[:, :size, :size], squares[:, :size, size:]
    shared = np.linalg.inv((information + _transposed(information)) / 2)
    move = shared @ pull
    moves = np.empty(
        (len(shared), own_moves[0].shape[1] // len(blocks[0].members), direct.shape[1])
    )
    for block, own in zip(blocks, own_moves, strict=True):
        moves[..., block.members] = (own + block.loading @ move).reshape(*moves.shape[:2], -1)
    distance = squares[:, size, size] - (pull * move).sum(axis=(1, 2))
    log_density = -(distance + log_determinant + np.linalg.slogdet(information)[1]) / 2
    return Update(shared, move[..., 0], moves, log_density)


def drift(blocks: list[Block], shared: Floats, persistence: Floats, noise: Floats) -> Floats:
    """shared' = persistence * shared + noise. Updates the blocks, and returns the covariance."""
    carried = shared * persistence
    after = carried * persistence[:, None] + noise
    back = carried @ np.linalg.inv(after)
    forgotten = shared - back @ _transposed(carried)
    for block in blocks:
        covariance = block.covariance + block.loading @ forgotten @ _transposed(block.loading)
        block.covariance = (covariance + _transposed(covariance)) / 2
        block.loading = block.loading @ back
    return after


def _transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(1, 2)
