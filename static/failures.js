// Telling the user that a request has failed. htmx swaps no error in, so the page would look as if all were well.

export const SIGNED_OUT = 401; // see reporting/pages/middleware.py
const POLL_FAILURES = 3; // in a row, before a poll is worth a word
const POLL_PAUSE = 3000; // ms, at least, between the tries after that

const failingPolls = new WeakMap();
const link = (text, href, target = "") => Object.assign(document.createElement("a"), { textContent: text, href, target });
export const noticeIn = (place) => place.querySelector(":scope > .failure");

/** Say at the top of `place` what has failed, why, and the way out. There is no `status` if no answer came. */
export function showFailure(place, what, status, { canRepeat = false } = {}) {
  const notice = Object.assign(document.createElement("p"), { className: "notice danger failure", role: "alert" });
  notice.append(Object.assign(document.createElement("strong"), { textContent: what }), " ", ...advice(status, canRepeat));
  if (noticeIn(place)?.isEqualNode(notice)) return; // or a screen reader would repeat it
  clearFailure(place);
  place.prepend(notice);
}

export function clearFailure(place) {
  noticeIn(place)?.remove();
}

function advice(status, canRepeat) {
  const reload = link("reload the page", location.pathname + location.search);
  if (status === SIGNED_OUT) {
    const signIn = link("Sign in in a new tab", document.body.dataset.signIn, "_blank");
    return ["You have been signed out. ", signIn, ", then ", canRepeat ? "try again here" : reload, "."];
  }
  if (status >= 400 && status < 500) return [`The portal refused the request (${status}). Copy anything that you have typed, and `, reload, "."];
  const cause = status ? `The portal had an error (${status}).` : "The portal did not answer.";
  return [`${cause} Wait a moment, then `, canRepeat ? "try again" : reload, "."];
}

document.addEventListener("htmx:config:request", (event) => {
  const source = event.detail.ctx.sourceElement;
  const failing = failingPolls.get(source);
  if (failing?.count >= POLL_FAILURES && Date.now() - failing.at < POLL_PAUSE) event.preventDefault();
  if (source.matches("form")) clearFailure(source); // so that a second failure is seen as one
});

// An element names what has failed in `data-failure`.
document.addEventListener("htmx:finally:request", ({ detail: { ctx } }) => {
  const source = ctx.sourceElement;
  // An answer may break off after its status has come.
  const status = ctx.text === undefined ? undefined : ctx.response.status;
  if (status < 400) {
    failingPolls.delete(source);
    return clearFailure(source);
  }
  if (source.matches("form")) return showFailure(source, source.dataset.failure ?? "Not saved.", status, { canRepeat: true });
  if (ctx.sourceEvent.type === "every") {
    const count = (failingPolls.get(source)?.count ?? 0) + 1;
    failingPolls.set(source, { count, at: Date.now() });
    if (count < POLL_FAILURES && status !== SIGNED_OUT) return;
  } else if (ctx.sourceEvent.type === "load") {
    source.replaceChildren(); // it says that something is coming
  }
  showFailure(source, source.dataset.failure ?? "This could not be loaded.", status);
});
