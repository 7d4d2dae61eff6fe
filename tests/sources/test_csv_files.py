import numpy as np
import pandas as pd
import pytest

from secbf import load_channels
from tests.sources.writers import random_array

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MATRIX = [[3 + 4j, -0.5 - 2j], [0.001j, 7]]


def load(path):
    return load_channels(path, users_axes="rx_antenna, tx_antenna").users[0, 0, 0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    "text",
    [
        "3+4i,-0.5-2i\n0+0.001i,7\n",
        '"(3+4j)", "(-.5+-2j)",\r\n,,\r\n1E-3J, 7,\r\n',
        "sep=;\n3+4i;−0,5-2i\n0,001i;7",
        "# measured, in the café\n  3 + 4i   -0.5 - 2i\n  0 + 1e-3i   7 + 0i\n\n",
        "3 + 4im\t-0.5 - 2*I\r0.001im\t7\r",
        " 3.0e+00 +4.0e+00j -5.0e-01 -2.0e+00j\n 0.0e+00 +1.0e-03j 7.0e+00 +0.0e+00j\n",
        "(3 +4j) (-0.5 -2j)\n(0 +0.001j) (7 +0j)",
        "3+ 4i -0.5- 2i\n0+ 0.001i 7",
        "3 +4i\t-0.5 -2i\n0 +0.001i\t7",
        "3\t+4i\t-0.5\t-2i\n0\t+0.001i\t7\t+0i",
        "3 + j4, -0.5 - j*2\n0.001 j, 7",
        "Link 7, at 3.5 GHz; indoors\n2024-05-01\n-----\n\ntx 1;tx 2\n3+4i;-0,5-2i\n0,001i;7",
        "Channel at 28 GHz\nH =\n\n  3+4i -0.5-2i\n  0+0.001i 7",
        '"Var1","Var2"\n3+4i,-0.5-2i\n0.001i,7',
    ],
)
def test_a_matrix_is_read_however_it_is_spelt(tmp_path, text, encoding):
    (tmp_path / "h.csv").write_bytes(text.encode(encoding))
    assert np.array_equal(load(tmp_path / "h.csv"), MATRIX)


@pytest.mark.parametrize("matrix", [random_array(3, 4), random_array(3, 4).real])
def test_what_numpy_and_pandas_write_is_read_unless_it_has_labels(tmp_path, matrix):
    path = tmp_path / "h.csv"
    for delimiter in ", ":
        np.savetxt(path, matrix, delimiter=delimiter, header="channel")
        assert np.array_equal(load(path), matrix)
    pd.DataFrame(matrix).to_csv(path, header=False, index=False)
    assert np.array_equal(load(path), matrix)
    for header, index in [(True, True), (True, False), (False, True)]:
        pd.DataFrame(matrix).to_csv(path, header=header, index=index)
        with pytest.raises(ValueError, match=r"header"):
            load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,oops\n1,2", "'oops' on line 1"),
        ("n/a,n/a\n1,2", "'n/a' on line 1"),
        ("#DIV/0!,#VALUE!\n1,2", "'#DIV/0!' on line 1"),
        ("3+4k,1-2k\n1,2", "on line 1"),
        ("H,1,2\n3,4", "'H' on line 1"),
        ("1,2\nsecond link\n3,4", "'second link' on line 2"),
        ("rx1,1,2\nrx2,3,4", "without row names"),
        (",tx1,tx2\n0,0.5,2\n1,3,4", "row names"),
        ("antenna,tx1,tx2\n1,0.5,2\n2,3,4", "like labels"),
        ("1,2\n\n3", "1 values on line 3, but 2"),
        ("1,,2", "an empty cell on line 1"),
        ("#N/A,2\n3,4", "'#N/A' on line 1"),
        ("1.234;0,5", "'0,5' on line 1"),
        ("1,(2.5)", "may be negative"),
        ("1,NaN", r"NaN at index \(0, 1\)"),
        ("\n", "no numbers"),
    ],
)
def test_slips_are_explained(tmp_path, text, message):
    (tmp_path / "h.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "h.csv")


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("1.5 -2.5j 3.5 4.5j", [[1.5 - 2.5j, 3.5 + 4.5j]], "read as one value"),
        ("1 -1j -1", [[1, -1j, -1]], "read as two"),
        ("tx1,tx2,tx3\n1,2,", [[1, 2]], "names 3 columns"),
        ("re1,im1,re2,im2\n1,2,3,4", [[1, 2, 3, 4]], "column 're1'"),
    ],
)
def test_text_with_two_meanings_says_which_it_was_given(tmp_path, text, expected, message):
    (tmp_path / "h.csv").write_text(text)
    with pytest.warns(UserWarning, match=message):
        assert np.array_equal(load(tmp_path / "h.csv"), expected)


@pytest.mark.parametrize(("title", "rows"), [("Run 3", "1 2\n3 4"), ("Seed: 7", "1\n2\n3\n4")])
def test_a_title_that_ends_in_a_number_is_skipped_with_a_warning(tmp_path, title, rows):
    (path := tmp_path / "h.txt").write_text(f"{title}\n{rows}\n")
    with pytest.warns(UserWarning, match="skipped as a title"):
        channels = load_channels(path, users_axes="rx_antenna, tx_antenna")
    assert channels.users.ravel().tolist() == [1, 2, 3, 4]
