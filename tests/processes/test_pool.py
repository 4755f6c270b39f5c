"""The process pool, and how cores are shared out."""

import math
import multiprocessing
import os
from itertools import count, islice

import numpy as np
import pytest

from gmc_cli.batch import local
from gmc_cli.batch.job import Job
from gmc_cli.errors import GmcError
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.processes.pool import Pool, cores
from gmc_cli.settings import Settings


@pytest.mark.parametrize("size", [1, 3])
def test_results_come_in_order_even_when_items_outgrow_a_pipe(size):
    blocks = [np.full(200_000 if n % 3 else 1, n) for n in range(20)]
    with Pool(size) as pool:
        assert [int(block[0]) for block in pool.map(np.negative, blocks)] == [-n for n in range(20)]
    assert not multiprocessing.active_children()


def test_items_are_taken_only_a_little_ahead():
    items = count()
    with Pool(2) as pool:
        assert list(islice(pool.map(abs, items), 5)) == [0, 1, 2, 3, 4]
        assert next(items) <= 10
        assert list(pool.map(abs, [-7, -8])) == [7, 8]


def test_one_map_may_feed_another():
    with Pool(2) as pool:
        assert list(pool.map(str, pool.map(abs, range(0, -9, -1)))) == list("012345678")


def test_a_lone_item_starts_no_process():
    with Pool(2) as pool:
        assert list(pool.map(abs, [-1])) == [1]
        assert not multiprocessing.active_children()


def test_the_pool_outlives_errors_and_deaths():
    with Pool(2) as pool:
        with pytest.raises(GmcError, match="unexpected ValueError"):
            list(pool.map(math.sqrt, [1, -1]))
        with pytest.raises(GmcError, match=r"died \(status 3\)"):
            list(pool.map(os._exit, [3, 3]))
        assert list(pool.map(math.sqrt, [1, 4, 9])) == [1, 2, 3]


def test_spawned_workers_serve_too(monkeypatch):
    monkeypatch.setattr("gmc_cli.processes.pool._CONTEXT", multiprocessing.get_context("spawn"))
    with Pool(2) as pool:
        assert list(pool.map(abs, [-1, -2, -3])) == [1, 2, 3]


def test_a_large_file_goes_first_with_its_share_of_the_cores():
    jobs = [Job(name, Settings(), ReadOptions(), size) for name, size in [("a", 1), ("b", 2), ("c", 250), ("d", 750)]]
    assert [(job.input, cores) for job, cores in local.shares(jobs, 8)] == [("d", 6), ("c", 2), ("a", 1), ("b", 1)]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_respects_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
