// Findings as places: markers on the map, a list beside it, and the extent of the chosen one.

import { element, fill, getJson, stroke } from "./noise-map.js";

const { Circle, Style, Text } = ol.style;
const BLUE = "#0076d6"; // far from every band's colour

const MARKER = new Style({
  image: new Circle({ radius: 8, fill: fill(BLUE), stroke: stroke("#fff", 2) }),
  text: new Text({ text: "!", font: "800 11px Inter, sans-serif", fill: fill("#fff"), offsetY: 1 }),
});
const HIGHLIGHT = [
  new Style({ stroke: stroke("#fff", 6), image: new Circle({ radius: 22, stroke: stroke("#fffc", 5) }) }),
  new Style({ stroke: stroke(BLUE, 3), fill: fill(`${BLUE}20`), image: new Circle({ radius: 22, stroke: stroke(BLUE, 2) }) }),
];

const badge = (level) => element("span", { className: `badge ${level}` }, level[0].toUpperCase() + level.slice(1));

export class Findings {
  /** `page` has `show(theme, indicator)` and `say(...nodes)`. */
  constructor(noiseMap, url, list, groups, page) {
    Object.assign(this, { noiseMap, url, page });
    this.all = groups.flatMap((group) => group.findings.map((finding) => Object.assign(finding, { group })));
    const features = this.all.map((finding) => new ol.Feature({ geometry: new ol.geom.Point(finding.at), finding }));
    this.markers = new ol.layer.Vector({ source: new ol.source.Vector({ features }), zIndex: 40 });
    this.highlight = new ol.source.Vector();
    noiseMap.map.addLayer(this.markers);
    noiseMap.map.addLayer(new ol.layer.Vector({ source: this.highlight, style: HIGHLIGHT, zIndex: 41, updateWhileAnimating: true }));
    list.replaceChildren(...groups.map((group, position) => this.#listed(group, position === 0)));
  }

  /** Marks only the findings of what the map shows. */
  filter(theme, indicator) {
    this.markers.setStyle((feature) => {
      const finding = feature.get("finding"), { group } = finding;
      const shown = (group.theme ?? theme) === theme && (group.indicator ?? indicator) === indicator;
      return shown && finding !== this.chosen ? MARKER : undefined;
    });
  }

  legend() {
    const box = element("input", { type: "checkbox", checked: this.markers.getVisible(), onchange: () => this.markers.setVisible(box.checked) });
    return this.all.length ? [element("label", {}, box, element("span", { className: "swatch place", ariaHidden: "true" }, "!"), "Findings")] : [];
  }

  byId(id) {
    return this.all.find((finding) => String(finding.id) === id);
  }

  at(coordinate) {
    const { map } = this.noiseMap, layerFilter = (layer) => layer === this.markers;
    return map.forEachFeatureAtPixel(map.getPixelFromCoordinate(coordinate), (feature) => feature.get("finding"), { layerFilter, hitTolerance: 4 });
  }

  /** Puts the ring on a bare point, or without one takes it away. */
  point(coordinate) {
    this.chosen?.button?.removeAttribute("aria-current");
    this.chosen = null;
    this.markers.changed();
    this.highlight.clear();
    if (coordinate) this.highlight.addFeature(new ol.Feature(new ol.geom.Point(coordinate)));
  }

  async choose(finding, animate = true) {
    const { group, id, at, message } = finding;
    this.point(at);
    this.chosen = finding;
    this.page.show(group.theme, group.indicator);
    group.open();
    finding.button.setAttribute("aria-current", "true");
    const list = finding.button.closest("ol");
    list.scrollTop = finding.button.offsetTop - (list.clientHeight - finding.button.offsetHeight) / 2;
    const { extent, row } = await getJson(`${this.url}finding-${id}.json`);
    if (this.chosen !== finding) return;
    if (extent) this.highlight.addFeature(new ol.Feature(new ol.format.GeoJSON().readGeometry(extent)));
    // Centred on the finding's own point, and wide enough for its extent.
    const [west, south, east, north] = this.highlight.getExtent();
    const [across, up] = [Math.max(east - at[0], at[0] - west), Math.max(north - at[1], at[1] - south)];
    const [width, height] = this.noiseMap.map.getSize().map((side) => side / 3);
    this.noiseMap.fit([at[0] - across, at[1] - up, at[0] + across, at[1] + up], { closest: 1, animate, padding: [height, width, height, width] });
    const position = this.all.indexOf(finding);
    const step = (name, by) => element("button", { className: "small", name, onclick: () => this.choose(this.all.at((position + by) % this.all.length)) }, name);
    this.page.say(
      element("h3", {}, badge(group.level), " ", group.title),
      element("p", {}, message),
      element("p", { className: "muted" }, `EPSG:3035 ${at.map(Math.round).join(", ")}`, row && " · ", row && element("a", { href: row.url }, row.label)),
      this.all.length > 1 && element("div", { className: "row" }, step("Previous", -1), step("Next", 1), element("span", { className: "muted" }, `${position + 1} of ${this.all.length.toLocaleString("en")}`)),
    );
  }

  #listed(group, isFirst) {
    const list = element("ol");
    const count = group.count.toLocaleString("en");
    const more = group.count > group.findings.length && element("p", { className: "small muted" }, `${group.findings.length.toLocaleString("en")} of the ${count} are on the map.`);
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
