"""Working through many draws in blocks, so that working memory does not grow with their number."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

BLOCK_ENTRIES = 2**18  # complex numbers of input in one block: 4 MiB, so its copies stay in cache
LEAST_BLOCK = 8  # fills the native engine's lanes
MOST_BLOCK = 1024


def block_size(draws: int, entries_per_draw: int, threads: int) -> int:
    size = min(BLOCK_ENTRIES // entries_per_draw, MOST_BLOCK)
    if threads > 1:
        size = min(size, -(-draws // (2 * threads)))
    return max(size, LEAST_BLOCK)


def for_each_block(
    work: Callable[[slice], None], draws: int, size: int, threads: int, progress: bool | None
) -> None:
    """Call `work` on each block. With `progress=None`, long runs show a bar in a terminal."""
    if draws <= size and not progress:
        if draws:
            work(slice(0, draws))
        return
    from tqdm import tqdm

    def run(first: int) -> int:
        last = min(first + size, draws)
        work(slice(first, last))
        return last - first

    hidden = None if progress is None else not progress
    pool = ThreadPoolExecutor(threads)
    try:
        with tqdm(total=draws, unit="draw", disable=hidden, delay=0 if progress else 1) as bar:
            for count in (pool.map if threads > 1 else map)(run, range(0, draws, size)):
                bar.update(count)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the whole queue
