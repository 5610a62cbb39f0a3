"""Sliders and menus that redraw a simulation against its baseline, in a notebook."""

from __future__ import annotations

import contextlib
import html
import io
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.ranges import Range
from lakeproc.core.errors import InputError, LakeprocError
from lakeproc.io.extras import require
from lakeproc.simulation import Simulation
from lakeproc.views import files
from lakeproc.views.pages import against_baseline, controls, saved_page
from lakeproc.views.pages.controls import POSITIONS, whole_days
from lakeproc.views.pages.offer import Offer

_WIDGETS = ("sliders", "menus", "reset", "message", "figure", "_widget")


def explore(
    sim: Simulation,
    parameters: str | Iterable[str] | Mapping[str, Any] | None = None,
    processes: str | Iterable[str] | Mapping[str, Any] | None = None,
    outputs: str | Iterable[str] | None = None,
    *,
    steady: bool = False,
    step: Any = None,
) -> Explorer:
    """Explore a simulation with sliders and menus, in a notebook or as a web page that needs no Python.

    Each change is drawn against the baseline, which is the simulation as you gave it.

    Parameters
    ----------
    sim : Simulation
        The simulation to start from.
    parameters : str, list of str or dict, optional
        The parameters and constant drivers that get a slider. A dictionary gives each its range, as `(low, high)`.
        By default there are six, chosen for their effect on the outputs. An empty list means no sliders.
    processes : str, list of str or dict, optional
        The keys that get a menu. A dictionary gives each key its alternatives, as a list or by label. A key alone
        offers the library's variants. By default there are up to four menus. An empty list means none.
    outputs : str or list of str, optional
        The results to draw. By default they are up to three of the pools.
    steady : bool, default False
        Whether to show the steady state. A simulation that has neither times nor a duration always shows it.
    step : str, optional
        The longest step, such as "6 h", as for `Simulation.run`.

    Returns
    -------
    Explorer
        It displays in a notebook, and its method `save` writes the web page.

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example()
    >>> explorer = lp.explore(sim, {"lake__mean_depth": (2, 30)}, processes=[], steady=True)
    >>> explorer.sliders["lake__mean_depth"].value = 5
    >>> explorer.simulation.parameters["lake__mean_depth"]
    5.0
    """
    if not isinstance(sim, Simulation):
        raise InputError(
            f"lp.explore takes a simulation, such as a preset's example(), not a {type(sim).__name__}."
        )
    return Explorer(sim, parameters, processes, outputs, steady, step)


class Explorer:
    """Sliders and menus for a simulation, as `lp.explore` makes them.

    It displays in a notebook if ipywidgets is installed. Saving it as a web page does not need that.

    Parameters
    ----------
    sim, parameters, processes, outputs, steady, step
        As for `lp.explore`.

    Attributes
    ----------
    simulation : Simulation
        The one on show, with the values and processes that are chosen.
    result, baseline : xarray.Dataset
        The outputs of the simulation on show, or None after an error, and those of the original.
    figure : matplotlib.figure.Figure
        The plots.
    sliders, menus : dict
        The widgets, by parameter and by key. The other two widgets are `reset` and `message`.

    Examples
    --------
    >>> import lakeproc as lp
    >>> explorer = lp.explore(lp.presets.hanson2014.example(), "lake__mean_depth", "outflow", steady=True)
    >>> explorer.menus["outflow"].options
    ('Outflow', 'Flushing')
    """

    def __init__(
        self, sim: Simulation, parameters: Any, processes: Any, outputs: Any, steady: bool, step: Any
    ) -> None:
        self._offer = Offer(sim, parameters, processes, outputs, steady, step)
        self.simulation, self.baseline = sim, self._offer.baseline
        self.result: xr.Dataset | None = self.baseline
        try:
            self._widgets = require("ipywidgets", "notebook")
        except LakeprocError:
            return
        self._show()

    def save(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write one web page on which the model runs, with no Python and no network.

        The page has the sliders, menus and plots, any observations, the budget, the diagram and the equations.
        It opens at the baseline. It can run one lake of one box or two layers, whose laws can be traced.
        Anything else is refused with the reason.

        Parameters
        ----------
        path : str or path
            The file to write, whose name ends in .html. A file that is there already is replaced.
        title : str, optional
            The page's heading. By default it is the file's name, without its ending.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import lakeproc as lp
        >>> explorer = lp.explore(lp.presets.hanson2014.example(), "lake__mean_depth", [], steady=True)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     explorer.save(path := pathlib.Path(folder, "lesson.html"), title="How deep is the lake?")
        ...     "<h1>How deep is the lake?</h1>" in path.read_text(encoding="utf-8")
        True
        """
        files.checked_suffix(path, (".html", ".htm"))
        text = saved_page.page(self._offer, Path(path).stem if title is None else str(title))
        files.write(path, lambda file: file.write_text(text, encoding="utf-8", errors="replace"))

    def __getattr__(self, name: str) -> Any:
        if name in _WIDGETS:  # which are lacking only if ipywidgets is
            require("ipywidgets", "notebook")
        raise AttributeError(f"An explorer has no attribute {name!r}.")

    def _show(self) -> None:
        from matplotlib.figure import Figure

        widgets, offer = self._widgets, self._offer
        self._variants: dict[tuple[Any, ...], tuple[Simulation, str]] = {(): (offer.sim, offer.engine)}
        self.figure = Figure(figsize=(6.4, 1 + 2.1 * len(offer.outputs)), dpi=130, layout="constrained")
        self.sliders: dict[str, Any] = {}
        self._spans: dict[str, Range] = {}
        self._made: dict[tuple[str, Range], tuple[Any, Any]] = {}
        self._is_resetting = False
        self.menus = {key: widgets.Dropdown(options=list(menu)) for key, menu in offer.menus.items()}
        for menu in self.menus.values():
            menu.observe(self._update, "value")
        self.reset, self.message = widgets.Button(description="Reset"), widgets.HTML()
        self.reset.on_click(self._reset)
        self._rows = widgets.VBox()
        self._picture = widgets.Image(format="png", layout={"width": "640px", "object_fit": "contain"})
        menus = [self._labelled(key, menu) for key, menu in self.menus.items()]
        panel = widgets.VBox([self._rows, *menus, self.reset, self.message], layout={"width": "340px"})
        layout = {"flex_flow": "row wrap", "align_items": "flex-start"}
        self._widget = widgets.HBox([panel, self._picture], layout=layout)
        self._update()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self._widget._repr_mimebundle_(**options) | {"text/plain": repr(self)}

    def __repr__(self) -> str:
        names = [*self._offer.spans(self.simulation), *self._offer.menus]
        return f"<lakeproc explorer of {', '.join(names)}: it needs a live notebook, or .save('lesson.html')>"

    def _labelled(self, text: str, control: Any) -> Any:
        control.layout.width = "320px"
        label = self._widgets.HTML(html.escape(text), layout={"margin": "4px 2px -6px"})
        return self._widgets.VBox([label, control], layout={"overflow": "hidden"})

    def _slider(self, name: str, span: Range) -> tuple[Any, Any]:
        if (name, span) not in self._made:
            is_whole = name in whole_days(self.simulation)
            is_log = span.spans_decades and not is_whole
            low, high = (math.log10(end) if is_log else end for end in (span.low, span.high))
            if is_whole:
                low, high = math.ceil(low), max(math.floor(high), math.ceil(low))
            slider = (self._widgets.FloatLogSlider if is_log else self._widgets.FloatSlider)(
                value=span.value,
                min=low,
                max=high,
                step=1 if is_whole else (high - low) / POSITIONS,
                readout_format=".4g",
                continuous_update=False,
            )
            slider.observe(self._update, "value")
            mean = ", mean" * bool(np.ndim(self.simulation.parameters[name]))
            text = name + mean + ("" if span.unit == "1" else f" [{span.unit}]")
            self._made[name, span] = slider, self._labelled(text, slider)
        return self._made[name, span]

    def _variant(self) -> tuple[Simulation, str]:
        """The simulation with the chosen processes, and its engine. It puts their sliders on show."""
        chosen = tuple((key, menu.value) for key, menu in self.menus.items() if menu.index)
        if chosen not in self._variants:
            self.message.value = "Preparing the model…"
            sim = self._offer.swapped(dict(chosen))
            self._variants[chosen] = sim, self._offer.settled_engine(sim)
        self.simulation, engine = self._variants[chosen]
        self._spans = self._offer.spans(self.simulation)
        made = {name: self._slider(name, span) for name, span in self._spans.items()}
        self.sliders = {name: slider for name, (slider, _) in made.items()}
        self._rows.children = [row for _, row in made.values()]
        return self.simulation, engine

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        notes = []
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                yield
            except Exception as error:  # a law can raise anything, and a callback has no cell to fail in
                kind = "Error" if isinstance(error, LakeprocError) else type(error).__name__
                notes.append(f"{kind}: {error}")
        notes += [f"Warning: {each.message}" for each in caught or [] if each.category is not ResourceWarning]
        style = "line-height: 1.4; border-left: 3px solid #D55E00; padding-left: 6px"
        self.message.value = "".join(
            f'<p style="{style}">{html.escape(note)}</p>' for note in dict.fromkeys(notes)
        )

    def _update(self, change: Any = None) -> None:
        if self._is_resetting:
            return
        self.result = None
        with self._reporting():
            sim, engine = self._variant()
            moved = {
                # A logarithmic slider can overshoot its end by a rounding error.
                name: min(max(self.sliders[name].value, span.low), span.high)
                for name, span in self._spans.items()
                if self.sliders[name].value != span.value
            }
            self.simulation = controls.with_values(sim, moved)
            self.result = self._offer.run(self.simulation, engine)
        against_baseline.draw(self.figure, self._offer.outputs, self.baseline, self.result)
        self.figure.savefig(picture := io.BytesIO(), format="png")
        self._picture.value = picture.getvalue()

    def _reset(self, button: Any) -> None:
        self._is_resetting = True
        for menu in self.menus.values():
            menu.index = 0
        for (_, span), (slider, _) in self._made.items():
            slider.value = span.value
        self._is_resetting = False
        self._update()
