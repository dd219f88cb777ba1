// The faults themselves, drawn over the contours: overlaps, slivers, gaps and spots. The portal sends those that
// can be seen in the present view, so each move of the map asks again.

import { element, fill, getJson, stroke } from "./noise-map.js";

const { Circle, Style } = ol.style;
export const BLUE = "#0076d6"; // far from every band's colour
const MARGIN = 0.25; // of the view, loaded beyond each side, so that a small move shows no edge

/** Blue and white stripes, which show on every band and let its colour through. */
function hatching() {
  const side = Math.round(9 * devicePixelRatio);
  const pen = element("canvas", { width: side, height: side }).getContext("2d");
  for (const [colour, width] of [["#fffb", 2.6], [BLUE, 1.3]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * devicePixelRatio });
    pen.beginPath();
    for (const shift of [-side, 0, side]) {
      pen.moveTo(shift - side, 2 * side);
      pen.lineTo(shift + 2 * side, -side);
    }
    pen.stroke();
  }
  return fill(pen.createPattern(pen.canvas, "repeat"));
}

const HATCHING = hatching();

/** A blue line of this width with a white edge, around hatching. A spot is a dot of this radius. */
export function patchStyle(width, radius) {
  return [
    new Style({ stroke: stroke("#fff", width * 2 + 0.5), fill: HATCHING }),
    new Style({ stroke: stroke(BLUE, width), image: new Circle({ radius, fill: fill(BLUE), stroke: stroke("#fff", 1.25) }), zIndex: 1 }),
  ];
}

const THIN = patchStyle(1.5, 3), THICK = patchStyle(2.5, 3);

export class Patches {
  #asked = null;
  #drawn = new Set(); // the findings whose own place lies on a drawn patch

  /** `findings` has `byId(id)` and `chosen`. `onDrawn` is called whenever other patches are drawn. */
  constructor(noiseMap, url, findings, onDrawn) {
    Object.assign(this, { noiseMap, url, findings, onDrawn, groups: [] });
    const style = (feature) => {
      if (feature.get("finding") === findings.chosen) return undefined;
      return feature.getGeometry().getType() === "LineString" ? THICK : THIN;
    };
    this.layer = new ol.layer.Vector({ source: new ol.source.Vector(), style, zIndex: 29 }); // beneath the names
    noiseMap.map.addLayer(this.layer);
    noiseMap.map.on("moveend", () => this.#load());
  }

  /** Draws the patches of these groups of findings, and no others. */
  show(groups) {
    const ids = groups.map((group) => group.id);
    if (String(ids) === String(this.groups)) return;
    this.groups = ids;
    this.#draw([]);
    this.#load();
  }

  /** Whether a patch marks the finding's place, so that it needs no marker. */
  marks(finding) {
    return this.#drawn.has(finding);
  }

  async #load() {
    const { view, map } = this.noiseMap, resolution = view.getResolution();
    const seen = view.calculateExtent(map.getSize());
    const [west, south, east, north] = ol.extent.buffer(seen, MARGIN * ol.extent.getWidth(seen));
    const query = String(new URLSearchParams({ west, south, east, north, resolution, groups: this.groups }));
    if (query === this.#asked) return;
    this.#asked = query;
    const { patches } = this.groups.length ? await getJson(`${this.url}patches.json?${query}`) : { patches: [] };
    if (query === this.#asked) this.#draw(patches, resolution);
  }

  #draw(patches, resolution) {
    const format = new ol.format.GeoJSON(), features = [];
    this.#drawn.clear();
    for (const { id, parts } of patches) {
      const finding = this.findings.byId(id);
      for (const geometry of finding ? parts.map((part) => format.readGeometry(part)) : []) {
        features.push(new ol.Feature({ geometry, finding }));
        const isOnIt = ol.extent.containsCoordinate(ol.extent.buffer(geometry.getExtent(), resolution), finding.at);
        if (isOnIt && geometry.getType() !== "Point") this.#drawn.add(finding);
      }
    }
    this.layer.getSource().clear(true);
    this.layer.getSource().addFeatures(features);
    this.noiseMap.map.getTargetElement().dataset.patches = features.length;
    this.onDrawn();
  }
}
