"""Tell a file's format from its first bytes, since names such as .mat cover several."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from secbf.sources.files.numpy_formats import npy_contents, npz_contents
from secbf.sources.files.text import csv_contents
from secbf.sources.files.variable import Group, Unusable

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
# Files that we know by their first bytes, and do not read.
REFUSED = {
    b"\x80": "is a pickle, which is never loaded because it can run code: use np.savez",
    b"# Created by Octave": "is in Octave's text format: in Octave, write it with save -v7",
    b"Octave-1-": "is in Octave's binary format: in Octave, write it with save -v7",
    b"version https://git-lfs": "is only a Git LFS pointer: fetch the data with git lfs pull",
    b"\x1f\x8b": "is packed with gzip: unpack it first",
}


def open_contents(path: Path, resources: ExitStack) -> Group:
    """List a file's variables. They can be read until `resources` is closed."""
    with path.open("rb") as stream:
        opening = stream.read(128)
    if opening.startswith(b"\x93NUMPY"):
        return npy_contents(path)
    if opening.startswith(b"PK"):
        return npz_contents(path, resources)
    for mark, fault in REFUSED.items():
        if opening.startswith(mark):
            raise Unusable(fault)

    import h5py

    from secbf.sources.files.hdf5 import hdf5_contents
    from secbf.sources.files.hdf5_storage import open_hdf5

    from_matlab = opening.startswith(b"MATLAB") or path.suffix.lower() == ".mat"
    if h5py.is_hdf5(path):
        return hdf5_contents(resources.enter_context(open_hdf5(path)), from_matlab)
    if from_matlab:
        if opening and b"\0" not in opening and not opening.startswith(b"MATLAB"):
            raise Unusable("is text, as from save -ascii or a web page: write it with save -v7")
        from secbf.sources.files.matlab import matlab_contents

        return matlab_contents(path)
    if path.suffix.lower() in TEXT_SUFFIXES:
        return csv_contents(path)
    raise Unusable(
        "is in no known format: save it as .mat (-v7 or -v7.3), .npz, .npy, HDF5 or .csv"
    )


@contextmanager
def explained(path: object) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one ValueError that names it."""
    try:
        yield
    except Unusable as error:
        raise ValueError(f"channel file {path} {error}") from None
    except FileNotFoundError:
        raise ValueError(f"channel file {path} does not exist: check the path") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise ValueError(f"channel file {path} cannot be opened: {error.strerror}") from None
    except (MemoryError, Warning):
        raise
    except Exception as error:  # Each reader has exceptions of its own for damaged input.
        raise ValueError(
            f"channel file {path} is damaged or cut short ({error}): copy or save it again"
        ) from error
