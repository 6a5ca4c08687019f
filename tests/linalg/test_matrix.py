import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import femkit as fk
from femkit.assembly import ordering
from femkit.linalg import sweeps
from femkit.linalg.matrix import BlockMatrix, PackedMatrices
from femkit.model.model import structure_of


@pytest.fixture(params=[1, 2, 8])
def matrix(request, monkeypatch):
    monkeypatch.setattr(ordering, "core_count", lambda: request.param)
    monkeypatch.setattr(ordering, "_LEAST_NODES_A_PIECE", 20)
    mesh = fk.mesh_box((1, 1, 1), (4, 3, 3), cell="tet10")
    return structure_of(fk.Model(mesh, fk.Solid(fk.Isotropic(1.0, 0.3)))).stiffness


def test_runs_of_one_phase_touch_no_common_slot(matrix):
    for bounds in matrix.phases:
        touched = [
            set(matrix.columns[matrix.starts[a] : matrix.starts[b]]) for a, b in itertools.pairwise(bounds)
        ]
        assert sum(map(len, touched)) == len(set().union(*touched))


@pytest.mark.parametrize("shape", [(), (1,), (3,), (8,), (17,)])
def test_the_product_is_scipys(matrix, shape):
    vectors = np.random.default_rng(0).standard_normal((matrix.shape[0], *shape))
    assert matrix @ vectors == pytest.approx(matrix.to_sparse() @ vectors, abs=1e-13)


def test_the_sweeps_are_block_gauss_seidel(matrix):
    whole = matrix.to_sparse().tocoo()
    kept = whole.row // 3 >= whole.col // 3
    lower = sparse.csc_array((whole.data[kept], (whole.row[kept], whole.col[kept])))
    right = np.random.default_rng(0).standard_normal(matrix.shape[0])
    x, work, inverses = np.empty_like(right), np.empty_like(right), np.linalg.inv(matrix.diagonal_blocks())
    for bounds in matrix.phases:
        sweeps.relax(bounds, 1, matrix.arrays, inverses, (right, x, work))
    assert x == pytest.approx(spsolve(lower, right))
    assert work == pytest.approx(whole @ x - right, abs=1e-10)
    expected, work[:] = x - spsolve(lower.T.tocsc(), work), 0
    for bounds in reversed(matrix.phases):
        sweeps.relax(bounds, -1, matrix.arrays, inverses, (right, x, work))
    assert x == pytest.approx(expected)


@pytest.mark.parametrize("collapsed", [False, True])
def test_packed_matrices_are_summed_as_dense_ones(collapsed):
    random = np.random.default_rng(0)
    slots = np.array([random.permutation(12)[:4] for _ in range(11)], dtype=np.int32)
    slots[:, 3] = slots[:, 1] if collapsed else slots[:, 3]
    matrices = random.normal(size=(16, 12, 12))
    matrices += matrices.swapaxes(1, 2)
    blocks = matrices.reshape(2, 8, 4, 3, 4, 3).transpose(0, 2, 4, 3, 5, 1)[:, *np.tril_indices(4)]
    matrix, dense = BlockMatrix.for_cells([slots], (np.array([0, 12]),)), np.zeros((36, 36))
    matrix.add_packed(matrix.places(slots), PackedMatrices(blocks.reshape(2, -1, 8).copy()))
    for own, values in zip(slots, matrices):
        unknowns = (3 * own[:, None] + np.arange(3)).ravel()
        np.add.at(dense, np.ix_(unknowns, unknowns), values)
    assert matrix @ np.eye(36) == pytest.approx(dense, abs=1e-13)
