"""Starting the command, and working beside it with bare clients."""

import json
import subprocess
from contextlib import contextmanager

from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from tests.support import COMMAND, wait_for


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def results_in(broker, topic):
    """By stream and sample; a repeated message must equal the first."""
    found = {}
    for value in read_values(broker, topic):
        result = json.loads(value)
        assert found.setdefault((result["stream"], result["sample"]), result) == result
    return found


def read_values(broker, topic):
    with KafkaConsumer(bootstrap_servers=broker.address(), fetch_max_wait_ms=20) as consumer:
        consumer.assign([place := TopicPartition(topic, 0)])
        consumer.seek(place, 0)
        end, values = consumer.end_offsets([place])[place], []
        while len(values) < end:
            values += [record.value for record in consumer.poll(100).get(place, [])]
        return values


@contextmanager
def started(*arguments, command=COMMAND):
    command = [*command, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def produce_on_new_partition(broker, topic, value):
    with broker.admin() as admin:
        admin.create_partitions({topic: 2})
        wait_for(lambda: len(admin.describe_topics([topic])[0]["partitions"]) == 2)
    with KafkaProducer(bootstrap_servers=broker.address()) as producer:
        producer.send(topic, value, b"s", partition=1).get(30)
