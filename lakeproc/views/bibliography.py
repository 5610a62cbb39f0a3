"""The works that the library's processes cite, by the words in which their docstrings do."""

# authors, title, journal or book, volume, pages, DOI
WORKS = {
    "Catalán et al. (2016)": (
        "Catalán, N. and Marcé, R. and Kothawala, D. N. and Tranvik, L. J.",
        "Organic carbon decomposition rates controlled by water retention time across inland waters",
        *("Nature Geoscience", "9", "501-504", "10.1038/ngeo2720"),
    ),
    "Cole and Caraco (1998)": (
        "Cole, J. J. and Caraco, N. F.",
        "Atmospheric exchange of carbon dioxide in a low-wind oligotrophic lake measured by the addition of SF6",
        *("Limnology and Oceanography", "43", "647-656", "10.4319/lo.1998.43.4.0647"),
    ),
    "Delany et al. (2023)": (
        "Delany, A. and Ladwig, R. and Buelo, C. and Albright, E. and Hanson, P. C.",
        "The influence of carbon cycling on oxygen depletion in north-temperate lakes",
        *("Biogeosciences", "20", "5211", "10.5194/bg-20-5211-2023"),
    ),
    "Hanson et al. (2004)": (
        "Hanson, P. C. and Pollard, A. I. and Bade, D. L. and Predick, K. and Carpenter, S. R. and Foley, J. A.",
        "A model of carbon evasion and sedimentation in temperate lakes",
        *("Global Change Biology", "10", "1285-1298", "10.1111/j.1529-8817.2003.00805.x"),
    ),
    "Hanson et al. (2014)": (
        "Hanson, P. C. and Buffam, I. and Rusak, J. A. and Stanley, E. H. and Watras, C.",
        "Quantifying lake allochthonous organic carbon budgets using a simple equilibrium model",
        *("Limnology and Oceanography", "59", "167-181", ""),
    ),
    "Hondzo and Stefan (1993)": (
        "Hondzo, M. and Stefan, H. G.",
        "Lake water temperature simulation model",
        *(
            "Journal of Hydraulic Engineering",
            "119",
            "1251-1273",
            "10.1061/(ASCE)0733-9429(1993)119:11(1251)",
        ),
    ),
    "Maavara et al. (2023)": (
        "Maavara, T. and Brinkerhoff, C. and Hosen, J. and Aho, K. and Logozzo, L. and Saiers, J. and "
        "Stubbins, A. and Raymond, P.",
        "Watershed DOC uptake occurs mostly in lakes in the summer and in rivers in the winter",
        *("Limnology and Oceanography", "68", "735-751", "10.1002/lno.12306"),
    ),
    "McCullough et al. (2018)": (
        "McCullough, I. M. and Dugan, H. A. and Farrell, K. J. and Morales-Williams, A. M. and Ouyang, Z. and "
        "Roberts, D. and Scordo, F. and Bartlett, S. L. and Burke, S. M. and Doubek, J. P. and "
        "Krivak-Tetley, F. E. and Skaff, N. K. and Summers, J. C. and Weathers, K. C. and Hanson, P. C.",
        "Dynamic modeling of organic carbon fates in lake ecosystems",
        *("Ecological Modelling", "386", "71-82", "10.1016/j.ecolmodel.2018.08.009"),
    ),
    "Millero (1979)": (
        "Millero, F. J.",
        "The thermodynamics of the carbonate system in seawater",
        *("Geochimica et Cosmochimica Acta", "43", "1651-1661", "10.1016/0016-7037(79)90184-4"),
    ),
    "Morin et al. (1999)": (
        "Morin, A. and Lamoureux, W. and Busnarda, J.",
        "Empirical models predicting primary productivity from chlorophyll a and water temperature for stream "
        "periphyton and lake and ocean phytoplankton",
        *("Journal of the North American Benthological Society", "18", "299-307", ""),
    ),
    "Pace and Prairie (2005)": (
        "Pace, M. L. and Prairie, Y. T.",
        "Respiration in lakes",
        *("Respiration in Aquatic Ecosystems", "", "103-122", ""),
    ),
    "Snucins and Gunn (2000)": (
        "Snucins, E. and Gunn, J.",
        "Interannual variation in the thermal structure of clear and colored lakes",
        *("Limnology and Oceanography", "45", "1639-1646", ""),
    ),
    "Weiss (1974)": (
        "Weiss, R. F.",
        "Carbon dioxide in water and seawater: the solubility of a non-ideal gas",
        *("Marine Chemistry", "2", "203-215", "10.1016/0304-4203(74)90015-2"),
    ),
    "Winslow et al. (2016)": (
        "Winslow, L. A. and Zwart, J. A. and Batt, R. D. and Dugan, H. A. and Woolway, R. I. and Corman, J. R. and "
        "Hanson, P. C. and Read, J. S.",
        "LakeMetabolizer: an R package for estimating lake metabolism from free-water oxygen using diverse "
        "statistical models",
        *("Inland Waters", "6", "622-636", "10.1080/IW-6.4.883"),
    ),
}
