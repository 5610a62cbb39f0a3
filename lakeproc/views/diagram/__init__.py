"""A model as boxes and arrows.

`arrows` says what moves where, `amounts` weighs it with a result, `controls` finds what it depends on, and `labels`
words it. `lake_layout` and `wires` place it on a `canvas`, which `svg` and `figure` draw.

Updating a diagram from a script
--------------------------------
The SVG of a diagram that was drawn with a result says where each of its numbers comes from. A script can therefore
show another run of the same model without knowing the layout. These attributes are stable.

``data-terms``
    A JSON list of terms, whose sum is the element's value. A term is
    ``{"variable": "settling", "layer": 0, "size": "lake__area", "factor": 365}``, and its value is::

        factor * sum(time_step * variable * size) / sum(time_step * area)

    The sums run over the rows. `variable` and `size` name variables of the result, and `area` is the one that the
    ``<svg>`` names in ``data-area``. `layer` is 0 or 1, and selects from both if they have layers. If it is null,
    all layers are added up, as are the cells of a column. A missing value counts as 0.

    A flux from a total also has ``"share": [pool, total]``. Multiply each row by the first variable over the second.
    This is an estimate, unless each row is one step of Euler's method.

    A network has no ``data-area``, and its `size` is null: read both as 1, and add up the reaches. With
    ``"only": "outlet"``, add up only those where that coordinate is true.

``<g data-shows="arrow" data-terms data-substance data-source data-target>``
    An arrow. Set its ``stroke-width`` to ``max(0.8, 8 * sqrt(abs(value) / largest))``, where `largest` is the
    greatest absolute value among the arrows of the same ``data-substance``. It holds two groups,
    ``data-when="positive"`` and ``data-when="negative"``. Give the one that fits the value ``display="inline"``
    (0 counts as positive), and the other ``display="none"``. Give each ``<polygon data-head>`` in it
    ``transform="scale(1 h)"``, where h is ``3.5 + 0.65 * width``. The two ends are ``pool``, ``pool:layer``, or
    empty for a boundary.

``<tspan data-shows="amount" data-terms>``
    An arrow's number. Its text is the absolute value, to three significant digits (two below 1).

``<tspan data-shows="stock" data-terms data-box>``, ``<tspan data-shows="change" data-terms data-box>``
    The mean stock of a box, and its change per year, which is written with its sign, or as 0 if it is below a
    millionth of the box's other numbers. ``data-box`` names the box as an arrow's ends do. The terms of a change
    are those of the box's arrows. Python takes the change from the pools instead, so the two agree because mass is
    conserved.
"""
