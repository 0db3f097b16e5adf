import gzip
import hashlib
import io
import zipfile

import pytest
import xarray as xr
from server_support import Answer, serve

from condflex.data.download import download
from condflex.errors import CondflexError

CSV = b"time,load\n" + b"".join(b"%d,%d\n" % (n, n * n) for n in range(30_000))
PAGE = b"\n<!DOCTYPE html>\n<html><body>403, forbidden</body></html>"


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("condflex.data.download.time.sleep", taken.append)
    return taken


@pytest.fixture
def bodies(tmp_path_factory):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.csv", CSV)
    path = tmp_path_factory.mktemp("made") / "a.nc"
    xr.Dataset({"x": ("n", range(5000))}).to_netcdf(path, engine="netcdf4")
    binary = {"zip": packed.getvalue(), "gzip": gzip.compress(CSV), "netcdf": path.read_bytes()}
    return {"csv": CSV, "json": b'{"series": [1, 2]}', **binary}


def fetch(answer, path, kind="csv", **options):
    with serve(lambda *_: answer) as (url, _):
        download(url, path, kind, **options)


def in_ranges(body, tag, cuts):
    """Honours Range for its own edition; hangs up after each of `cuts` bytes in turn."""

    def respond(_, headers):
        cut = cuts.pop(0) if cuts else None
        if headers.get("If-Range") != tag:
            return Answer(body, headers={"ETag": tag}, cut_at=cut)
        start = int(headers["Range"].removeprefix("bytes=").rstrip("-"))
        span = {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"}
        return Answer(body[start:], 206, span, cut)

    return respond


@pytest.mark.parametrize("kind", ["csv", "json", "zip", "gzip", "netcdf"])
def test_only_the_whole_right_file_is_saved(kind, bodies, tmp_path):
    wrong = [PAGE, b"", b"Not Found", b"Error, try later\nSorry, really", b"Busy, try later"]
    wrong += [b'{"error": "no", "code": 1}'] if kind == "csv" else [bodies[kind][:-9]]
    for body in wrong:
        with pytest.raises(CondflexError, match="not saved"):
            fetch(Answer(body), tmp_path / "file", kind)
        assert not list(tmp_path.iterdir())
    fetch(Answer(bodies[kind]), tmp_path / "file", kind)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [bodies[kind]]


def test_an_error_page_saved_as_csv_is_named_and_leaves_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_bytes(CSV)
    with pytest.raises(CondflexError, match="web page"):
        fetch(Answer(PAGE, headers={"Content-Type": "text/csv"}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == CSV


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"checksum": "sha256:00"}, "checksum"),
        ({"columns": ["time", "wind"]}, "'wind'"),
        ({"min_bytes": 10**7}, "at least 10,000,000"),
    ],
)
def test_expectations_are_checked(options, cause, tmp_path):
    with pytest.raises(CondflexError, match=cause):
        fetch(Answer(CSV), tmp_path / "a", **options)
    fetch(Answer(CSV), tmp_path / "a", checksum=f"md5:{hashlib.md5(CSV).hexdigest()}")


def test_retries_back_off_and_honour_retry_after(tmp_path, pauses):
    answers = [Answer(status=503), Answer(status=500), Answer(b"", 429, {"Retry-After": 30})]
    with serve(lambda *_: answers.pop(0) if answers else Answer(CSV)) as (url, _):
        download(url, tmp_path / "a", "csv")
    assert pauses == [2, 4, 30]
    assert (tmp_path / "a").read_bytes() == CSV


def test_a_missing_file_is_not_asked_for_twice(tmp_path, pauses):
    with pytest.raises(CondflexError, match="404"):
        fetch(Answer(PAGE, 404), tmp_path / "a")
    assert not pauses


def test_a_broken_transfer_resumes_within_a_call_and_in_the_next(tmp_path, pauses):
    with serve(in_ranges(CSV, '"1"', [150_000, 100_000])) as (url, requests):
        with pytest.raises(CondflexError, match="failed 2 times"):
            download(url, tmp_path / "a", "csv", attempts=2)
        assert not (tmp_path / "a").exists()
        download(url, tmp_path / "a", "csv")
    starts = [int(headers.get("Range", "bytes=0-")[6:-1]) for _, headers in requests]
    assert 0 == starts[0] < starts[1] < starts[2]
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [CSV]


def test_parts_of_two_editions_are_never_joined(tmp_path, pauses):
    newer = CSV.replace(b"1", b"7")
    editions = [in_ranges(CSV, '"1"', [150_000]), in_ranges(newer, '"2"', [])]
    with serve(lambda *request: editions.pop(0)(*request)) as (url, _):
        download(url, tmp_path / "a", "csv")
    assert (tmp_path / "a").read_bytes() == newer


def test_a_path_is_no_address(tmp_path):
    with pytest.raises(CondflexError, match="not an http"):
        download("data/load.csv", tmp_path / "a", "csv")
