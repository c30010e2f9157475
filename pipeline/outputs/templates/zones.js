// The maps of access by zone. Each is drawn when its plan is first shown.
function drawZones(svg) {
  if (svg.childElementCount) return;

  const { size, names, outlines, priority, shares, shades, blank } = data.zones;
  const percent = new Intl.NumberFormat(document.documentElement.lang, { style: "percent" });
  svg.setAttribute("viewBox", `0 0 ${size[0]} ${size[1]}`);
  shares[Number(svg.dataset.zones)].forEach((share, zone) => {
    const fill = share === null ? blank : shades[Math.min(Math.floor(share * shades.length), shades.length - 1)];
    const shape = addShape(svg, "path", { d: outlines[zone], fill });
    addShape(shape, "title", {}, `${names[zone]}: ${share === null ? data.words.no_trips : percent.format(share)}`);
  });
  addShape(svg, "path", { d: priority.map((zone) => outlines[zone]).join(""), class: "priority" });
}

function drawShownZones() {
  for (const svg of document.querySelectorAll("[data-zones]")) {
    if (!svg.closest("[hidden]")) drawZones(svg);
  }
}
document.addEventListener("click", drawShownZones);
drawShownZones();
