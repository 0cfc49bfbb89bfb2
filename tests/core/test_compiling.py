"""What the compiler makes of the kernels, and how it caches them."""

import os
import platform
import subprocess
import sys

import pytest
from numba.core.caching import NullCache
from shared_data import ROOT

from moeadiag.core.jit import kernel

VECTOR_CHECK = """
import re, numpy as np, moeadiag, sfpuc_reference
from moeadiag.problems.systems.sfpuc import generator, policy, simulator
problem = moeadiag.get_problem("sfpuc", traces=300)
x = np.random.default_rng(0).uniform(*problem.bounds.T, (30, 36))
expected = [sfpuc_reference.simulate(row, generator.generate(300, 20, 1)) for row in x]
np.testing.assert_allclose(problem.evaluate(x).objectives, expected, rtol=0, atol=1e-8)
for loop in (policy.level_from_all, policy.level_from_fund, simulator._use_fund):
    code = loop._callee.inspect_asm(loop._callee.signatures[0])
    assert re.search(r"vfn?madd\\w+pd.*ymm", code) and "zmm" not in code, loop
"""


def python(code, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.extended
@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 is an x86 extension")
def test_sfpuc_is_vectorised_and_right_with_avx2_only(tmp_path):
    python(
        VECTOR_CHECK,
        ROOT / "tests/support",
        NUMBA_CPU_NAME="haswell",
        NUMBA_CPU_FEATURES="",
        NUMBA_CACHE_DIR=str(tmp_path),
    )


def test_the_cache_is_used_and_sees_an_edit_in_another_file(tmp_path):
    header = "from moeadiag.core.jit import kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{header}from callee import part\n@kernel\ndef whole(): return part()"
    )
    report = "from caller import whole; print(whole(), len(whole.stats.cache_hits))"
    answers = []
    for value in (1, 1, 22):
        (tmp_path / "callee.py").write_text(
            f"{header}SIZE = {value}\n@kernel\ndef part(): return SIZE"
        )
        answers.append(python(report, tmp_path))
    assert answers == ["1 0", "1 1", "22 0"]


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    def refuse(self):
        raise PermissionError("read-only file system")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    doubled = kernel(lambda x: 2 * x)
    assert doubled(21) == 42
    assert doubled.stats.cache_path is None


@kernel
def _scaled(value, factor):
    return value * factor


def test_a_callee_is_compiled_once_for_all_constants():
    both = kernel(lambda value: _scaled(value, 2) + _scaled(value, 3))
    both._cache = NullCache()  # a cached caller would compile no callee
    assert both(10) == 50
    assert len(_scaled._callee.signatures) == 1
