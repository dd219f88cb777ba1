// The European map, in templates/public/map.html.

import { NoiseMap, element, fill, getJson, stroke } from "../maps/noise-map.js";

const { Circle, Style, Text } = ol.style;
const OVERVIEW = 1800; // metres a pixel, beyond which contours are specks and countries are shown instead
const EUROPE = [2_600_000, 1_500_000, 6_000_000, 4_700_000];
const POLL_MS = 3000;

const panel = document.getElementById("map-panel");
const { cycle } = panel.dataset;
const target = panel.querySelector(".map");
const switches = panel.querySelector(".map-switches");
const status = panel.querySelector(".map-status");
const legend = panel.querySelector(".map-legend");
const callout = panel.querySelector(".map-callout");
const layers = new Map(); // by address
const marker = new ol.Feature();
let contents, noiseMap, countries, figures = {};

/** Shows the contours, legend and figures of the chosen source and indicator. */
function show() {
  const [source, indicator] = [switches.source.value, switches.indicator.value];
  for (const section of panel.querySelectorAll("[data-source]")) {
    section.hidden = section.dataset.source !== source || section.dataset.indicator !== indicator;
    if (!section.hidden) figures = Object.fromEntries([...section.querySelectorAll("[data-country]")].map((entry) => [entry.dataset.country, entry.querySelector("a").textContent.trim()]));
  }
  const listed = [...layers.values()].filter((layer) => {
    const own = layer.get("description");
    if (own.source) layer.setVisible(own.source === source && own.indicator === indicator);
    return !own.source || layer.getVisible();
  });
  legend.lastElementChild.replaceChildren(...noiseMap.legend(listed));
  countries.changed();
  const hasContours = listed.some((layer) => layer.get("description").source);
  if (contents.preparing) status.textContent = "Part of the map is being prepared. It appears by itself.";
  else status.textContent = hasContours ? "" : `No ${indicator} contours are available for this source.`;
}

/** From afar, the countries that have data, each with its figure. */
function countryLayer() {
  const style = (feature) => {
    const code = feature.getId();
    if (!figures[code] && !contents.boxes[code]) return undefined;
    const tint = new Style({ fill: fill(`rgba(253, 207, 88, ${figures[code] ? 0.55 : 0.16})`), stroke: stroke("#c8952b", 1) });
    if (!figures[code]) return tint;
    const words = [feature.get("name"), "500 11px Inter, sans-serif", "\n", "", figures[code], "700 13px Inter, sans-serif"];
    const text = new Text({ text: words, padding: [2, 4, 1, 5], fill: fill("#fff"), backgroundFill: fill("#0b3c5d"), backgroundStroke: stroke("#0b3c5d", 7) });
    return [tint, new Style({ geometry: mainland(feature).getInteriorPoint(), text })];
  };
  const source = noiseMap.map.getLayers().item(0).getSource(); // the land's outlines
  return new ol.layer.Vector({ source, style, minResolution: OVERVIEW, declutter: true, zIndex: 20 });
}

function mainland(feature) {
  const shape = feature.getGeometry();
  return shape.getPolygons?.().reduce((a, b) => (a.getArea() > b.getArea() ? a : b)) ?? shape;
}

function goTo(code) {
  const outline = countries.getSource().getFeatureById(code);
  const home = outline && ol.extent.buffer(mainland(outline).getExtent(), 50_000);
  const data = (contents.boxes[code] ?? []).reduce(ol.extent.extend, ol.extent.createEmpty());
  const box = [home && ol.extent.getIntersection(data, home), data, home].find((each) => each && !ol.extent.isEmpty(each));
  dismiss();
  if (box) noiseMap.fit(box, { animate: true, closest: 10, padding: [60, 30, 30, 30 + (legend.open ? 190 : 0)] });
  target.scrollIntoView({ block: "nearest" });
}

function dismiss() {
  callout.replaceChildren();
  marker.setGeometry(undefined);
}

function bandCell(found) {
  if (!found) return element("td", { className: "muted" }, "No band");
  const { colour, label } = contents.bands[found.band];
  const swatch = element("span", { className: "dot" });
  swatch.style.background = colour;
  return element("td", {}, swatch, element("a", { href: found.url, title: "See the release" }, label));
}

async function ask(coordinate, reach) {
  const country = noiseMap.view.getResolution() > OVERVIEW && countries.getSource().getFeaturesAtCoordinate(coordinate)[0];
  if (country && contents.boxes[country.getId()]) return goTo(country.getId());
  marker.setGeometry(new ol.geom.Point(coordinate));
  const [x, y] = coordinate;
  const { bands, things: identified } = await getJson(`point.json?${new URLSearchParams({ cycle, x, y, reach })}`);
  const head = element("tr", {}, ...["Source", "Lden", "Lnight"].map((name) => element("th", {}, name)));
  const rows = bands.map((heard) => element("tr", {}, element("th", {}, heard.source), bandCell(heard.Lden), bandCell(heard.Lnight)));
  const facts = identified.flatMap(({ name, value, url }) => [element("dt", {}, name), element("dd", {}, element("a", { href: url }, value))]);
  const nothing = "No noise band is mapped here. The place may be quieter than the lowest band, or not mapped at all.";
  callout.replaceChildren(
    element("h3", {}, "Noise at this place"),
    rows.length ? element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows)) : element("p", {}, nothing),
    element("dl", { className: "facts" }, ...facts),
    element("button", { className: "close", ariaLabel: "Close", onclick: dismiss }, "×"),
  );
  callout.scrollIntoView({ block: "nearest" }); // on a phone it is below the map
}

/** Adds the layers that have become ready, and asks again while there are more to come. */
function addLayers() {
  for (const description of contents.layers) {
    const old = layers.get(description.url);
    if (old?.get("description").boxes.length === description.boxes.length) continue;
    if (old) noiseMap.map.removeLayer(old);
    const layer = noiseMap.addTiles(description);
    layer.setVisible(old?.getVisible() ?? true);
    if (description.look === "area") layer.setOpacity(0.45); // plans overlap, and would veil the rest
    if (!description.source) layer.setMaxResolution(OVERVIEW);
    layers.set(description.url, layer);
  }
  show();
  if (contents.preparing) setTimeout(() => load().then(addLayers), POLL_MS);
}

/** The address holds the view, for a link to it and for the way back from another page. */
function remember() {
  const view = [...noiseMap.view.getCenter().map(Math.round), +noiseMap.view.getResolution().toPrecision(4)];
  history.replaceState(null, "", `#${[switches.source.value, switches.indicator.value, ...view].join("/")}`);
}

function recall() {
  const [source, indicator, ...view] = location.hash.slice(1).split("/");
  const [x, y, resolution] = view.map(Number);
  if (!(Number.isFinite(x + y) && resolution > 0)) return;
  if ([...switches.source.options].some((option) => option.value === source)) switches.source.value = source;
  switches.indicator.value = indicator;
  noiseMap.view.setCenter([x, y]);
  noiseMap.view.setResolution(resolution);
}

async function load() {
  contents = await getJson(`layers.json?cycle=${cycle}`);
}

async function start() {
  await load();
  noiseMap = new NoiseMap(target, contents);
  const pin = new Style({ image: new Circle({ radius: 6, fill: fill("#0076d6"), stroke: stroke("#fff", 2.5) }) });
  countries = countryLayer();
  noiseMap.map.addLayer(countries);
  noiseMap.map.addLayer(new ol.layer.Vector({ source: new ol.source.Vector({ features: [marker] }), style: pin, zIndex: 40 }));
  noiseMap.addNames(contents.names);
  noiseMap.onAsk(ask);
  const whole = (animate) => noiseMap.fit(EUROPE, { animate, padding: [0, 0, 0, 0] });
  target.querySelector(".ol-zoom").append(element("button", { type: "button", title: "Show Europe", ariaLabel: "Show Europe", onclick: () => whole(true) }, "⤢"));
  noiseMap.map.on("loadstart", () => (target.ariaBusy = "true"));
  noiseMap.map.on("loadend", () => (target.ariaBusy = "false"));
  noiseMap.map.on("moveend", () => {
    legend.hidden = !layers.size || noiseMap.view.getResolution() > OVERVIEW;
    target.dataset.centre = noiseMap.view.getCenter().map(Math.round).join(" ");
    remember();
  });
  legend.open = target.clientWidth > 600;
  switches.onchange = show;
  switches.addEventListener("change", remember);
  for (const entry of panel.querySelectorAll("[data-country]")) entry.querySelector("button").onclick = () => goTo(entry.dataset.country);
  panel.addEventListener("keydown", (event) => event.key === "Escape" && dismiss());
  whole(false);
  recall();
  addLayers();
}

addEventListener("unhandledrejection", (event) => (status.textContent = event.reason.message));
start();
