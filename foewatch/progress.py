"""What a command says on standard error while it works: warnings and progress bars."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr, flush=True)


@contextmanager
def progress(
    label: str, total: int | None = None, unit: str = "events"
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar, shown only on a terminal. The unit "B" is bytes."""
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from tqdm import tqdm  # Slow to import, and not needed in scripts.

    spaced = unit if unit == "B" else f" {unit}"
    with tqdm(desc=label, total=total, unit=spaced, unit_scale=True, leave=False) as bar:

        def advance(amount: int) -> None:
            bar.update(amount)

        yield advance
