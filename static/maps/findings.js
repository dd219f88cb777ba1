// Findings as places: markers and patches on the map, a list beside it, and the extent of the chosen one.

import { element, fill, getJson, stroke } from "./noise-map.js";
import { BLUE, Patches, patchStyle } from "./patches.js";

const { Circle, Style, Text } = ol.style;
const PATCH_PIXELS = 100; // to which a small patch is enlarged when it is chosen
const CLOSEST = 0.1, USUAL = 1; // metres to a pixel, for the smallest patch and for any other place
const RINGED_BELOW = 3; // metres, at which a patch or a gap is small even from the closest
const FADED = 0.45; // the opacity of the other patches while one is chosen

const MARKER = new Style({
  image: new Circle({ radius: 8, fill: fill(BLUE), stroke: stroke("#fff", 2) }),
  text: new Text({ text: "!", font: "800 11px Inter, sans-serif", fill: fill("#fff"), offsetY: 1 }),
});
const RING = [
  new Style({ image: new Circle({ radius: 22, stroke: stroke("#fffc", 5) }) }),
  new Style({ image: new Circle({ radius: 22, stroke: stroke(BLUE, 2) }) }),
];
const CHOSEN = patchStyle(3.5, 4.5);
const SURROUNDINGS = [new Style({ stroke: stroke("#fff", 5) }), new Style({ stroke: stroke(BLUE, 2.5, [9, 6]) })];

const badge = (level) => element("span", { className: `badge ${level}` }, level[0].toUpperCase() + level.slice(1));
const number = (value) => value.toLocaleString("en");
const longerSide = (box) => Math.max(...ol.extent.getSize(box));
const size = (part) => part.getArea?.() ?? part.getLength?.() ?? 0;

/** The single points, lines and polygons of a geometry. */
function partsOf(geometry) {
  const parts = geometry.getGeometries?.() ?? geometry.getPolygons?.() ?? geometry.getLineStrings?.() ?? geometry.getPoints?.();
  return parts ? parts.flatMap(partsOf) : [geometry];
}

function nearest(parts, [x, y]) {
  const distances = parts.map((part) => {
    const [closestX, closestY] = part.getClosestPoint([x, y]);
    return part.intersectsCoordinate([x, y]) ? 0 : Math.hypot(closestX - x, closestY - y);
  });
  return distances.indexOf(Math.min(...distances));
}

export class Findings {
  /** `page` has `show(theme, indicator)` and `say(...nodes)`. */
  constructor(noiseMap, url, list, groups, page) {
    Object.assign(this, { noiseMap, url, page, groups, shown: [] });
    this.all = groups.flatMap((group) => group.findings.map((finding) => Object.assign(finding, { group })));
    this.ids = new Map(this.all.map((finding) => [String(finding.id), finding]));
    const features = this.all.map((finding) => new ol.Feature({ geometry: new ol.geom.Point(finding.at), finding }));
    const isMarked = (finding) => this.shown.includes(finding.group) && finding !== this.chosen && !this.patches.marks(finding);
    const style = (feature) => (isMarked(feature.get("finding")) ? MARKER : undefined);
    this.markers = new ol.layer.Vector({ source: new ol.source.Vector({ features }), style, zIndex: 40 });
    this.patches = new Patches(noiseMap, url, this, () => this.markers.changed());
    this.highlight = new ol.source.Vector();
    noiseMap.map.addLayer(this.markers);
    noiseMap.map.addLayer(new ol.layer.Vector({ source: this.highlight, zIndex: 41, updateWhileAnimating: true }));
    list.replaceChildren(...groups.map((group, position) => this.#listed(group, position === 0)));
  }

  /** Marks only the findings of what the map shows. */
  filter(theme, indicator) {
    this.shown = this.groups.filter((group) => (group.theme ?? theme) === theme && (group.indicator ?? indicator) === indicator);
    this.patches.show(this.shown);
    this.markers.changed();
  }

  legend() {
    if (!this.all.length) return [];
    const onchange = () => [this.markers, this.patches.layer].forEach((layer) => layer.setVisible(box.checked));
    const box = element("input", { type: "checkbox", checked: this.markers.getVisible(), onchange });
    const patch = element("li", {}, element("span", { className: "swatch patch" }), "Overlapping area");
    return [
      element("label", {}, box, element("span", { className: "swatch place", ariaHidden: "true" }, "!"), "Findings"),
      ...(this.shown.some((group) => group.hasPatches) ? [element("ul", {}, patch)] : []),
    ];
  }

  byId(id) {
    return this.ids.get(String(id));
  }

  /** The finding whose marker or patch is at this place. Of several patches it is the smallest. */
  at(coordinate) {
    const { map } = this.noiseMap, pixel = map.getPixelFromCoordinate(coordinate);
    const hits = map.getFeaturesAtPixel(pixel, { layerFilter: (layer) => layer === this.markers || layer === this.patches.layer, hitTolerance: 4 });
    // Hatching has gaps, through which a click would otherwise fall.
    if (this.patches.layer.getVisible()) hits.push(...this.patches.layer.getSource().getFeaturesAtCoordinate(coordinate));
    return hits.sort((one, other) => size(one.getGeometry()) - size(other.getGeometry()))[0]?.get("finding");
  }

  /** Puts the ring on a bare point, or without one takes it away. */
  point(coordinate) {
    this.chosen?.button?.removeAttribute("aria-current");
    this.chosen = null;
    this.markers.changed();
    this.patches.layer.changed();
    this.patches.layer.setOpacity(1);
    this.highlight.clear();
    if (coordinate) this.#highlight(new ol.geom.Point(coordinate), RING);
  }

  /** Goes to a finding. Of one with several places it shows all, or the one that is `near` a click. */
  async choose(finding, { animate = true, near } = {}) {
    const { group, id, at } = finding;
    this.point(at);
    this.chosen = finding;
    this.patches.layer.setOpacity(FADED);
    this.page.show(group.theme, group.indicator);
    group.open();
    finding.button.setAttribute("aria-current", "true");
    const list = finding.button.closest("ol");
    list.scrollTop = finding.button.offsetTop - (list.clientHeight - finding.button.offsetHeight) / 2;
    const { extent, row } = await getJson(`${this.url}finding-${id}.json`);
    if (this.chosen !== finding) return;
    const parts = extent ? partsOf(new ol.format.GeoJSON().readGeometry(extent)) : [];
    const drawn = parts.filter((part) => !ol.extent.isEmpty(part.getExtent())).sort((one, other) => size(other) - size(one));
    this.#visit({ finding, row, parts: drawn }, near && drawn.length > 1 ? nearest(drawn, near) : null, animate);
  }

  /** Shows the chosen finding: the part with the index `place`, or all parts if that is null. */
  #visit(chosen, place, animate = true) {
    const { finding: { group, at }, parts } = chosen;
    const isSurroundings = (part) => part.getType() === "Polygon" && !group.hasPatches;
    this.highlight.clear();
    for (const part of parts) this.#highlight(part, isSurroundings(part) ? SURROUNDINGS : CHOSEN);
    const inView = place === null ? [...parts] : [parts[place]];
    const spot = place === null ? new ol.geom.Point(at) : parts[place];
    if (inView.every(isSurroundings)) inView.push(spot);
    const box = inView.map((part) => part.getExtent()).reduce(ol.extent.extend, ol.extent.createEmpty());
    if (inView.includes(spot) && spot.getType() === "Point") this.#highlight(spot, RING);
    else if (longerSide(box) < RINGED_BELOW) this.#highlight(new ol.geom.Point(ol.extent.getCenter(box)), RING);
    const closest = longerSide(box) ? Math.min(USUAL, Math.max(CLOSEST, longerSide(box) / PATCH_PIXELS)) : USUAL;
    // The legend and the note lie on the map. They may cover some of many places, but not the only one.
    const [width, height] = this.noiseMap.map.getSize().map((side) => side / (place === null && parts.length > 1 ? 7 : 3));
    this.noiseMap.fit(box, { closest, animate, padding: [height, width, height, width] });
    this.#describe(chosen, place, place === null ? at : parts[place].getClosestPoint(ol.extent.getCenter(box)));
  }

  #highlight(geometry, style) {
    const feature = new ol.Feature(geometry);
    feature.setStyle(style);
    this.highlight.addFeature(feature);
  }

  #describe(chosen, place, at) {
    const { finding, row, parts } = chosen, { group, message } = finding;
    const position = this.all.indexOf(finding);
    const button = (name, text, onclick) => element("button", { className: "small", name, onclick }, text);
    const step = (name, by) => button(name, name, () => this.choose(this.all.at((position + by) % this.all.length)));
    const counter = (text) => element("span", { className: "muted" }, text);
    const places = place === null
      ? [button("place", "Go through the places", () => this.#visit(chosen, 0)), counter(`${number(parts.length)} shown`)]
      : [
        button("place", "Next place", () => this.#visit(chosen, (place + 1) % parts.length)),
        button("all", "Show all", () => this.#visit(chosen, null)),
        counter(`${number(place + 1)} of ${number(parts.length)}`),
      ];
    this.page.say(
      element("h3", {}, badge(group.level), " ", group.title),
      element("p", {}, message),
      element("p", { className: "muted" }, `EPSG:3035 ${at.map(Math.round).join(", ")}`, row && " · ", row && element("a", { href: row.url }, row.label)),
      parts.length > 1 && element("div", { className: "row" }, ...places),
      this.all.length > 1 && element("div", { className: "row" }, step("Previous", -1), step("Next", 1), counter(`Finding ${number(position + 1)} of ${number(this.all.length)}`)),
    );
  }

  #listed(group, isFirst) {
    const list = element("ol");
    const count = number(group.count);
    const more = group.count > group.findings.length && element("p", { className: "small muted" }, `${number(group.findings.length)} of the ${count} are on the map.`);
    const title = element("span", {}, element("strong", {}, group.title), element("small", {}, `${group.subject} · ${count} finding${group.count > 1 ? "s" : ""}`));
    const details = element("details", { className: "places" }, element("summary", {}, title, badge(group.level)), list, more);
    // A group may hold a thousand places, so its list is made when it is first opened.
    group.open = () => {
      details.open = true;
      if (list.firstChild) return;
      for (const finding of group.findings) {
        finding.button = element("button", { onclick: () => this.choose(finding) }, finding.message);
        list.append(element("li", {}, finding.button));
      }
    };
    details.ontoggle = () => details.open && group.open();
    if (isFirst) group.open();
    return details;
  }
}
