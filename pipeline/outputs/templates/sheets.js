// A sheet's map is drawn when it is first needed, from the lines that the large map has, so it adds nothing to the file.
const SHEET_WIDTH = 680;
const SHEET_HEIGHT = 380;
const LEAST_VIEW_M = 700;
const VIEW_MARGIN = 1.3;
const MOST_LABELS = 8;
const LETTER_WIDTH = 6.5;
const LABEL_HEIGHT = 16;

function addShape(parent, tag, attributes, text = "") {
  const shape = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return shape;
}

// The part of the town that a sheet shows around some places.
function sheetView(places) {
  const box = L.latLngBounds(places);
  const centre = box.getCenter();
  const metresPerUnit = Math.max(
    VIEW_MARGIN * (box.getEast() - box.getWest()) / SHEET_WIDTH,
    VIEW_MARGIN * (box.getNorth() - box.getSouth()) / SHEET_HEIGHT,
    LEAST_VIEW_M / SHEET_WIDTH,
  );
  const halfWidth = metresPerUnit * SHEET_WIDTH / 2;
  const halfHeight = metresPerUnit * SHEET_HEIGHT / 2;
  const within = cellsWithin(centre.lng - halfWidth, centre.lat - halfHeight, centre.lng + halfWidth, centre.lat + halfHeight);
  return {
    metresPerUnit,
    blocks: [...new Set([...within].flatMap((cell) => cells.get(cell) || []))],
    place: ({ lat, lng }) => [
      Math.round(SHEET_WIDTH / 2 + (lng - centre.lng) / metresPerUnit),
      Math.round(SHEET_HEIGHT / 2 - (lat - centre.lat) / metresPerUnit),
    ],
  };
}

// Each street's name stands at its middle block, those with most blocks first, unless it would cover another.
function labelStreets(svg, view, blocks) {
  const streets = new Map();
  for (const block of blocks) {
    const name = data.names[data.name[block]];
    if (name) streets.set(name, [...(streets.get(name) || []), block]);
  }

  const taken = [];
  for (const [name, own] of [...streets].sort((a, b) => b[1].length - a[1].length).slice(0, MOST_LABELS)) {
    const middles = own.map((block) => view.place(L.latLngBounds(lines[block]).getCenter()));
    const [middle, y] = middles.sort((a, b) => a[0] + a[1] - b[0] - b[1])[Math.floor(own.length / 2)];
    const half = name.length * LETTER_WIDTH / 2;
    const x = Math.max(half, Math.min(middle, SHEET_WIDTH - half));
    const room = L.bounds([x - half, y - LABEL_HEIGHT], [x + half, y]);
    if (taken.some((other) => other.intersects(room))) continue;

    taken.push(room);
    addShape(svg, "text", { x, y: y - 8, "text-anchor": "middle" }, name);
  }
}

function drawScale(svg, view) {
  const metres = 10 ** Math.floor(Math.log10(view.metresPerUnit * SHEET_WIDTH / 3));
  addShape(svg, "path", { d: `M12 ${SHEET_HEIGHT - 12}h${metres / view.metresPerUnit}`, stroke: data.colours.existing, "stroke-width": 2 });
  addShape(svg, "text", { x: 12, y: SHEET_HEIGHT - 18 }, metres < 1000 ? `${metres} m` : `${metres / 1000} km`);
}

function drawSheet(sheet) {
  const svg = sheet.querySelector("svg");
  if (svg.childElementCount) return;

  const rank = Number(sheet.dataset.rank);
  const own = [...project.keys()].filter((block) => project.get(block) === rank);
  const spots = crossings.filter((crossing) => crossing.project === rank).map(({ north, east }) => L.latLng(north, east));
  const view = sheetView([...own.flatMap((block) => lines[block]), ...spots]);
  const stroke = (blocks, colour, width) => {
    const d = blocks.map((block) => "M" + lines[block].map(view.place).join(" ")).join("");
    addShape(svg, "path", { d, stroke: colour, "stroke-width": width });
  };

  svg.setAttribute("viewBox", `0 0 ${SHEET_WIDTH} ${SHEET_HEIGHT}`);
  stroke(view.blocks.filter((block) => !candidates.has(block)), data.colours.street, 0.8);
  stroke(view.blocks.filter((block) => existing.has(block)), data.colours.existing, 1.5);
  stroke(view.blocks.filter((block) => project.has(block)), data.restColour, 2.5);
  for (const built of data.treatments) stroke(own.filter((block) => treatment.get(block) === built), built.colour, 5);
  for (const [cx, cy] of spots.map(view.place)) {
    addShape(svg, "circle", { cx, cy, r: 6, fill: data.colours.crossing, stroke: data.colours.existing });
  }
  labelStreets(svg, view, own);
  drawScale(svg, view);
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset.sheet) {
    const sheet = document.getElementById(target.dataset.sheet);
    drawSheet(sheet);
    sheet.showModal();
  }
  if (target.matches(".print")) print();
  if (target.matches(".close")) target.closest("dialog").close();
});

// An open sheet is printed alone. Otherwise those of the plan that is shown follow the report.
addEventListener("beforeprint", () => {
  if (!document.querySelector(".sheet[open]")) document.querySelectorAll("[data-plan]:not([hidden]) > .sheet").forEach(drawSheet);
});
