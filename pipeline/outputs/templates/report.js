"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const CELL_M = 200;
// More than any city has, so that each cell has a number of its own.
const CELLS_A_COLUMN = 100003;
const WIDTH_CLASSES = 12;
const WIDTH_POWER = 0.65;
const REACH_PX = 12;
// The share of the pointer's reach that is added to a block's distance from it.
const HANDICAP = { cycleway: 0, sensitive: 0, existing: 0, no_cycleway: 0.25, street: 0.5 };

// Leaflet's flat system takes points as [north, east].
let cursor = 0;
let east = 0;
let north = 0;
const lines = data.counts.map((count) =>
  Array.from({ length: count }, () => {
    east += data.steps[cursor++];
    north += data.steps[cursor++];
    return L.latLng(north, east);
  }));

const map = L.map("map", { crs: L.CRS.Simple, preferCanvas: true, minZoom: -12, maxZoom: 2, zoomSnap: 0.25, attributionControl: false });
const showTown = () => map.invalidateSize({ animate: false }).fitBounds([[0, 0], [data.size[1], data.size[0]]], { animate: false });
showTown();
L.control.scale({ imperial: false }).addTo(map);

// One Leaflet path for each colour and width, not one for each block, keeps a whole city smooth.
const path = (blocks, color, weight, opacity = 1) =>
  L.polyline(blocks.map((block) => lines[block]), { color, weight, opacity, interactive: false });
path(data.ruledOut, data.colours.ruled_out, 9).addTo(map);
const candidates = new Set(data.candidates);
path([...lines.keys()].filter((block) => !candidates.has(block)), data.colours.street, lines.length > 10000 ? 0.6 : 1).addTo(map);
const planPaths = L.layerGroup().addTo(map);
const highlight = L.layerGroup().addTo(map);

const existing = new Set(data.existing);
const byBlock = (column) => new Map(column.blocks.map((block, index) => [block, column.values[index]]));

// These describe the plan that is shown. The first four are by block.
let trips = new Map();
let project = new Map();
let treatment = new Map();
let sensitive = new Set();
let crossings = [];
let sites = [];

function kindOf(block) {
  if (sensitive.has(block)) return "sensitive";
  if (project.has(block)) return "cycleway";
  if (existing.has(block)) return "existing";
  return trips.has(block) ? "no_cycleway" : "street";
}

function labelOf(block) {
  const built = treatment.get(block);
  if (!built) return data.words[kindOf(block)];
  if (!sensitive.has(block)) return built.label;
  if (data.treatments.length === 1) return data.words.sensitive;
  return data.words.sensitive_treatment.replace("{treatment}", () => built.label);
}

const spot = (crossing, style) => L.circleMarker([crossing.north, crossing.east], { interactive: false, ...style });

// Today comes after the plans, as one that builds nothing.
const views = [...data.plans, { project: { blocks: [], values: [] }, sensitive: [], treatments: [], crossings: [], ...data.today }];

function showPlan(index) {
  const view = views[index];
  trips = byBlock(view.trips);
  project = byBlock(view.project);
  sensitive = new Set(view.sensitive);
  treatment = new Map(view.project.blocks.map((block, row) => [block, data.treatments[view.treatments[row]]]));
  crossings = view.crossings;
  sites = view.sites || [];
  planPaths.clearLayers();
  highlight.clearLayers();
  const blocks = [...new Set([...trips.keys(), ...project.keys(), ...existing])];
  const widest = Math.min(7, map.getSize().x / 110);
  const strokes = [
    { kind: "no_cycleway", colour: data.colours.no_cycleway, least: 0.4 },
    { kind: "existing", colour: data.colours.existing, least: 1.2 },
    ...[...data.treatments].reverse().flatMap((built) => [
      { kind: "sensitive", built, colour: built.pale, least: 1.6 },
      { kind: "cycleway", built, colour: built.colour, least: 1.6 },
    ]),
  ];
  for (const { kind, built, colour, least } of strokes) {
    const classes = Array.from({ length: WIDTH_CLASSES + 1 }, () => []);
    for (const block of blocks.filter((block) => kindOf(block) === kind && treatment.get(block) === built)) {
      const shareOfBusiest = Math.min(1, (trips.get(block) || 0) / data.mostTrips);
      classes[Math.round(WIDTH_CLASSES * shareOfBusiest ** WIDTH_POWER)].push(block);
    }
    classes.forEach((members, size) => {
      // Spread demand rides nearly every street, and the thinnest flows would hide the plan.
      const opacity = kind === "no_cycleway" ? Math.min(1, 0.25 + 0.35 * size) : 1;
      if (members.length) path(members, colour, least + (widest - least) * size / WIDTH_CLASSES, opacity).addTo(planPaths);
    });
  }
  for (const crossing of crossings) {
    spot(crossing, { radius: 4.5, color: data.colours.existing, weight: 1, fillColor: data.colours.crossing, fillOpacity: 1 }).addTo(planPaths);
  }
  for (const site of sites) {
    spot(site, { radius: 4, color: data.colours.existing, weight: 1, fillColor: site.colour, fillOpacity: 1 }).addTo(planPaths);
  }
  for (const part of document.querySelectorAll("[data-plan]")) part.hidden = Number(part.dataset.plan) !== index;
  for (const button of document.querySelectorAll("[data-show]")) button.setAttribute("aria-pressed", Number(button.dataset.show) === index);
  // The map takes the room that the legend leaves.
  map.invalidateSize({ animate: false });
}

function showProject(rank) {
  const blocks = [...project.keys()].filter((block) => project.get(block) === rank);
  const own = crossings.filter((crossing) => crossing.project === rank);
  path(blocks, data.colours.highlight, 16, 0.55).addTo(highlight.clearLayers());
  for (const crossing of own) spot(crossing, { radius: 14, stroke: false, fillColor: data.colours.highlight, fillOpacity: 0.55 }).addTo(highlight);
  const places = [...blocks.flatMap((block) => lines[block]), ...own.map((crossing) => [crossing.north, crossing.east])];
  map.fitBounds(L.latLngBounds(places).pad(0.4), { maxZoom: -1 });
  map.getContainer().scrollIntoView({ behavior: "smooth" });
}

// A grid of the blocks that pass through each cell finds the one under the pointer.
const cells = new Map();
function* cellsWithin(west, south, east, north) {
  for (let x = Math.floor(west / CELL_M); x <= Math.floor(east / CELL_M); x++) {
    for (let y = Math.floor(south / CELL_M); y <= Math.floor(north / CELL_M); y++) yield x * CELLS_A_COLUMN + y;
  }
}
lines.forEach((line, block) => {
  const box = L.latLngBounds(line);
  for (const cell of line.length ? cellsWithin(box.getWest(), box.getSouth(), box.getEast(), box.getNorth()) : []) {
    if (!cells.has(cell)) cells.set(cell, []);
    cells.get(cell).push(block);
  }
});

function blockAt(place) {
  const flat = (point) => L.point(point.lng, point.lat);
  const reach = Math.min(REACH_PX / 2 ** map.getZoom(), 1000);
  let nearest = null;
  let leastScore = Infinity;
  for (const cell of cellsWithin(place.lng - reach, place.lat - reach, place.lng + reach, place.lat + reach)) {
    for (const block of cells.get(cell) || []) {
      if (candidates.has(block) && !project.has(block)) continue;
      for (let end = 1; end < lines[block].length; end++) {
        const distance = L.LineUtil.pointToSegmentDistance(flat(place), flat(lines[block][end - 1]), flat(lines[block][end]));
        // From afar many streets are within reach, and the one meant is the one that stands out.
        const score = distance + reach * HANDICAP[kindOf(block)];
        if (distance <= reach && score < leastScore) {
          nearest = block;
          leastScore = score;
        }
      }
    }
  }
  return nearest;
}

const tooltip = L.tooltip({ direction: "top", offset: [0, -8] });
function showTooltip(place, name, detail) {
  const content = document.createElement("div");
  content.appendChild(document.createElement("strong")).textContent = name || data.words.unnamed;
  content.appendChild(document.createElement("div")).textContent = detail;
  tooltip.setLatLng(place).setContent(content).addTo(map);
}
map.on("mousemove click", ({ latlng }) => {
  const pointer = map.latLngToLayerPoint(latlng);
  const isPointedAt = ({ north, east }) => map.latLngToLayerPoint([north, east]).distanceTo(pointer) <= REACH_PX / 2;
  const site = sites.find(isPointedAt);
  if (site) return showTooltip(latlng, site.name, site.detail);

  const crossing = crossings.find(isPointedAt);
  if (crossing) return showTooltip(latlng, crossing.name, data.words.crossing);

  const block = blockAt(latlng);
  if (block === null) return tooltip.remove();
  const count = (trips.get(block) || 0).toLocaleString(document.documentElement.lang, { maximumFractionDigits: 0 });
  showTooltip(latlng, data.names[data.name[block]], `${count} ${count === "1" ? data.words.trips_one : data.words.trips} · ${labelOf(block)}`);
});
map.on("mouseout", () => tooltip.remove());

document.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset.show) showPlan(Number(dataset.show));
  if (dataset.project) showProject(Number(dataset.project));
});
showPlan(Math.max(0, Math.floor((data.plans.length - 1) / 2)));
showTown();

const stressPaths = L.layerGroup([
  ...data.stressColours.map((colour, level) => path([...data.stress.keys()].filter((block) => data.stress[block] === level + 1), colour, 0.8 + 0.7 * level)),
  path(data.existing, data.colours.existing, 2),
]);
document.getElementById("stress")?.addEventListener("change", ({ target }) => {
  map.removeLayer(target.checked ? planPaths : stressPaths).addLayer(target.checked ? stressPaths : planPaths);
});

// Paper has another shape than the screen.
matchMedia("print").addEventListener("change", showTown);
