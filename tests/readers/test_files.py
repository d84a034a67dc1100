"""Finding and fingerprinting files."""

import hashlib
import os
from pathlib import Path

import pytest

import feas
from feas.readers import files as files_module
from feas.readers.files import Files
from support.files import saved


@pytest.fixture
def scan():
    os.mkdir("scan")
    for name in ("p10.tif", "p2.TIF", "._p2.tif", "log.txt"):
        saved(f"scan/{name}", name * 10)


def test_folders_and_patterns_are_in_natural_order(scan):
    files, expected = Files(), ["scan/p2.TIF", "scan/p10.tif"]
    assert files.matching("scan/", [".tif"]) == files.matching("scan\\*p*") == expected
    assert files.matching("scan/log.txt") == ["scan/log.txt"]
    with pytest.raises(ValueError, match=r"matches 'scan/\*\.h5'"):
        files.matching("scan/*.h5")


def test_large_data_that_are_read_in_part_get_a_quick_fingerprint(scan, monkeypatch):
    def digest():
        files = Files()
        files.locate(files.matching("scan", [".tif"])[0])
        return files.digest(*files.used)

    assert digest() == hashlib.sha256(Path("scan/p2.TIF").read_bytes()).hexdigest()
    monkeypatch.setattr(files_module, "_LARGEST_HASHED", 100)
    before = digest()
    assert before.startswith("sampled-")
    assert digest() == before
    os.utime("scan/p2.TIF", (0, 0))
    assert digest() != before


def test_brackets_that_match_in_both_meanings_are_doubted(tmp_path):
    for name in ("run[1]", "run1"):
        (tmp_path / f"{name}.csv").write_text("1")
    with pytest.warns(feas.FeasWarning, match=r"leaves out run\[1\].csv"):
        assert Files(tmp_path).matching("run[1]*") == ["run1.csv"]
    assert Files(tmp_path).matching("run[[]1]*") == ["run[1].csv"]
