"""Times hjmkit's exact forms beside SymPy's DomainMatrix in one run, and checks that both give the same matrices.

Both sides start from the block vector and end with A, B, C0, M and the inverse of M, which C(x) needs. Only hjmkit's
time includes an exact check. SymPy gets the faster of its two ways to invert. Usage: python benches/sympy_peer.py
"""

import json
import multiprocessing
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import sympy
from sympy.polys.matrices import DomainMatrix

ROOT = Path(__file__).resolve().parent.parent
TARGET = 10
# Seconds after which one way of SymPy is stopped. Its ratio is then a lower bound.
PATIENCE = 10.0

Inverse = Callable[[DomainMatrix], DomainMatrix]


def base_realization(blocks: list[int], factors: int) -> tuple[DomainMatrix, DomainMatrix, DomainMatrix]:
    """A, Omega and C0 of Theorem 1, over the rational functions with integer coefficients."""
    n = sum(blocks)
    lower = [(i, j) for j in range(factors) for i in range(j, n)]
    field = sympy.ZZ.frac_field(*sympy.symbols(f"k1:{len(blocks) + 1} Omega1:{len(lower) + 1}"))
    a, b, c0 = ([[field.zero] * width for _ in range(height)] for height, width in [(n, n), (n, factors), (1, n)])
    for i, (root, power) in enumerate((k, p) for k, size in zip(field.gens, blocks) for p in range(size)):
        a[i][i] = -root
        if power:
            a[i - 1][i] = field(power)
        else:
            c0[0][i] = field.one
    for (i, j), entry in zip(lower, field.gens[len(blocks) :]):
        b[i][j] = entry
    first, second, third = (DomainMatrix(rows, (len(rows), len(rows[0])), field).to_sparse() for rows in (a, b, c0))
    return first, second, third


def in_the_field(matrix: DomainMatrix) -> DomainMatrix:
    return matrix.inv()


def fraction_free(matrix: DomainMatrix) -> DomainMatrix:
    adjugate, denominator = matrix.convert_to(matrix.domain.get_ring()).inv_den()
    return adjugate.to_field() * (matrix.domain.one / denominator)


def realize(form: str, blocks: list[int], factors: int, inverse: Inverse) -> dict[str, DomainMatrix]:
    """Uses the structure of each form, as hjmkit does: no product with a known result is computed."""
    a, b, c0 = base_realization(blocks, factors)
    n, field = sum(blocks), a.domain
    identity = DomainMatrix.eye(n, field)
    if form == "companion":
        rows = [c0]
        for _ in range(n - 1):
            rows.append(rows[-1] * a)
        m = DomainMatrix.vstack(*rows)
        last = DomainMatrix([[-c for c in a.charpoly()[:0:-1]]], (1, n), field).to_sparse()
        return {"a": identity[1:, :].vstack(last), "b": m * b, "c0": identity[:1, :], "m": m, "inverse": inverse(m)}
    if form == "lower-triangular":
        m, back, shocks = inverse(b), b, identity
    else:
        ratio = b[factors:, :] * inverse(b[:factors, :])
        m, back = (identity[:factors, :].vstack(part.hstack(identity[factors:, factors:])) for part in (-ratio, ratio))
        shocks = b[:factors, :].vstack(DomainMatrix.zeros((n - factors, factors), field))
    return {"a": m * a * back, "b": shocks, "c0": c0 * back, "m": m, "inverse": back}


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def time_sympy(form: str, blocks: list[int], factors: int, inverse: Inverse, ours: dict[str, list[str]]) -> float:
    """The median time in seconds. Raises if a matrix differs from hjmkit's."""
    times: list[float] = []
    while not times or (sum(times) < 1 and len(times) < 50):
        start = time.perf_counter()
        theirs = realize(form, blocks, factors, inverse)
        times.append(time.perf_counter() - start)
    for key, entries in ours.items():
        if [theirs[key].domain.from_sympy(sympy.sympify(entry)) for entry in entries] != theirs[key].to_list_flat():
            raise AssertionError(f"{key} of the {form} form of {blocks} differs from SymPy's")
    return sorted(times)[len(times) // 2]


def best_of_sympy(form: str, blocks: str, factors: str) -> float | None:
    """None if neither way ends in time."""
    flags = ["--form", form, "--blocks", blocks, "--factors", factors, "--format", "json"]
    derived = json.loads(cargo("run", "--quiet", "--release", "--", "derive", *flags))
    ours = {key: [entry for row in derived[key] for entry in row] for key in ("a", "b", "m")} | {"c0": derived["c0"]}
    times = []
    for inverse in (in_the_field, fraction_free):
        with multiprocessing.Pool(1) as pool:
            job = pool.apply_async(time_sympy, (form, list(map(int, blocks.split(","))), int(factors), inverse, ours))
            job.wait(PATIENCE)
            if job.ready():
                times.append(job.get())
    return min(times, default=None)


def main() -> int:
    report = cargo("bench", "--quiet", "--bench", "derive", "--", "--noplot", "--output-format", "bencher")
    results = re.findall(r"test (\w+)/([\w-]+)/([\d,]+)/(\d+) \.\.\. bench: +([\d,]+) ns", report)
    print(f"SymPy {sympy.__version__} with {sympy.external.gmpy.GROUND_TYPES} integers")
    print(f"{'job':8}{'form':18}{'blocks':25}{'factors':>8}{'hjmkit ms':>12}{'SymPy ms':>12}{'ratio':>9}")
    ratios = []
    for job, form, blocks, factors, nanoseconds in results:
        ours = int(nanoseconds.replace(",", "")) / 1e9
        line = f"{job:8}{form:18}{blocks:25}{factors:>8}{1e3 * ours:12.3f}"
        if job == "realize":
            theirs = best_of_sympy(form, blocks, factors)
            ratios.append((theirs or PATIENCE) / ours)
            line += f"{1e3 * theirs:12.1f}{ratios[-1]:9.1f}" if theirs else f"{'stopped':>12}{f'>{ratios[-1]:.0f}':>9}"
        print(line, flush=True)
    print(f"The least ratio is {min(ratios):.1f}; the target is {TARGET}.")
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
