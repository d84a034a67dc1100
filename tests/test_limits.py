"""Cores and memory under control groups, laid out as Linux shows them."""

import os

import pytest

import feas
from feas import limits

GIB = 2**30
VERSION_2 = "30 1 0:26 / {}/v\\0402 rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"


def version_1(root):
    return "".join(
        f"3{k} 1 0:3{k} {root} {{0}}/{name} ro - cgroup cgroup rw,{name}\n"
        for k, name in enumerate(("cpuset", "cpu,cpuacct", "memory"))
    )


@pytest.fixture
def confined(tmp_path, monkeypatch):
    def forget():
        limits._cpu_quota.cache_clear()
        limits.memory_limit.cache_clear()

    def confine(groups, mounts, files):
        for name, text in {"cgroup": groups, "mountinfo": mounts.format(tmp_path), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        forget()

    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 2**26}.get)
    yield confine
    forget()


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "cores", "memory"),
    [
        ("0::/", VERSION_2, {"v 2/cpu.max": "150000 100000", "v 2/memory.max": GIB}, 2, 1),
        ("0::/", VERSION_2, {"v 2/memory.max": 3 * GIB, "v 2/memory.high": 2 * GIB}, 64, 2),
        (
            "0::/slurm/job/step",
            VERSION_2,
            {
                "v 2/slurm/job/step/cpu.max": "max 100000",
                "v 2/slurm/job/step/memory.max": "max",
                "v 2/slurm/job/cpu.max": "400000 100000",
                "v 2/slurm/job/memory.max": 8 * GIB,
                "v 2/slurm/memory.max": 99 * GIB,
                "v 2/slurm/other/memory.max": GIB,
            },
            4,
            8,
        ),
        (
            "5:cpuset:/\n4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n0::/",
            version_1("/docker/a"),
            {
                "cpu,cpuacct/cpu.cfs_quota_us": 10000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": 2 * GIB,
            },
            1,
            2,
        ),
        (
            "4:memory:/user\n3:cpu,cpuacct:/",
            version_1("/"),
            {
                "cpu,cpuacct/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
                "memory/user/memory.limit_in_bytes": 9223372036854771712,
            },
            64,
            256,
        ),
        ("", "", {}, 64, 256),
    ],
    ids=["container", "throttled", "batch job", "version 1", "unlimited", "no groups"],
)
def test_the_tightest_group_binds(confined, groups, mounts, files, cores, memory):
    confined(groups, mounts, files)
    assert (limits.core_count(), limits.memory_limit()) == (cores, memory * GIB)


def test_a_problem_too_large_for_its_container_is_refused(confined):
    confined("0::/", VERSION_2, {"v 2/memory.max": GIB // 2})
    with pytest.raises(ValueError, match=r"has 0\.5 GiB"):
        feas.MolecularProbe(layout="random", dim=10**6, rho=1)
