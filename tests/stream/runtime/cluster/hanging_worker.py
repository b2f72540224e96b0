"""The command, with a second call for offsets that never returns, as librdkafka's can."""

import itertools
import threading

import confluent_kafka
from quixstreams.kafka import Producer

from ordstream.cli import main

send_offsets, abort = Producer.send_offsets_to_transaction, Producer.abort_transaction
calls, hanging = itertools.count(1), []


def send_offsets_or_hang(producer, *arguments):
    if next(calls) == 2:
        hanging.append(producer)
        threading.Event().wait()
    send_offsets(producer, *arguments)


def abort_or_refuse(producer, *arguments):
    """A hanging producer refuses other calls, with an error that is raised from C."""
    if producer in hanging:
        confluent_kafka.Producer({"log_level": 0}).begin_transaction()
    abort(producer, *arguments)


if __name__ == "__main__":
    Producer.send_offsets_to_transaction = send_offsets_or_hang
    Producer.abort_transaction = abort_or_refuse
    main()
