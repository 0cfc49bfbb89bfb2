"""The compile cache never serves code that is not the kernel's own."""

import errno
import runpy

import pytest

from moeadiag.core import kernel_cache


@pytest.fixture
def start(tmp_path):
    """Loads a kernel as a new process would. Gives its answer, and whether the cache served it."""

    def run(source):
        path = tmp_path / "model.py"
        path.write_text(f"from moeadiag.core.jit import kernel\n{source}")
        kernel_cache._source_digest.cache_clear()
        answer = runpy.run_path(str(path), run_name=__name__)["answer"]
        return answer(), bool(answer.stats.cache_hits)

    return run


def returning(value):
    return f"@kernel\ndef answer(): return {value}"


def test_an_edit_on_a_full_disk_does_not_bring_back_the_old_code(start, monkeypatch, tmp_path):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert [start(returning(1)), start(returning(1))] == [(1, False), (1, True)]
    with monkeypatch.context() as patch:
        patch.setattr(kernel_cache, "write_whole", full)
        assert start(returning(2)) == (2, False)
    assert [start(returning(2)), start(returning(2))] == [(2, False), (2, True)]
    assert len(list(tmp_path.rglob("*.kernel"))) == 1


def test_a_damaged_file_is_compiled_again(start, tmp_path):
    start(returning(3))
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(file.read_bytes()[:-100])
    assert [start(returning(3)), start(returning(3))] == [(3, False), (3, True)]


def test_two_processors_keep_their_own_code(start, monkeypatch, tmp_path):
    from numba.core.codegen import JITCPUCodegen

    start(returning(4))
    (ours,) = tmp_path.rglob("*.kernel")
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
        assert start(returning(4)) == (4, False)
    (theirs,) = set(tmp_path.rglob("*.kernel")) - {ours}
    assert start(returning(4)) == (4, True)
    theirs.replace(ours)
    assert start(returning(4)) == (4, False)
