"""The files of `gmc solve`."""

import io
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from gmc_cli.errors import GmcError
from gmc_cli.formats import matrices

M = np.array([[1.5, 0, -2], [0, 3e-5, 4]])


def saved(save, *values, **options):
    save(file := io.BytesIO(), *values, **options)
    return file.getvalue()


def dense(content):
    matrix = matrices.read(content)
    return matrix.toarray() if sparse.issparse(matrix) else matrix


SAVERS = [
    lambda M: saved(np.save, np.asfortranarray(M)),
    lambda M: saved(np.savez_compressed, M),
    lambda M: saved(np.savetxt, M, header="made by a script"),
    lambda M: saved(np.savetxt, M, delimiter=","),
    lambda M: saved(mmwrite, M),
    lambda M: saved(mmwrite, sparse.coo_array(M)),
    lambda M: saved(sparse.save_npz, sparse.csr_array(M), compressed=False),
    lambda M: saved(sparse.save_npz, sparse.dia_matrix(M)),
]


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("matrix", [M, M * (1 - 2j), M.T @ M], ids=["real", "complex", "symmetric"])
def test_what_numpy_and_scipy_save_is_read(save, matrix):
    assert dense(save(matrix)) == pytest.approx(matrix, rel=1e-14)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5, 0, -2\r\n\r\n0, 3e-5, 4",
        '"µ a","b","c"\n"1.5","0","-2"\n"0","3e-5","4"\n',
        "a;b;c;\r1,5;0;-2;\r0;3e-5;4;\r;;;\r",
        "1,5\t0\t-2\n0\t3,0e-5\t4\n",
        "  1.5     0  -2\n    0  3e-5   4\n",
        ",0,1,2\n0,1.5,0,-2\n1,0,3e-5,4\n",
        '"","V1","V2","V3"\n"row one",1.5,0,-2\n"row two",0,3e-5,4\n',
        "0,1,2\n1.5,0,-2\n0,3e-5,4\n",
        "1.5+0i,0,-2\n0,3e-5,4-0i\n",
    ],
)
def test_text_as_people_save_it(text, encoding):
    assert np.array_equal(dense(text.encode(encoding)), M)


def test_a_first_row_that_counts_is_data_among_integers():
    assert dense(b"0,1,2\n3,4,5\n").tolist() == [[0, 1, 2], [3, 4, 5]]


def with_a_bad_index():
    matrix = sparse.csr_array(M)
    matrix.indices[0] = 10**6
    return saved(sparse.save_npz, matrix)


MARKET = b"%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no numbers"),
        (b"1,2\n3\n5,6\n", "line 2 has 1 values, but the rows above have 2"),
        (b"1,x\n3,4\n", "line 1, 'x' is not a number"),
        (b"1,2,3\n\n4,,6\n", "line 3, a cell is empty"),
        (b"RIFF\0\0\0\0", "not a .npy"),
        (saved(np.save, M)[:-8], "too short"),
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.savez, M, M), "holds 2 items"),
        (with_a_bad_index(), "damaged"),
        (MARKET + b"2 2 999999999999\n1 1 1\n", "entries that it claims"),
        (MARKET + b"2 999999999999 1\n1 1 1\n", "must number from 1"),
        (MARKET + b"2 2 1\n3 1 1\n", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused(content, message):
    with pytest.raises(GmcError, match=message):
        matrices.read(content)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("save", SAVERS)
def test_a_mutated_file_gives_a_matrix_or_a_clean_error(save):
    rng, content, refused = np.random.default_rng(0), save(M), 0
    for _ in range(150):
        mutant = bytearray(content[: rng.choice([len(content), rng.integers(1, len(content))])])
        mutant[rng.integers(len(mutant))] = rng.integers(256)
        refused += 1
        with suppress(GmcError):
            assert matrices.read(bytes(mutant)).shape is not None
            refused -= 1
    assert refused
