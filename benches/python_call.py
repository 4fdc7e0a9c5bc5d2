"""What a call from Python costs beyond the analysis itself, which is timed within the same call."""

import statistics
import time
from collections.abc import Callable

import foldline

CALLS: dict[str, Callable[[], foldline.Result]] = {
    "diagram two_population": lambda: foldline.diagram("two_population", threads=1),
    "diagram four_population_b": lambda: foldline.diagram("four_population_b", par=("mu0", -300, 300), threads=1),
    "diagram wilson_cowan --cycles": lambda: foldline.diagram("wilson_cowan", cycles=True, threads=1),
    "portrait two_population": lambda: foldline.portrait("two_population", threads=1),
    "bump fit ring_rate": lambda: foldline.bump_fit("ring_rate", target={"g1": 44, "g_sigma": 0.6}, threads=1),
    "equilibria lc": lambda: foldline.equilibria("lc", threads=1),
}


def times(call: Callable[[], foldline.Result]) -> tuple[float, float]:
    start = time.perf_counter()
    inside = call()._handle.seconds
    return inside, time.perf_counter() - start - inside


if __name__ == "__main__":
    for name, call in CALLS.items():
        inside, extra = map(statistics.median, zip(*(times(call) for _ in range(41)), strict=True))
        print(f"{name:32} {1e3 * inside:8.2f} ms + {1e3 * extra:.2f} ms = {extra / inside:6.1%} more")
