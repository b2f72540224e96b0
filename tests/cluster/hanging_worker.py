"""The command, with a second call for offsets that never returns, as librdkafka's can."""

import itertools
import threading

from quixstreams.kafka import Producer

from ordstream.cli import main

send_offsets, calls = Producer.send_offsets_to_transaction, itertools.count(1)


def send_offsets_or_hang(*arguments):
    if next(calls) == 2:
        threading.Event().wait()
    send_offsets(*arguments)


if __name__ == "__main__":
    Producer.send_offsets_to_transaction = send_offsets_or_hang
    main()
