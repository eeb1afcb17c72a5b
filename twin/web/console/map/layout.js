// Where sites lie on a plane: by their positions, and by the shape of the mesh where they have none.

const ROUNDS = 150;
// Bounds the work on a very large mesh, in pairs of sites visited.
const MOST_PAIRS = 4e7;

const located = (place) => place.latitude != null && place.longitude != null;

/** Returns `points` by site id, `project` for other places, and whether the plane is in km. */
export function layOut({ sites, links }) {
  const known = sites.filter(located);
  const project = known.length ? projection(known[0]) : null;
  const points = sites.map((site) => (located(site) ? project(site) : null));
  const toScale = new Set(points.filter(Boolean).map(String)).size > 1;
  const index = new Map(sites.map((site, i) => [site.id, i]));
  const edges = links.map((link) => [index.get(link.source), index.get(link.target)]);
  const all =
    toScale && points.every(Boolean)
      ? points
      : fill(
          points.map((p) => toScale && p),
          edges,
        );
  return { points: new Map(sites.map((site, i) => [site.id, all[i]])), project, toScale };
}

function projection(origin) {
  const kmPerDegree = 111.2;
  const squeeze = Math.cos((origin.latitude * Math.PI) / 180);
  return ({ latitude, longitude }) => [
    (((longitude - origin.longitude + 540) % 360) - 180) * squeeze * kmPerDegree,
    (origin.latitude - latitude) * kmPerDegree,
  ];
}

/** Stress majorisation: moves the free sites until distances resemble hop counts. */
function fill(pinned, edges) {
  const hops = hopCounts(pinned.length, edges);
  const unit = hopLength(pinned, hops);
  const points = firstGuess(hops).map((guess, i) => pinned[i] || guess.map((v) => v * unit));
  const rounds = Math.min(ROUNDS, MOST_PAIRS / points.length ** 2);
  for (let round = 0; round < rounds && points.length > 1; round++) {
    points.forEach(([x, y], i) => {
      if (pinned[i]) return;
      let [sumX, sumY, total] = [0, 0, 0];
      points.forEach((other, j) => {
        if (i === j) return;
        const weight = hops[i][j] ** -2;
        const stretch = (hops[i][j] * unit) / (Math.hypot(x - other[0], y - other[1]) || 1);
        sumX += weight * (other[0] + stretch * (x - other[0]));
        sumY += weight * (other[1] + stretch * (y - other[1]));
        total += weight;
      });
      points[i] = [sumX / total, sumY / total];
    });
  }
  return points;
}

/** Sites that no path joins count as a little farther apart than any that one does. */
function hopCounts(size, edges) {
  const neighbours = Array.from({ length: size }, () => []);
  for (const [a, b] of edges) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  let longest = 1;
  const hops = neighbours.map((_, start) => {
    const row = new Array(size).fill(null);
    const queue = [start];
    row[start] = 0;
    for (const site of queue) {
      for (const next of neighbours[site]) {
        if (row[next] !== null) continue;
        row[next] = row[site] + 1;
        longest = Math.max(longest, row[next]);
        queue.push(next);
      }
    }
    return row;
  });
  return hops.map((row) => row.map((count) => count ?? longest + 1));
}

function hopLength(pinned, hops) {
  const first = pinned.findIndex(Boolean);
  let [distance, count] = [0, 0];
  pinned.forEach((point, i) => {
    if (!point) return;
    distance += Math.hypot(point[0] - pinned[first][0], point[1] - pinned[first][1]);
    count += hops[first][i];
  });
  return count ? distance / count : 1;
}

/** Spreads sites along the two longest ways across the mesh, which avoids a folded start. */
function firstGuess(hops) {
  const farthest = (row) => row.indexOf(Math.max(...row));
  const west = hops[farthest(hops[0])];
  const east = hops[farthest(west)];
  const north = hops[farthest(west.map((count, i) => Math.min(count, east[i])))];
  const south = hops[farthest(north.map((count, i) => count + Math.min(west[i], east[i])))];
  // The small offsets part sites that the counts cannot tell apart.
  return hops.map((_, i) => [
    (west[i] - east[i]) / 2 + Math.cos(i) / 10,
    (north[i] - south[i]) / 2 + Math.sin(i) / 10,
  ]);
}
