"""A large input, such as a cutout, is hashed once for all jobs."""

import hashlib
import os

from condflex import provenance


def test_a_large_file_is_read_again_only_after_it_changed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(provenance, "LARGE_BYTES", 3)
    reads, digest = [], hashlib.file_digest
    monkeypatch.setattr(hashlib, "file_digest", lambda *it: reads.append(it) or digest(*it))
    cutout = tmp_path / "cutout.nc"

    def recorded():
        with provenance.recording({}, [cutout]):
            return provenance.current()["inputs"][str(cutout)]

    for count, content in enumerate((b"windy", b"sunny"), start=1):
        (tmp_path / "new").write_bytes(content)
        os.utime(tmp_path / "new", (0, 0))  # of the same size and date
        (tmp_path / "new").replace(cutout)
        assert recorded() == recorded() == hashlib.sha256(content).hexdigest()
        assert len(reads) == count
    monkeypatch.setenv("XDG_CACHE_HOME", str(cutout / "not a folder"))
    assert recorded() == hashlib.sha256(b"sunny").hexdigest()
