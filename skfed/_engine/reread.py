"""A second, independent reading of a Dask array.

A global estimate must see every chunk before the first one can be filtered. If both
used the same tasks, the scheduler would hold the whole input in memory in between.
`dask.graph_manipulation.clone` is meant for this, but it loses the dependencies of
tasks such as those of slicing and rechunking.
"""

from typing import Any

import dask.array as da
from dask.base import tokenize
from dask.core import flatten, get_dependencies, subs
from dask.task_spec import Alias, Task

from .._typing import AnyArray

#: Tasks with this name yield one number, which is kept rather than computed again.
ESTIMATE = "skfed-estimate"


def reread(array: AnyArray) -> AnyArray:
    """Return an equal array whose tasks, down to those that read data, are its own."""
    graph = dict(array.dask)
    token = tokenize(array.name, "again")
    needs: dict[Any, set[Any]] = {}
    pending = list(flatten(array.__dask_keys__()))
    while pending:
        key = pending.pop()
        if key not in needs and _is_repeatable(key, graph):
            needs[key] = get_dependencies(graph, key)
            pending.extend(needs[key])

    for key, inputs in needs.items():
        task, new = graph[key], _renamed(key, token)
        names = {old: _renamed(old, token) for old in inputs if old in needs}
        if isinstance(task, Task | Alias):
            task = task.substitute(names, key=new)
        else:
            for old, name in names.items():
                task = subs(task, old, name)
        graph[new] = task
    for key in flatten(array.__dask_keys__()):
        if key not in needs:
            graph[_renamed(key, token)] = Alias(_renamed(key, token), key)
    return da.Array(graph, _renamed(array.name, token), array.chunks, meta=array._meta)


def _is_repeatable(key: Any, graph: dict[Any, Any]) -> bool:
    """Tell tasks from data that is in memory anyway, as chunks or as futures."""
    name = key[0] if isinstance(key, tuple) else key
    if str(name).startswith(ESTIMATE):
        return False
    task = graph.get(key)
    if isinstance(task, Alias):
        return task.target != key
    return isinstance(task, Task | tuple | list)


def _renamed(key: Any, token: str) -> Any:
    return (
        (f"{key[0]}-{token}", *key[1:]) if isinstance(key, tuple) else f"{key}-{token}"
    )
