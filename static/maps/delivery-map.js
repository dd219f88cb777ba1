// The map of a draft or a release, in templates/maps/panel.html.

import { Findings } from "./findings.js";
import { NoiseMap, element, getJson } from "./noise-map.js";

const POLL_MS = 1500;

const panel = document.getElementById("map-panel");
const { url } = panel.dataset;
const part = (name) => panel.querySelector(`[data-part=${name}]`);
const switches = panel.querySelector(".map-switches");
const layers = new Map(); // by address
let contents, noiseMap, findings;

const chosen = () => ({ theme: switches.theme.value, indicator: switches.indicator?.value });
const described = (layer) => layer.get("description");

function report(text) {
  part("status").textContent = text;
}

/** Shows the layers, legend, charts and markers of the chosen theme and indicator. */
function show(wantedTheme, wantedIndicator) {
  if (wantedTheme) switches.theme.value = wantedTheme;
  if (wantedIndicator) switches.indicator.value = wantedIndicator;
  const { theme, indicator } = chosen();
  const listed = [...layers.values()].filter((layer) => {
    const own = described(layer);
    const wanted = own.beneath || (own.theme === theme && (own.indicator ?? indicator) === indicator);
    if (!own.beneath) layer.setVisible(wanted);
    return wanted;
  });
  part("legend").hidden = !listed.length;
  part("legend").lastElementChild.replaceChildren(...noiseMap.legend(listed), ...findings.legend());
  for (const section of panel.querySelectorAll("[data-theme]")) {
    section.hidden = section.dataset.theme !== theme || (section.dataset.indicator ?? indicator) !== indicator;
  }
  findings.filter(theme, indicator);
  report(status(listed.map(described).filter((own) => own.theme === theme)));
}

function status(own) {
  if (contents.failed) return "The portal failed to draw this map. Your data is not affected.";
  if (contents.preparing) return `The map is being prepared (${contents.preparing.percent}%). It appears by itself.`;
  if (!own.length) return switches.indicator ? `There are no ${chosen().indicator} contours for this source.` : "There is no geometry here yet.";
  const leftOut = own.reduce((sum, layer) => sum + layer.leftOut, 0);
  return leftOut ? `Shapes that lie far outside Europe or span it are not drawn: ${leftOut.toLocaleString("en")}.` : "";
}

function fitTheme(animate) {
  const all = [...layers.values()].map(described);
  const own = all.filter((layer) => layer.theme === chosen().theme);
  const boxes = (own.length ? own : all).flatMap((layer) => layer.boxes);
  const whole = boxes.reduce(ol.extent.extend, ol.extent.createEmpty());
  // One stray shape must not shrink the rest to a dot, and a lone point needs surroundings.
  const home = ol.extent.getIntersection(whole, ol.extent.buffer(contents.country.box, 50_000));
  const box = [home, whole, contents.country.box].find((each) => !ol.extent.isEmpty(each));
  const left = 25 + (part("legend").open ? part("legend").offsetWidth : 0);
  noiseMap.fit(box, { animate, closest: ol.extent.getArea(box) ? 2 : 100, padding: [60, 25, 40, left] });
}

function say(...nodes) {
  const callout = part("callout");
  const focused = callout.contains(document.activeElement) && document.activeElement.name;
  const close = element("button", { className: "close", ariaLabel: "Close", onclick: dismiss }, "×");
  callout.replaceChildren(...nodes.filter(Boolean), close);
  if (focused) callout.querySelector(`[name=${focused}]`)?.focus();
  panel.querySelector(".map-frame").scrollIntoView({ block: "nearest" });
}

function dismiss() {
  if (part("callout").contains(document.activeElement)) noiseMap.map.getTargetElement().focus();
  part("callout").replaceChildren();
  findings.point(null);
}

async function ask(coordinate, reach) {
  const finding = findings.at(coordinate);
  if (finding) return findings.choose(finding, { near: coordinate });
  findings.point(coordinate);
  const [x, y] = coordinate;
  const { things: identified } = await getJson(`${url}point.json?${new URLSearchParams({ x, y, reach, theme: chosen().theme })}`);
  const facts = identified.flatMap(({ name, value, url: href }) => [element("dt", {}, name), element("dd", {}, href ? element("a", { href }, value) : value)]);
  say(
    element("h3", {}, "At this place"),
    facts.length ? element("dl", { className: "facts" }, ...facts) : element("p", {}, "Nothing has been reported here."),
    element("p", { className: "muted" }, `EPSG:3035 ${coordinate.map(Math.round).join(", ")}`),
  );
}

/** Adds the layers that have become ready, and asks again while there are more to come. */
function addLayers() {
  const fresh = contents.layers.filter((layer) => !layers.has(layer.url));
  for (const layer of fresh) layers.set(layer.url, noiseMap.addTiles(layer));
  show();
  if (fresh.some((layer) => layer.theme === chosen().theme) && !findings.chosen) fitTheme();
  if (!contents.preparing || contents.failed) return;
  setTimeout(async () => {
    contents = await getJson(`${url}layers.json`);
    addLayers();
  }, POLL_MS);
}

async function reloadOnceChecked() {
  if ((await getJson(`${url}findings.json`)).checked) location.reload();
}

/** On a page that has both, a finding's link to the map moves this map. */
function followLinks(event) {
  const link = event.target.closest("a[href*='?finding=']");
  const finding = link && findings.byId(new URL(link.href).searchParams.get("finding"));
  if (!finding || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  noiseMap.map.getTargetElement().focus();
  findings.choose(finding);
}

async function start() {
  const [{ groups, checked }, first] = await Promise.all([getJson(`${url}findings.json`), getJson(`${url}layers.json`)]);
  contents = first;
  const target = panel.querySelector(".map");
  noiseMap = new NoiseMap(target, contents, contents.country.code);
  findings = new Findings(noiseMap, url, part("findings"), groups, { show, say });
  if (!checked) document.addEventListener("job-changed", reloadOnceChecked);
  else if (!groups.length) part("findings").append(element("p", { className: "small muted" }, "No finding has a place on this map."));
  noiseMap.addNames(contents.names);
  noiseMap.onAsk(ask);
  const whole = element("button", { type: "button", title: "Show everything", ariaLabel: "Show everything", onclick: () => fitTheme(true) }, "⤢");
  target.querySelector(".ol-zoom").append(whole);
  noiseMap.map.on("loadstart", () => (target.ariaBusy = "true"));
  noiseMap.map.on("loadend", () => (target.ariaBusy = "false"));
  noiseMap.map.on("moveend", () => (target.dataset.centre = noiseMap.view.getCenter().map(Math.round).join(" ")));
  part("legend").open = target.clientWidth > 600;
  switches.onchange = ({ target: { name } }) => {
    if (findings.chosen || name === "theme") dismiss();
    show();
    if (name === "theme") fitTheme(true);
  };
  panel.addEventListener("keydown", (event) => event.key === "Escape" && dismiss());
  document.addEventListener("click", followLinks);
  show(groups[0]?.theme, groups[0]?.indicator); // where the gravest finding is
  fitTheme();
  addLayers();
  const wanted = new URLSearchParams(location.search).get("finding");
  if (findings.byId(wanted)) await findings.choose(findings.byId(wanted), { animate: false });
  else if (wanted) say(element("p", {}, "That finding is not among the current ones. The data has changed since, or has not been checked again."));
}

addEventListener("unhandledrejection", (event) => report(event.reason.message));
start();
