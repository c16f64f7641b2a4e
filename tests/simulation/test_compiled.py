import errno

import numba
from numba.core import caching

from simulation.compiled import kernel


def double(value):
    return 2 * value


def test_a_cache_that_cannot_be_written_or_read_costs_only_time(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(double)(1) == 2
    files = list(tmp_path.rglob("*.nb?"))
    assert files
    for path in files:
        path.write_bytes(path.read_bytes()[:20])
    assert kernel(double)(2) == 4
    for path in files:
        path.unlink()
    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert kernel(double)(3) == 6
