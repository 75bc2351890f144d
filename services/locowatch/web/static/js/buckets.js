// Turns one signal of the series API into unbroken runs of {time, min, mean, max}.

// A pause of more than this many usual intervals is a gap.
const GAP_INTERVALS = 2.5;
// No signal is taken to be slower than this, so that a few far-apart samples are not joined.
const SLOWEST_MS = 60000;

export function runsOf(buckets, stepMs) {
  const times = buckets.time.map(Date.parse);
  const pauses = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  // A signal may come less often than the step, which leaves empty buckets that are no gap.
  const usual = Math.min(pauses[pauses.length >> 1] ?? 0, SLOWEST_MS);
  const longest = Math.max(stepMs, usual * GAP_INTERVALS);
  const runs = [];
  times.forEach((time, index) => {
    if (index === 0 || time - times[index - 1] > longest) runs.push([]);
    runs.at(-1).push({ time, min: buckets.min[index], mean: buckets.mean[index], max: buckets.max[index] });
  });
  return runs;
}

/** The point at `time`, or undefined in a gap. */
export function pointAt(runs, time, toleranceMs) {
  const run = runs.find((each) => each[0].time - toleranceMs <= time && time <= each.at(-1).time + toleranceMs);
  return run?.reduce((best, point) => (Math.abs(point.time - time) < Math.abs(best.time - time) ? point : best));
}
