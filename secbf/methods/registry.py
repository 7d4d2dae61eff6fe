"""Every method, by the name that `solve` and the config know it by."""

from secbf.methods.design import EE, SEE, SUM_SECRECY
from secbf.methods.engine import ENGINES
from secbf.methods.method import Method
from secbf.methods.path_following import PathFollowing
from secbf.methods.zero_forcing import ZeroForcing

__all__ = ["ENGINES", "METHODS"]

METHODS: dict[str, Method] = {
    "see": PathFollowing("SEE design", SEE),
    "ee": PathFollowing("EE design", EE),
    "sum_secrecy": PathFollowing("Sum-secrecy design", SUM_SECRECY),
    "zf": ZeroForcing("Zero-forcing", exact=False),
    "zf_exact": ZeroForcing("Exact zero-forcing", exact=True),
}
