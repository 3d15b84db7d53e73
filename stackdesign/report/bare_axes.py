"""Axes for a map, which has no ticks. Importing this module imports matplotlib.

Ordinary axes build their ticks even if they never show them, which takes a third of the time of
a grid of maps. These use the hook of matplotlib's custom projections to leave them unbuilt.
"""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis


class _Tickless:
    """Ignores the two calls with which new axes style, and so build, their ticks."""

    def set_tick_params(self, *args: Any, **options: Any) -> None:
        pass

    def set_clip_path(self, *args: Any, **options: Any) -> None:
        pass


class _X(_Tickless, XAxis):
    pass


class _Y(_Tickless, YAxis):
    pass


class BareAxes(Axes):
    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _X(self, clear=False), _Y(self, clear=False)
