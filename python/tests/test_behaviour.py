"""SymPy, notebooks, other optimisers, interrupts, threads and processes."""

import doctest
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import hjmkit
import numpy as np
import pytest
import sympy
from scipy.optimize import approx_fprime, minimize


def test_sympy_goes_in_and_comes_out():
    a, b, x = sympy.symbols("a gamma x")
    k = sympy.Symbol("lambda", positive=True)
    volatility = (a + b * x**2) * sympy.exp(-k * x)
    own = hjmkit.derive(volatility, form="companion")
    # Independent: SymPy's own matrix exponential gives the volatility back.
    assert sympy.simplify((own.c0 * (own.a * x).exp() * own.b)[0] - volatility) == 0
    assert sympy.simplify(own.volatility[0] - volatility) == 0
    assert hjmkit.derive(volatility, form=own.m).a == own.a
    assert hjmkit.nest("fisher", "g2").verdict == "nested"
    assert hjmkit.nest(a * sympy.exp(-k * x), in_blocks=[1]).certificate["parameter_map"]["k1"] == k


def test_results_display_as_tables_and_formulas(fit):
    assert "<table>" in fit._repr_html_() and "log-likelihood" in repr(fit)
    for result in (hjmkit.derive("g2"), hjmkit.nest("fisher", "g2")):
        assert "<math" in result._repr_html_() and "merror" not in result._repr_html_()


def test_scipy_finds_the_maximum_again_with_our_gradient(fit):
    objective = fit.objective()
    start = objective.point * 1.01
    np.testing.assert_allclose(objective.gradient(start), approx_fprime(start, objective, 1e-7), rtol=1e-3, atol=0.05)
    found = minimize(lambda point: [-part for part in objective.value_and_gradient(point)], start, jac=True)
    assert -found.fun == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert objective.parameters(found.x)["k2"] == pytest.approx(fit.parameters["k"][1], rel=1e-3)
    assert objective(start * np.nan) == -np.inf


def test_a_fit_pickles_with_its_data(fit):
    again = pickle.loads(pickle.dumps(fit))
    assert again.to_dict() == fit.to_dict() and again.forecast().equals(fit.forecast())


def small_fit(seed):
    return hjmkit.fit(hjmkit.sample_data(), factors=2, seed=seed)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_fits_run_in_other_processes_after_one_in_this(fit, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        others = pool.map_async(small_fit, [0, 1]).get(timeout=120)
    assert others[0].to_dict() == fit.to_dict()


def test_other_threads_run_during_a_fit_and_can_interrupt_it(yields):
    # The signal is sent by Python code, which could not run if the fit held the lock. The fit would take hours.
    # A shell starts a background job with SIGINT ignored, and Python then sets no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        hjmkit.fit(yields, blocks=[3, 3, 3], starts=100_000)
    time.sleep(1)
    before = time.process_time()
    time.sleep(0.5)
    assert time.process_time() - before < 0.2, "the search went on"


def test_the_examples_in_the_docstrings_run():
    assert doctest.testmod(hjmkit) == (0, 4)


def test_the_command_starts_without_pandas():
    code = "import sys, hjmkit.__main__; assert not {'pandas', 'numpy'} & set(sys.modules); from hjmkit import *; Fit"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert set(hjmkit.__all__) < set(dir(hjmkit)) and not hasattr(hjmkit, "no_such_name")


def test_paths_are_not_copied_on_their_way_to_the_frame():
    fit = hjmkit.fit(hjmkit.sample_data(), factors=1, blocks=[1])
    tracemalloc.start()
    frame = fit.simulate(paths=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Python traces what NumPy allocates, and not the buffer that it takes over.
    assert peak < 0.5 * frame.memory_usage().sum()
    frame.iloc[0, 0] = 1.0
    with pytest.raises(hjmkit.LimitError, match="paths"):
        fit.simulate(paths=10**12)
