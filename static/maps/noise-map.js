// A map in EPSG:3035, with layers of vector tiles and their legend. reporting/maps/layers.py writes the
// `settings` and the layers' descriptions.

const { Circle, Fill, RegularShape, Stroke, Style, Text } = ol.style;
const SEA = "#d7e5ee", LAND = "#fbfbf8", FOREIGN_LAND = "#eceeec", INK = "#17232e";
const EUROPE = [2_500_000, 1_350_000, 6_600_000, 5_450_000];
const LAEA = "+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80 +units=m";
const STILL = matchMedia("(prefers-reduced-motion: reduce)").matches;

export const fill = (color) => new Fill({ color });
export const stroke = (color, width, lineDash) => new Stroke({ color, width, lineDash, lineCap: lineDash && "butt" });
const dot = (color) => new Circle({ radius: 4, fill: fill(color), stroke: stroke("#fff", 1.5) });
const area = (line, inside, dash) => new Style({ stroke: stroke(line, 1.25, dash), fill: fill(inside), image: dot(line) });
const line = (color, width, dash) => new Style({ stroke: stroke(color, width, dash), image: dot(color) });

// By a layer's style, from the bottom up. Each also has a swatch in maps.css.
const STYLES = {
  agglomeration: area("#7f93a8", "rgba(127, 147, 168, 0.16)", [5, 3]),
  area: area("#175c8c", "rgba(23, 92, 140, 0.18)"),
  quiet: area("#17663c", "rgba(58, 160, 100, 0.35)"),
  railway: [line("#33414e", 3), line("#fff", 1.5, [6, 6])],
  road: [line("#fff", 4), line("#4d5f70", 2)],
  airport: new Style({ image: new RegularShape({ points: 4, radius: 7, fill: fill("#0b3c5d"), stroke: stroke("#fff", 1.5) }) }),
  contours: null,
};

/** An element whose children are nodes or plain text, never markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export async function getJson(url) {
  const response = await fetch(url);
  if (response.redirected) throw new Error("You have been signed out. Reload the page to sign in again.");
  if (!response.ok) throw new Error(`The portal answered with status ${response.status}. Reload the page.`);
  return response.json();
}

export class NoiseMap {
  /** `country` is the code of the one to bring out. Without it, all reporting countries are. */
  constructor(target, settings, country) {
    const { bounds, finest, pixels } = settings.grid;
    this.bands = settings.bands;
    this.projection = new ol.proj.Projection({ code: "EPSG:3035", units: "m", extent: bounds });
    ol.proj.addProjection(this.projection);
    const resolutions = Array.from({ length: finest + 1 }, (_, zoom) => (bounds[2] - bounds[0]) / pixels / 2 ** zoom);
    this.grid = new ol.tilegrid.TileGrid({ extent: bounds, resolutions, tileSize: pixels });
    this.view = new ol.View({ projection: this.projection, enableRotation: false, minResolution: 0.1, maxResolution: 16_384 });
    this.map = new ol.Map({
      target,
      view: this.view,
      layers: [this.#land(settings.outlines, country), this.#kilometreGrid()],
      // The wheel scrolls the page until the map has the focus.
      interactions: ol.interaction.defaults.defaults({ onFocusOnly: true }),
      controls: [new ol.control.Zoom(), new ol.control.ScaleLine(), new ol.control.Attribution({ collapsible: false })],
    });
    const press = () => {
      target.classList.add("pointed"); // hides the keyboard's crosshair
      target.focus({ preventScroll: true });
    };
    target.addEventListener("pointerdown", press, { capture: true });
    for (const type of ["keydown", "blur"]) target.addEventListener(type, () => target.classList.remove("pointed"));
    this.fit(EUROPE);
    if (settings.baseMap.url) this.#addBaseMap(settings.baseMap);
  }

  fit(box, { closest = 2, animate = false, padding = [50, 50, 50, 50] } = {}) {
    if (ol.extent.isEmpty(box)) return;
    this.view.cancelAnimations();
    this.view.fit(box, { minResolution: closest, padding, duration: animate && !STILL ? 500 : 0 });
  }

  /** Calls `ask(coordinate, reach)` for a click, or for Enter with the map's centre. */
  onAsk(ask) {
    const reach = () => 5 * this.view.getResolution();
    this.map.on("singleclick", (event) => ask(event.coordinate, reach()));
    this.map.getTargetElement().addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === event.currentTarget) ask(this.view.getCenter(), reach());
    });
  }

  addTiles(description) {
    const { url, boxes, look: style } = description;
    const source = new ol.source.VectorTile({
      format: new ol.format.MVT(),
      projection: this.projection,
      tileGrid: this.grid,
      zDirection: 0,
      wrapX: false,
      tileUrlFunction: (tile) => {
        const reach = ol.extent.buffer(this.grid.getTileCoordExtent(tile), 8 * this.grid.getResolution(tile[0]));
        return boxes.some((box) => ol.extent.intersects(box, reach)) ? `${url}${tile.join("/")}.mvt` : undefined;
      },
    });
    const layer = new ol.layer.VectorTile({
      source,
      style: STYLES[style] ?? this.#bandStyle(),
      opacity: style === "contours" ? 0.85 : 1,
      zIndex: 10 + Object.keys(STYLES).indexOf(style),
      properties: { description },
    });
    this.map.addLayer(layer);
    return layer;
  }

  /** `names` are { name, at, look }. */
  addNames(names) {
    const features = names.map(({ at, ...rest }) => new ol.Feature({ geometry: new ol.geom.Point(at), ...rest }));
    const style = (feature) => {
      const isAirport = feature.get("look") === "airport";
      const font = `600 ${isAirport ? 11.5 : 13.5}px Inter, sans-serif`;
      const text = new Text({ text: feature.get("name"), font, offsetY: isAirport ? -16 : 0, fill: fill(INK), stroke: stroke("#fffe", 3.5) });
      return new Style({ text });
    };
    const source = new ol.source.Vector({ features });
    this.map.addLayer(new ol.layer.Vector({ source, style, declutter: true, maxResolution: 1500, zIndex: 30 }));
  }

  /** The legend's entries for these tile layers. Each has a box that hides it. */
  legend(layers) {
    return layers.toSorted((a, b) => b.getZIndex() - a.getZIndex()).map((layer) => {
      const { title, look: style, indicator, categories } = layer.get("description");
      const box = element("input", { type: "checkbox", checked: layer.getVisible(), onchange: () => layer.setVisible(box.checked) });
      if (style !== "contours") return element("label", {}, box, element("span", { className: `swatch ${style}` }), title);
      const bands = categories.map((code) => this.bands[code]).sort((a, b) => b.level - a.level);
      const opacity = element("input", { type: "range", min: 0.2, max: 1, step: 0.05, ariaLabel: "Opacity of the contours", title: "Opacity" });
      opacity.value = layer.getOpacity();
      opacity.oninput = () => layer.setOpacity(opacity.valueAsNumber);
      const entries = bands.map((band) => {
        const swatch = element("span", { className: band.isLine ? "swatch isoline" : "swatch" });
        swatch.style.background = band.colour;
        return element("li", {}, swatch, band.label);
      });
      return element("div", { className: "bands" }, element("label", {}, box, `${title}, ${indicator}`), element("ul", {}, ...entries), opacity);
    });
  }

  #bandStyle() {
    const styles = {};
    for (const [code, { colour, level }] of Object.entries(this.bands)) {
      // A hairline closes the seams between bands, and keeps a narrow one in sight.
      const Polygon = new Style({ fill: fill(colour), stroke: stroke(colour, 0.6), zIndex: level });
      styles[code] = { Polygon, other: new Style({ stroke: stroke(colour, 2.25), image: dot(colour), zIndex: 100 + level }) };
    }
    return (feature) => styles[feature.get("category") ?? ""][feature.getType().endsWith("Polygon") ? "Polygon" : "other"];
  }

  #land({ url, credit }, country) {
    const format = new ol.format.GeoJSON({ dataProjection: this.projection });
    const home = new Style({ fill: fill(LAND), stroke: stroke("#97a6b3", 1), zIndex: 0 });
    const foreign = new Style({ fill: fill(FOREIGN_LAND), stroke: stroke("#c3ccd3", 1), zIndex: -1 });
    const isHome = (feature) => (country ? feature.getId() === country : feature.get("name"));
    const style = (feature) => (isHome(feature) ? home : foreign);
    return new ol.layer.Vector({ source: new ol.source.Vector({ url, format, attributions: credit, wrapX: false }), style, background: SEA, updateWhileAnimating: true });
  }

  /** Close up the outlines show nothing, so faint lines at round coordinates give the eye a hold. */
  #kilometreGrid() {
    const canvasFunction = ([west, south, east, north], resolution, ratio, [width, height]) => {
      const canvas = element("canvas", { width, height }), pen = canvas.getContext("2d");
      const step = 10 ** Math.ceil(Math.log10(resolution * 30)), scale = ratio / resolution;
      pen.fillStyle = "rgb(11 60 93 / 6%)";
      for (let x = Math.ceil(west / step) * step; x < east; x += step) pen.fillRect(Math.round((x - west) * scale), 0, ratio, height);
      for (let y = Math.ceil(south / step) * step; y < north; y += step) pen.fillRect(0, Math.round((north - y) * scale), width, ratio);
      return canvas;
    };
    return new ol.layer.Image({ source: new ol.source.ImageCanvas({ canvasFunction }), maxResolution: 300, zIndex: 1 });
  }

  #addBaseMap({ url, credit }) {
    const onload = () => {
      const { forward, inverse } = proj4(LAEA, "EPSG:3857");
      ol.proj.addCoordinateTransforms(this.projection, "EPSG:3857", forward, inverse);
      this.map.addLayer(new ol.layer.Tile({ source: new ol.source.XYZ({ url, attributions: credit }), maxResolution: 4000, zIndex: 2 }));
    };
    document.head.append(element("script", { src: new URL("../vendor/proj4/proj4.js", import.meta.url), onload }));
  }
}
