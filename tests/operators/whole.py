from ordstream import Monitor
from tests.operators.signals import names


def measure(samples, measures, **settings):
    """The first pair's columns over all of `samples`."""
    monitor = Monitor(names(samples.shape[1]), window=len(samples), measures=measures, **settings)
    return {column: values[-1, 0] for column, values in monitor.update(samples).items()}
