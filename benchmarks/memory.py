"""Peak memory of a frame-level recipe on 100 and on 1,000 one-minute excerpts.

python benchmarks/memory.py [RECIPE]
"""

from __future__ import annotations

import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from musicdb.catalogue.methods import resolve
from musicdb.catalogue.models import fit_model, make_model, model_input
from musicdb.features.clip_features import FrameFile


def peak_megabytes(recipe: str, pieces: int) -> float:
    """Trains on random frames of the size of MFCCs and deltas, held as a real run holds them."""
    rng, shelf = np.random.default_rng(0), FrameFile()
    clips = [
        tuple(shelf.hold(rng.normal(number % 4, size=(4000, 16))) for _ in range(2))
        for number in range(pieces)
    ]
    model = make_model(resolve(recipe, None, None)[1], 0)
    numbers = np.arange(pieces)
    fit_model(model, model_input(model, clips), (numbers % 4).astype(str), numbers // 8)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(recipe: str = "heittola-gmm") -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        few, many = pool.map(peak_megabytes, [recipe] * 2, [100, 1000])
    print(f"{recipe}: {few:.0f} MB for 100 excerpts, {many:.0f} MB for 1,000: {many / few:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
