"""The models as a capable user would write them: one plain loop each, compiled with `numba.njit`.

Each takes the arrays that such a user would prepare once, the parameters that vary, and the rows to keep.
"""

import math

import numba
import numpy as np

GAMMA = 32 / 12


@numba.njit(inline="always")
def saturation(celsius, pressure):
    x = math.log((298.15 - celsius) / (273.15 + celsius))
    y = 2.00907 + x * (3.22014 + x * (4.05010 + x * (4.94457 + x * (-0.256847 + x * 3.88767))))
    vapour = 10 ** (8.10765 - 1750.286 / (235 + celsius))
    return 1.42905 * math.exp(y) * (pressure - vapour) / (760 - vapour)


@numba.njit(inline="always")
def granted(held, wanted):
    return held / wanted if wanted > held else 1.0


@numba.njit(inline="always")
def trout_day(flow, outflow, inflow_doc, rain, celsius, chlorophyll, secchi):
    """What a day's forcing brings to Trout Lake, in g/m3/day and 1/day."""
    area, volume, depth, shore = 16_079_000.0, 234_753_400.0, 14.6, 25_900.0
    photic = min(secchi * math.log(100.0) / 1.7, depth)
    log_chlorophyll = math.log10(chlorophyll * photic)
    gross = 10 ** (1.18 + 0.92 * log_chlorophyll + 0.014 * celsius) if celsius >= 4 else 0.0
    net = 0.2 * gross * area / 1000 / volume
    dissolved = min(0.714 * 10 ** (-0.22 * log_chlorophyll), 1.0)
    stream, wetland = inflow_doc * flow, 0.011 * shore
    doc_load = (stream + 10 * flow * 0.19 / 0.81 + 2 * rain * area + wetland) / volume
    poc_load = (0.78 * shore + 0.1 * (stream + wetland)) / volume
    return (
        net,
        dissolved,
        doc_load,
        poc_load,
        outflow / volume,
        1.08 ** (celsius - 20),
        GAMMA * depth / photic,
        1.4 / photic,
    )


@numba.njit
def trout(forcing, keep, k_a, k_l, b_a, b_l, out):
    flow, outflow, inflow_doc, rain, celsius, chlorophyll, secchi = forcing
    d_a, d_l, p_a, p_l, oxygen = 0.8 * 2.9, 0.2 * 2.9, 0.0, 0.0, saturation(celsius[0], 759.91289)
    for t in range(len(flow)):
        if keep[t] >= 0:
            out[0, keep[t]], out[1, keep[t]] = d_a + d_l, oxygen
        net, dissolved, doc_load, poc_load, q, warmth, ratio, exchange = trout_day(
            flow[t], outflow[t], inflow_doc[t], rain[t], celsius[t], chlorophyll[t], secchi[t]
        )
        r_a, r_l = k_a * warmth * d_a, k_l * warmth * d_l
        evasion = exchange * (oxygen - saturation(celsius[t], 759.91289))
        s_o = granted(oxygen, ratio * (r_a + r_l) + max(evasion, 0.0))
        s_a, s_l, s_p = granted(d_a, r_a + q * d_a), granted(d_l, r_l + q * d_l), 1 / (1 + q)
        r_a, r_l = r_a * min(s_a, s_o), r_l * min(s_l, s_o)
        d_a += doc_load + (1 - b_a) * p_a * s_p - r_a - q * d_a * s_a
        d_l += dissolved * net + (1 - b_l) * p_l * s_p - r_l - q * d_l * s_l
        p_a, p_l = poc_load, (1 - dissolved) * net  # each day's losses empty them
        oxygen += ratio * (net - r_a - r_l) - (evasion * s_o if evasion > 0 else evasion)


def trout_slopes(forcing, k_a, k_l, b_a, b_l):
    """The right-hand side for SciPy, with each day's terms worked out beforehand."""
    days = [(*trout_day(*day), saturation(day[4], 759.91289)) for day in zip(*forcing, strict=True)]

    def slopes(time, state):
        net, dissolved, doc_load, poc_load, q, warmth, ratio, exchange, full = days[
            min(int(time), len(days) - 1)
        ]
        d_a, d_l, p_a, p_l, oxygen = state.tolist()
        r_a, r_l = k_a * warmth * d_a, k_l * warmth * d_l
        return [
            doc_load + (1 - b_a) * p_a - r_a - q * d_a,
            dissolved * net + (1 - b_l) * p_l - r_l - q * d_l,
            poc_load - (1 + q) * p_a,
            (1 - dissolved) * net - (1 + q) * p_l,
            ratio * (net - r_a - r_l) - exchange * (oxygen - full),
        ]

    return slopes, [0.8 * 2.9, 0.2 * 2.9, 0.0, 0.0, days[0][-1]]


def mendota(forcing, layers, keep, slope, sediment, labile, out):
    """Masses are [layer, (oxygen, labile and recalcitrant DOC, labile and recalcitrant POC)]."""
    shortwave, wind, ice, flow = forcing
    volume, thickness, top_area, base_area, celsius, phosphorus = layers
    rates = (0.0, labile, 0.001, 0.2, 0.005)
    sinking = (0.0, 0.0, 0.0, 1.0, 1.2)
    inflow = (0.0, 0.0, 10.0, 0.0, 2.0)
    pressure = 759.91289 * math.exp(-1.1855831e-4 * 320)
    mass, change, respired = np.zeros((2, 5)), np.zeros((2, 5)), np.zeros(5)
    mass[0, 0], mass[0, 2], mass[0, 4] = saturation(celsius[0, 0], 759.91289), 5.0, 0.5
    for x in range(5):
        mass[0, x] *= volume[0, 0]
    for t in range(len(flow)):
        moved = volume[t, 1] - volume[max(t - 1, 0), 1]
        if moved != 0:
            source = 0 if moved > 0 else 1
            share = abs(moved) / volume[t - 1, source]
            for x in range(5):
                mass[1 - source, x] += share * mass[source, x]
                mass[source, x] -= share * mass[source, x]
        count = 2 if volume[t, 1] > 0 else 1
        light = 0.7 * shortwave[t] * (0.05 if ice[t] else 1.0)
        for i in range(count):
            per_volume, warmth, area = 1 / volume[t, i], celsius[t, i] - 20, top_area[t, i]
            oxygen, doc = mass[i, 0] * per_volume, (mass[i, 1] + mass[i, 2]) * per_volume
            extinction = 0.125 + 0.7 * (mass[i, 3] + mass[i, 4]) * per_volume + 0.02 * doc
            if keep[t] >= 0:
                out[i, keep[t]], out[2 + i, keep[t]] = doc, oxygen
                if i == 0:
                    out[4, keep[t]] = 1.7 / extinction
            depth = extinction * thickness[t, i]
            through = math.exp(-depth)
            m0 = (1 - through) / depth
            mean = (
                light
                * (area * m0 + (base_area[t, i] - area) * (m0 - through) / depth)
                / ((area + base_area[t, i]) / 2)
            )
            light *= through
            production = (
                5 * (1 - math.exp(-slope * mean / 5)) * phosphorus[t, i] * 1.12**warmth * volume[t, i]
            )
            factor = 1.04**warmth * oxygen / (0.5 + oxygen)
            bed = sediment * factor * area if i == count - 1 else 0.0
            evasion, flushing, demand = 0.0, 0.0, bed
            if i == 0:
                c = celsius[t, 0]
                schmidt = 1568 + c * (-86.04 + c * (2.142 - 0.0216 * c))
                velocity = (
                    0.24
                    * (2.07 + 0.215 * wind[t] ** 1.7)
                    / math.sqrt(schmidt / 600)
                    * (0.1 if ice[t] else 1.0)
                )
                evasion, flushing = velocity * (oxygen - saturation(c, pressure)) * area, flow[t] * per_volume
                change[0, :] = change[1, :] = 0.0
            for x in range(1, 5):
                respired[x] = rates[x] * factor * mass[i, x]
                demand += respired[x]
            aerobic = granted(mass[i, 0], GAMMA * demand + max(evasion, 0.0))
            change[i, 0] += GAMMA * (production - bed * aerobic) - (
                evasion * aerobic if evasion > 0 else evasion
            )
            change[i, 1] += 0.2 * production
            change[i, 3] += 0.8 * production
            for x in range(1, 5):
                settled, flushed = sinking[x] * area * per_volume * mass[i, x], flushing * mass[i, x]
                scale = granted(mass[i, x], respired[x] + settled + flushed)
                used = respired[x] * min(scale, aerobic)
                change[i, x] += (flow[t] * inflow[x] if i == 0 else 0.0) - used - (settled + flushed) * scale
                change[i, 0] -= GAMMA * used
                if i + 1 < count:
                    change[1, x] += settled * scale
        for i in range(count):
            for x in range(5):
                mass[i, x] = max(mass[i, x] + change[i, x], 0.0)


@numba.njit
def pond(forcing, keep, growth, grazing, out):
    """Algae that shade themselves, their grazers, and detritus: the model of `lakes.pond`."""
    celsius, light = forcing
    algae, grazers, detritus = 0.5, 0.05, 0.0
    for t in range(len(light)):
        if keep[t] >= 0:
            out[0, keep[t]], out[1, keep[t]] = algae, grazers
        warmth = 1.07 ** (celsius[t] - 20)
        lit = light[t] * math.exp(-0.8 * (algae + detritus))
        grown = growth * warmth * lit / (40 + lit) * algae
        eaten, dead = grazing * warmth * algae / (1 + algae) * grazers, 0.1 * algae
        scale, lost, decayed = granted(algae, eaten + dead), 0.5 * grazers * grazers, 0.05 * warmth * detritus
        lost *= granted(grazers, lost)
        algae, grazers, detritus = (
            algae + grown - (eaten + dead) * scale,
            grazers + eaten * scale - lost,
            detritus + dead * scale + lost - decayed,
        )
