"""A pipeline on the real broker: its topics, its workers, and bare clients beside them."""

import json
import logging
import subprocess
import sys
import time
from collections import defaultdict

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from ordstream.connectors.kafka.samples import encode_samples
from ordstream.connectors.payloads import Block, Layout

COMMAND = [sys.executable, "-m", "ordstream"]
PATIENCE = 150
QUIET = {"logger": logging.Logger("quiet", logging.CRITICAL), "reconnect.backoff.max.ms": 500}


def block_message(samples, first, rate=100.0):
    layout = Layout(tuple(f"c{n}" for n in range(samples.shape[1])), rate=rate, gaps_marked=True)
    [value] = encode_samples(Block("", layout, samples, first=first))
    return value


class Worker(subprocess.Popen):
    def __init__(self, command, log, **options):
        self._log = log
        with log.open("w") as file:
            super().__init__(command, stderr=file, **options)

    @property
    def log(self):
        return self._log.read_text()

    def leave(self):
        self.terminate()
        assert self.wait(PATIENCE) == 0, self.log
        assert "Traceback" not in self.log, self.log


class Reader:
    """Collects a topic's values by key, in order."""

    def __init__(self, broker, topic, partitions, isolation="read_committed"):
        settings = {"group.id": "reader", "enable.auto.commit": False, "fetch.wait.max.ms": 50}
        settings |= {"isolation.level": isolation, "enable.partition.eof": True}
        settings |= {"auto.offset.reset": "error"}
        self._consumer = Consumer({"bootstrap.servers": broker.address(), **settings, **QUIET})
        self._places = [TopicPartition(topic, n, OFFSET_BEGINNING) for n in range(partitions)]
        self._consumer.assign(self._places)
        self._ends = {}
        self.values, self.count = defaultdict(list), 0

    def poll(self):
        """Returns how many have come so far."""
        for message in self._consumer.consume(20_000, 0.02):
            if not message.error():
                self.values[message.key().decode()].append(message.value())
                self.count += 1
            elif message.error().name() == "_PARTITION_EOF":
                self._ends[message.partition()] = message.offset()
            else:
                print(message.error())
        return self.count

    def all(self):
        """Everything up to the present end."""
        # After a restart of the broker, it may still believe that the partitions are gone.
        self._consumer.list_topics(self._places[0].topic, PATIENCE)
        for place in self._places:
            end = self._consumer.get_watermark_offsets(place, PATIENCE)[1]
            deadline = time.monotonic() + PATIENCE
            while self._ends.get(place.partition, 0) < end:
                assert time.monotonic() < deadline, "the end of the topic never came"
                self.poll()
        return dict(self.values)

    def objects(self):
        return [json.loads(value) for values in self.all().values() for value in values]

    def close(self):
        self._consumer.close()


class Rig:
    OUTPUTS = ("to", "alerts", "dead_letters")

    def __init__(self, broker, folder, partitions, outputs=OUTPUTS, **settings):
        self.broker, self.folder, self.partitions = broker, folder, partitions
        folder.mkdir()
        self.topics = {key: broker.create_topic(None, partitions) for key in ("source", *outputs)}
        self.group = f"ordstream-{self.topics['source']}-{self.topics['to']}"
        self.changelog = f"changelog__{self.group}--{self.topics['source']}--default"
        urls = {key: broker.url(topic) for key, topic in self.topics.items()}
        self.config = folder / "pipeline.toml"
        self.config.write_text(
            "".join(f"{key} = {json.dumps(value)}\n" for key, value in (urls | settings).items())
        )
        self.workers, self._readers = [], []
        self.producer = self.new_producer()
        self.out = {key: self.reader(self.topics[key]) for key in outputs}

    def new_producer(self, **settings):
        usual = {"enable.idempotence": True, "partitioner": "murmur2_random"}
        return Producer({"bootstrap.servers": self.broker.address(), **usual, **QUIET, **settings})

    def reader(self, topic, **options):
        self._readers.append(Reader(self.broker, topic, self.partitions, **options))
        return self._readers[-1]

    def send(self, messages):
        for key, value in messages:
            self.producer.produce(self.topics["source"], value, key)
        assert self.producer.flush(PATIENCE) == 0

    def start(self, *flags, command=(*COMMAND, "worker"), **options):
        arguments = [*command, "--config", self.config, *map(str, flags)]
        log = self.folder / f"worker{len(self.workers)}.log"
        self.workers.append(Worker(arguments, log, cwd=self.folder, **options))
        return self.workers[-1]

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "\n".join(each.log[-2000:] for each in self.workers)
            time.sleep(0.02)

    def await_count(self, count, output="to"):
        self.until(lambda: self.out[output].poll() >= count)

    def single_run(self):
        """By output, what one `run` with the same config writes."""
        topics = {key: self.broker.create_topic(None, self.partitions) for key in self.out}
        flags = [f"--{k.replace('_', '-')}={self.broker.url(name)}" for k, name in topics.items()]
        source = f"{self.broker.url(self.topics['source'])}?until=end"
        command = [*COMMAND, "run", source, "--config", self.config, *flags]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder)
        assert done.returncode == 0, done.stderr
        return {key: self.reader(topic).all() for key, topic in topics.items()}

    def close(self):
        for worker in self.workers:
            worker.kill()
            worker.wait()
        for reader in self._readers:
            reader.close()
