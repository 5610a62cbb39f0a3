"""Redraw the README's pictures from the presets' examples: `python docs/images/draw.py`."""

from pathlib import Path

import matplotlib.pyplot as plt

import lakeproc as lp
from lakeproc.presets import delany2023, hanson2014

HERE = Path(__file__).parent


def main() -> None:
    trout = hanson2014.example()
    trout.model.diagram(trout.steady_state()).save(HERE / "diagram.svg")

    figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
    lp.plot.layers(delany2023.example().run(), "oxygen", ax=ax)
    figure.savefig(HERE / "oxygen.png", dpi=100)


if __name__ == "__main__":
    main()
