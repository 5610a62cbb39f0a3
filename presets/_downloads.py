"""What each preset or data set can download, whose it is, and on what terms."""

import tomllib
from importlib import resources

from lakeproc.core.errors import InputError
from lakeproc.io.fetch import Download
from lakeproc.presets._common import lake_key, one_of

_UNLICENSED = (
    "Licence: no licence file was found with these files, and the providers' own terms have not been checked. "
    "lakeproc's licence does not cover them. Credit their owners, and ask before you pass them on."
)
CREDITS = {
    "delany2023": (
        "Inputs of Delany et al. (2023), from github.com/addelany/metab_model (A. Delany and co-authors), "
        "LimnoDataScience/metabolism_phenology (R. Ladwig and co-authors, doi:10.5281/zenodo.6363561) and "
        "LimnoDataScience/ntl_phenology (data set knb-lter-ntl.1).",
        "The North Temperate Lakes LTER made the observations. USGS supplied temperatures, ice and NLDAS-2 "
        "weather (Read et al. 2021, doi:10.5066/P9CA6XP8). Flows are those of Hunt and Walker (2017) in the "
        "north, and of Hanson et al. (2020) for Mendota.",
        _UNLICENSED,
    ),
    "falling_creek": (
        "Falling Creek Reservoir, Virginia, from github.com/CareyLabVT/FCR-GLM. Cite Carey et al. (2022), Global "
        "Change Biology. The weather is NASA's NLDAS-2.",
        "Licence: the drivers and the gases are published under CC BY 4.0, and the repository under MIT. The terms "
        "of the other observations have not been checked. lakeproc's licence does not cover these files.",
        "The gases, the weather and the hypsography are pinned by their commit alone, and no hash checks them.",
    ),
    "maavara2023": (
        "New Hope Creek in NHDPlus V2 (USGS and EPA), from github.com/USGS-R/nhdplusTools (D. Blodgett, USGS). "
        "It is an example network, and not the paper's basin.",
        "Licence: nhdplusTools is under CC0, and NHDPlus is a product of the US government.",
    ),
    "mccullough2018": (
        "Inputs of McCullough et al. (2018), Ecological Modelling 386, 71-82, from github.com/GLEON/SOS, "
        "compiled by the GLEON Fellowship's SOS working group.",
        "Trout and Monona are from the North Temperate Lakes LTER (NSF DEB-1440297) and USGS gauges; Trout's "
        "DOC of 2014 is Mark Gahler's. Vänern is from the Swedish Meteorological and Hydrological Institute and "
        "the Swedish University of Agricultural Sciences. For Toolik's providers, see the paper.",
        _UNLICENSED,
    ),
    "ntl": (
        "Profiles, chemistry, Secchi depths and ice dates are by the North Temperate Lakes LTER (Magnuson, "
        "Carpenter and Stanley). The weather is NASA's NLDAS-2. H. Dugan derived the areas from NTL's contours.",
        "The copies are from github.com/LimnoDataScience/metabolism_phenology, LimnoDataScience/ntl_phenology, "
        "GLEON/SOS, hdugan/MendotaProfiles and hdugan/NTLlakeloads.",
        "Licence: NTL's data policy says that it aligns with CC BY 4.0, and requires citation. lakeproc's "
        "licence does not cover these files.",
    ),
}
HARP = "Harp Lake's inputs were withdrawn by their owners, and are not offered for download."


def is_harp(name: str | None) -> bool:
    return name is not None and lake_key(name) in ("harp", "harp_lake", "harplake")


def downloads(preset: str, lake: str | None = None) -> list[Download]:
    """A preset's files, or those that one of its lakes needs."""
    listed = tomllib.loads(resources.files("lakeproc.presets").joinpath("downloads.toml").read_text("utf-8"))
    files = [
        Download(name, f"{source['repository']}/{source['commit']}/{path}", sha256)
        for source in listed.get(preset, [])
        for name, (path, sha256) in source["files"].items()
    ]
    if lake is None:
        return files
    folders = [lake_key(each.name.rpartition("/")[0]) for each in files]
    if not any(folders):
        raise InputError(f"{preset} has no files by lake. Leave out the lake.")
    wanted = {key := one_of("lake", lake, dict.fromkeys(filter(None, folders))), ""}  # "": files of all lakes
    if preset == "delany2023":
        from lakeproc.presets.delany2023.lakes import UPSTREAM

        wanted.add(UPSTREAM.get(key, key))
    return [each for each, folder in zip(files, folders, strict=True) if folder in wanted]
