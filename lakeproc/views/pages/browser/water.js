// Whether the flows can keep the lake's volume, judged as engine/setup/water_balance.py does.
"use strict";

function waterWarnings({ terms, isGiven, volumeVaries, mostTilt, published, leastGap, message }, sliders, lengths) {
  let [gained, lost, risen, meanVolume, days, before] = [0, 0, 0, 0, 0, null];
  forEachRow(terms, sliders, lengths.length, ([gains, losses, outlet, volume], row) => {
    const [length, rise] = [lengths[row], volumeVaries ? volume - (before ?? volume) : 0];
    gained += gains * length;
    lost += losses * length + (isGiven ? outlet * length : Math.max((gains - losses) * length - rise, 0));
    risen += rise;
    meanVolume += volume / lengths.length;
    days += length;
    before = volume;
  });
  const [sources, sinks] = [gained + Math.max(-risen, 0), lost + Math.max(risen, 0)];
  const tilt = Math.log(Math.max(sources, 1e-100) / Math.max(sinks, 1e-100));
  const isTilted = Math.abs(tilt) > mostTilt && Math.abs(tilt - published) > mostTilt;
  if (!(isTilted && Math.abs(sources - sinks) > leastGap * meanVolume)) return [];
  const daily = (water) => Number((water / days).toPrecision(4)).toLocaleString("en");
  const effect = isGiven
    ? `The difference acts as pure water that ${tilt > 0 ? "evaporates" : "flows in"}.`
    : "The level cannot fall, so concentrations come out too low.";
  return [`${message}: on average it gains ${daily(gained)} m³ of water a day and loses ${daily(lost)}. ${effect}`];
}
