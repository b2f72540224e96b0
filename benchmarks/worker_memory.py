"""Where a worker's memory goes under a steady load, minute by minute. It needs glibc.

python -m benchmarks.worker_memory [MINUTES]
"""

import ctypes
import gc
import itertools
import os
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from deploy.broker import Broker
from ordstream.cli import main
from tests.stream.runtime.cluster.rig import Rig, block_message
from tests.support import ROOT

STREAMS, PARTITIONS, BLOCK, MESSAGES_A_SECOND = 200, 8, 280, 20
SETTINGS = {"window": 560, "hop": 280}
_ROCKSDB = ("rocksdb.size-all-mem-tables", "rocksdb.block-cache-usage")


def load(broker: Broker, minutes: float) -> None:
    heads = ["minute", "resident MiB", "RocksDB", "other malloc", "Python's blocks"]
    print("|", " | ".join(heads), f"|\n{'|---' * len(heads)}|")
    random, began = np.random.default_rng(0), time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Rig(broker, Path(folder, "rig"), PARTITIONS, **SETTINGS)) as rig,
    ):
        probed = (sys.executable, "-m", "benchmarks.worker_memory", "worker")
        worker = rig.start(command=probed, env=os.environ | {"PYTHONPATH": str(ROOT)})
        for number in itertools.takewhile(lambda _: worker.poll() is None, itertools.count()):
            if (due := number / MESSAGES_A_SECOND) > 60 * minutes:
                break
            time.sleep(max(began + due - time.monotonic(), 0))
            value = block_message(random.normal(size=(BLOCK, 2)), number // STREAMS * BLOCK)
            rig.producer.produce(rig.topics["source"], value, f"stream {number % STREAMS}")
            rig.producer.poll(0)
        worker.leave()


class _MallocFigures(ctypes.Structure):
    _fields_ = [("sizes", ctypes.c_size_t * 10)]


def _allocated() -> int:
    """Bytes in use, as opposed to freed and not yet returned to the system."""
    figures = ctypes.CDLL(None).mallinfo2
    figures.restype = _MallocFigures
    sizes = figures().sizes
    return sizes[4] + sizes[7]  # hblkhd and uordblks


def _report_each_minute() -> None:
    for minute in itertools.count(1):
        time.sleep(60)
        rocksdb = 0
        for store in (o for o in gc.get_objects() if type(o).__name__ == "RocksDBStorePartition"):
            with suppress(Exception):  # rocksdict's only error: it has been closed
                rocksdb += sum(map(store._db.property_int_value, _ROCKSDB))
        resident = int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) << 10
        sizes = (f"{size / 2**20:.1f} |" for size in (resident, rocksdb, _allocated() - rocksdb))
        print(f"| {minute} |", *sizes, f"{sys.getallocatedblocks():,} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["worker"]:
        threading.Thread(target=_report_each_minute, daemon=True).start()
        main()
    with Broker() as broker:
        load(broker, float(sys.argv[1]) if sys.argv[1:] else 30)
