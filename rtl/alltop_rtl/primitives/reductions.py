"""Sums and maxima over the runs of a pipeline, whose items are marked `first` and `last`.

Each gives a pipeline that is valid for one clock, the one after a run's last item.
"""

from amaranth import Module, Mux, Shape, Signal

from .pipeline import Pipeline


def _results(pipe: Pipeline, name: str, **values: Signal | list[Signal]) -> Pipeline:
    pipe = pipe.branch(name, pipe.last)
    pipe.step()
    pipe.define(**values)
    return pipe


def summed(m: Module, name: str, pipe: Pipeline, longest: int) -> Pipeline:
    """From the lists `terms` of up to `longest` items, the list `sums`."""
    sums = []
    for index, term in enumerate(pipe.terms):
        shape = Shape(len(term) + (longest - 1).bit_length(), term.shape().signed)
        running = Signal(shape, name=f"{name}_sum{index}", reset_less=True)
        with m.If(pipe.valid):
            m.d.sync += running.eq(Mux(pipe.first, 0, running) + term)
        sums.append(running)
    return _results(pipe, name, sums=sums)


def greatest(m: Module, name: str, pipe: Pipeline, key: str, *others: str) -> Pipeline:
    """The values of these names in the first item that has the run's highest `key`."""
    offered = {field: getattr(pipe, field) for field in (key, *others)}
    kept = {
        field: Signal(value.shape(), name=f"{name}_{field}", reset_less=True)
        for field, value in offered.items()
    }
    with m.If(pipe.valid & (pipe.first | (offered[key] > kept[key]))):
        m.d.sync += [kept[field].eq(value) for field, value in offered.items()]
    return _results(pipe, name, **kept)
