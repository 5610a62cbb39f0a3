"""One run of the General Lake Model, as a separate program in a temporary folder."""

import importlib.util
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, LakeprocError, LakeprocWarning, SolverError
from lakeproc.io.physics.weather import DAY
from lakeproc.io.prepare.hypsography import Basin
from lakeproc.io.read import read

# GLM can loop for ever. It is stopped after about a hundred times as long as a run should take.
_SECONDS_TO_START, _SECONDS_PER_DAY = 60.0, 0.2
_COLDEST, _WARMEST = -5.0, 50.0  # degC


def find_glm() -> str:
    """The program that comes with glm-py, which is located but never imported, or else one on the path."""
    package = importlib.util.find_spec("glmpy")
    folders = (package and package.submodule_search_locations) or []
    for path in (*(Path(folder, "bin") for folder in folders), None):
        if program := shutil.which("glm", path=path):
            return str(Path(program).absolute())
    raise LakeprocError(
        'This needs the General Lake Model. Install it with: pip install "lakeproc[physics]". Where that '
        "brings no glm-py, install GLM 3 yourself, and put its program `glm` on the path."
    )


@dataclass(frozen=True)
class Lake:
    """What GLM is told of a lake, in metres and degrees. It starts at `temperatures`, given at `depths`."""

    basin: Basin
    latitude: float
    light_extinction: float
    depths: np.ndarray
    temperatures: np.ndarray


def run_glm(lake: Lake, weather: pd.DataFrame, factors: Mapping[str, float]) -> xr.Dataset:
    """The temperature and ice at noon of each day of the weather, labelled by the day."""
    import f90nml

    program, days = find_glm(), weather.index.normalize().unique()
    # GLM reads the weather of the day on which it stops, so that day needs rows too.
    last = weather.loc[days[-1] :]
    table = pd.concat([weather, last.set_axis(last.index + DAY)])
    with tempfile.TemporaryDirectory(prefix="lakeproc-glm-") as name:
        folder = Path(name)
        table.to_csv(folder / "weather.csv", index_label="time", date_format="%Y-%m-%d %H:%M:%S")
        f90nml.write(_namelist(lake, weather, factors), folder / "glm3.nml")
        said = _execute(program, folder, _SECONDS_TO_START + _SECONDS_PER_DAY * len(days))
        try:
            # Absurd temperatures get an error below, which says more than the reader's warning.
            with warnings.catch_warnings(action="ignore", category=LakeprocWarning):
                output = read(folder / "output.nc", columns=["temperature", "ice", "ice_thickness"])
        except InputError as error:
            raise SolverError(f"GLM left no output that can be read. {said}") from error
    if (lacking := days[~(days + DAY / 2).isin(output.indexes["time"])]).size:
        raise SolverError(f"GLM stopped before {lacking[0]:%Y-%m-%d}. Check the weather then. {said}")
    output = output.sel(time=days + DAY / 2).assign_coords(time=days.to_numpy())
    return _down_to_the_bottom(output, lake.basin.bottom)


def _execute(program: str, folder: Path, seconds: float) -> str:
    """Run GLM, and return a sentence with the last lines that it printed."""
    try:
        done = subprocess.run(
            [program],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise SolverError(
            f"GLM did not finish in {seconds:.0f} s, and was stopped. Try a shorter period, to find the "
            "weather on which it gets stuck."
        ) from None
    except OSError as error:
        raise SolverError(f"GLM, at {program}, could not be started: {error}. Install it again.") from None
    lines = [
        " ".join(line.split())
        for text, count in ((done.stdout, 1), (done.stderr, 3))
        for line in text.strip().splitlines()[-count:]
    ]
    said = f"Its last words were: {' | '.join(filter(None, lines))}" if lines else "It printed nothing."
    if done.returncode:
        raise SolverError(
            f"GLM, at {program}, failed with code {done.returncode}. Check the weather, that the lake is "
            f"too deep to freeze solid, and that this is GLM 3. {said}"
        )
    return said


def _down_to_the_bottom(output: xr.Dataset, bottom: float) -> xr.Dataset:
    """Ice takes up a little of the water, so the deepest value of a profile is held down to the bottom."""
    output = output.sel(depth=slice(bottom))
    profiles = pd.DataFrame(output["temperature"].to_numpy(), output.indexes["time"]).ffill(axis=1)
    if (wrong := profiles.index[~((profiles > _COLDEST) & (profiles < _WARMEST)).all(axis=1)]).size:
        raise SolverError(
            f"GLM became unstable on {wrong[0]:%Y-%m-%d}: its water is not between {_COLDEST:g} and "
            f"{_WARMEST:g} degC. Check the weather then, and whether so shallow a lake would freeze solid."
        )
    # Just under the ice, GLM lets its water cool a little below freezing.
    output["temperature"] = output["temperature"].copy(data=profiles.clip(lower=0).to_numpy())
    return output


def _namelist(lake: Lake, weather: pd.DataFrame, factors: Mapping[str, float]) -> dict[str, dict]:
    bottom, days = lake.basin.bottom, weather.index.normalize().unique()
    width = float(2 * np.sqrt(lake.basin.areas[0] / np.pi))
    # Thinner layers make GLM unstable as the lake freezes.
    thickest = min(float(np.clip(bottom / 25, 0.6, 1.5)), bottom / 2)
    return {
        "glm_setup": {
            "sim_name": "lake",
            "max_layers": int(5 * bottom / thickest) + 100,
            "min_layer_vol": 0.5,
            "min_layer_thick": thickest / 4,
            "max_layer_thick": thickest,
            "density_model": 1,
            "non_avg": True,
        },
        "morphometry": {
            "lake_name": "lake",
            "latitude": lake.latitude,
            "longitude": 0.0,  # with the time zone 0, this makes the weather's clock the sun's
            "bsn_len": width,
            "bsn_wid": width,
            "bsn_vals": len(lake.basin.depths),
            "h": (bottom - lake.basin.depths[::-1]).tolist(),
            "a": lake.basin.areas[::-1].tolist(),
        },
        "time": {
            "timefmt": 2,
            "start": f"{days[0]:%Y-%m-%d} 00:00:00",
            "stop": f"{days[-1] + DAY:%Y-%m-%d} 00:00:00",
            "dt": 3600.0,
            "timezone": 0.0,
        },
        "output": {"out_dir": ".", "out_fn": "output", "nsave": 12},
        "init_profiles": {
            "lake_depth": bottom,
            "num_depths": len(lake.depths),
            "the_depths": lake.depths.tolist(),
            "the_temps": lake.temperatures.tolist(),
            "the_sals": [0.0] * len(lake.depths),
        },
        "meteorology": {
            "met_sw": True,
            "meteo_fl": "weather.csv",
            "subdaily": len(weather) > len(days),
            "lw_type": "LW_IN" if "LongWave" in weather else "LW_CC",
            "rad_mode": 2 if "LongWave" in weather else 1,
            "albedo_mode": 1,
            "cloud_mode": 1,  # In GLM 3.3.3, modes 3 and 4 make a clear sky far too warm.
            "atm_stab": 0,
            "wind_factor": factors["wind"],
            "sw_factor": factors["shortwave"],
            "lw_factor": factors["longwave"],
            "ce": 0.0013,
            "ch": 0.0013,
            "cd": 0.0013,
        },
        "light": {"light_mode": 0, "kw": lake.light_extinction * factors["light_extinction"]},
        "mixing": {
            "surface_mixing": 1,
            "coef_mix_conv": 0.2,
            "coef_wind_stir": 0.23,
            "coef_mix_shear": 0.3,
            "coef_mix_turb": 0.51,
            "coef_mix_kh": 0.3,
            "deep_mixing": 2,
            "coef_mix_hyp": 0.5 * factors["deep_mixing"],
        },
        # Without this block, GLM lets no snow lie on the ice.
        "snowice": {
            "snow_albedo_factor": 1.0,
            "snow_rho_min": 50.0,
            "snow_rho_max": 300.0,
            # At GLM's own 0 degC and 0.05 m, new ice melts at once, and a lake can stay open all winter.
            "avg_surf_temp_thres": 0.5,
            "min_ice_thickness": 0.02,
            "dt_iceon_avg": 0.5,
        },
        # Evaporation still cools the lake, but takes no water. Rain spills over the top, so the level stays.
        "debugging": {"disable_evap": True},
    }
