// What every page does: live regions, confirmations and menus.

let latestRefresh = 0;

/** Replace each element that has `data-live` and an id with its present state. The rest stays as typed. */
export async function refresh() {
  const mine = ++latestRefresh;
  const response = await fetch(location.href);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const fallback of fresh.querySelectorAll("noscript")) fallback.remove();
  if (!response.ok || mine !== latestRefresh) return;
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
  if (!document.hidden && document.querySelector("[data-live]")) refresh().catch(() => {});
});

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
