"""Plots of results. Each draws on `ax`, or on a new figure, and returns the axes; `overview` makes a figure."""

from lakeproc.views.plot.budgets import budget
from lakeproc.views.plot.column import depth_time, profiles
from lakeproc.views.plot.curves import layers, series
from lakeproc.views.plot.fates import sankey
from lakeproc.views.plot.inference import posterior, sensitivity
from lakeproc.views.plot.lake_space import source_sink
from lakeproc.views.plot.panels import overview
from lakeproc.views.plot.rivers import network, stream_orders
from lakeproc.views.plot.seasons import seasonal, source_fate

__all__ = [
    "budget",
    "depth_time",
    "layers",
    "network",
    "overview",
    "posterior",
    "profiles",
    "sankey",
    "seasonal",
    "sensitivity",
    "series",
    "source_fate",
    "source_sink",
    "stream_orders",
]
