// What every page does: live regions, confirmations and menus.

import { clearFailure, noticeIn, showFailure, SIGNED_OUT } from "./failures.js";

const RETRY_PAUSES = [500, 1500, 4000]; // ms

const main = document.querySelector("main");
let latestRefresh = 0;
let isStale = false; // something has changed that the page does not show yet

/** Bring the page up to date after a change, or else say that it needs reloading. */
export function refresh() {
  isStale = true;
  return update();
}

async function update() {
  const mine = ++latestRefresh;
  for (let attempt = 0; mine === latestRefresh; attempt++) {
    const { html, status } = await fetchPage().catch(() => ({}));
    if (mine !== latestRefresh) return;
    if (html) {
      isStale = false;
      clearFailure(main);
      return replaceLiveRegions(html);
    }
    if (!isStale) return;
    if (status === SIGNED_OUT || attempt === RETRY_PAUSES.length) return showFailure(main, "This page is out of date.", status);
    await new Promise((resume) => setTimeout(resume, RETRY_PAUSES[attempt]));
  }
}

async function fetchPage() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(htmx.config.defaultTimeout) });
  if (response.redirected && new URL(response.url).pathname === document.body.dataset.signIn) return { status: SIGNED_OUT };
  return response.ok ? { html: await response.text() } : { status: response.status };
}

/** Replace each element that has `data-live` and an id with its present state. The rest stays as typed. */
function replaceLiveRegions(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  for (const fallback of fresh.querySelectorAll("noscript")) fallback.remove();
  for (const region of document.querySelectorAll("[data-live]")) {
    const replacement = fresh.getElementById(region.id);
    if (!replacement || unchanged(region, replacement)) continue;
    // A form with `data-keep` holds on to what has been typed into it.
    for (const kept of region.querySelectorAll("[data-keep]")) fresh.getElementById(kept.id)?.replaceWith(kept);
    const focused = region.contains(document.activeElement) && document.activeElement.getAttribute("href");
    region.replaceChildren(...replacement.childNodes);
    htmx.process(region);
    if (focused) region.querySelector(`[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  }
}

/** Each rendering has another CSRF token, which is no reason to disturb a region. */
function unchanged(region, replacement) {
  const [before, after] = [region, replacement].map((element) =>
    element.innerHTML.replace(/name="csrfmiddlewaretoken" value="\w+"/g, ""),
  );
  return before === after;
}

document.addEventListener("job-changed", refresh);

// The data may have changed in another tab.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && document.querySelector("[data-live]")) update();
});

// Signing in again in another tab changes the CSRF token. Only a form that has said so takes the new one, or any old tab
// would act for whoever is signed in now. This captures, so as to come before htmx reads the form.
document.addEventListener("submit", ({ target: form }) => {
  if (!noticeIn(form)) return;
  const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];
  if (token && form.elements.csrfmiddlewaretoken) form.elements.csrfmiddlewaretoken.value = token;
}, { capture: true });

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(event.target);
});

document.addEventListener("keydown", (event) => {
  const menu = event.key === "Escape" && document.querySelector(".menu[open]");
  if (!menu) return;
  menu.open = false;
  menu.querySelector("summary").focus();
});
