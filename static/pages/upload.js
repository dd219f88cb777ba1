// Drag-and-drop upload in parts. reporting/pages/views/uploads.py is the other side.
import { refresh } from "../noiseport.js";

const LONGEST_PAUSE = 15_000;
const ATTEMPTS = 40; // about ten minutes without a connection

const megabytes = (bytes) => (bytes / 1e6).toLocaleString("en-GB", { maximumFractionDigits: 1 });

class Uploader {
  constructor(form) {
    this.form = form;
    this.input = form.elements.file;
    this.input.multiple = true;
    this.state = form.querySelector(".upload-state");
    this.errors = form.querySelector(".upload-errors");
    this.control = null; // aborts the upload that is under way

    const zone = form.querySelector(".dropzone");
    zone.addEventListener("dragover", () => zone.classList.add("over"));
    zone.addEventListener("dragleave", () => zone.classList.remove("over"));
    zone.addEventListener("drop", (event) => {
      zone.classList.remove("over");
      if (this.control) return;
      this.input.files = event.dataTransfer.files;
      this.chosen();
    });
    this.input.addEventListener("change", () => this.chosen());
    this.state.querySelector("button").addEventListener("click", () => this.control.abort());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.control) this.run([...this.input.files]);
    });
    addEventListener("beforeunload", (event) => this.control && event.preventDefault());
  }

  /** Start at once, unless there is still the choice between adding and replacing. */
  chosen() {
    const choice = this.form.querySelector("[name=mode]");
    if (choice) choice.focus();
    else if (this.input.files.length) this.form.requestSubmit();
  }

  async run(files) {
    const settings = new FormData(this.form);
    settings.delete("file");
    this.errors.replaceChildren();
    if (files.length > 1 && "dataset" in this.form.dataset) {
      if (files.some((file) => /\.shp$/i.test(file.name))) {
        return this.complain("A shapefile's parts belong together. Put them in one ZIP file, and upload that.");
      }
      if (settings.get("mode")?.startsWith("replace")) {
        return this.complain("Replace with one file, and add the others afterwards. Or put them in one ZIP file.");
      }
    }
    this.control = new AbortController();
    this.input.disabled = true;
    this.state.hidden = false;
    for (const file of files) {
      try {
        await this.upload(file, settings);
      } catch (error) {
        if (this.control.signal.aborted) break;
        this.complain(error.message);
      }
      refresh();
    }
    this.control = null;
    this.input.disabled = false;
    this.state.hidden = true;
    this.form.reset();
    refresh();
  }

  async upload(file, settings) {
    this.show(`Uploading ${file.name}`, 0);
    const announcement = new URLSearchParams([...settings, ["name", file.name], ["size", file.size], ["stamp", file.lastModified]]);
    let upload = await this.send(`${this.form.action}begin/`, "POST", announcement);
    while (upload.received < file.size) {
      const { url, received, part } = upload;
      this.show(`Uploading ${file.name}: ${megabytes(received)} of ${megabytes(file.size)} MB`, received / file.size);
      const bytes = await file.slice(received, received + part).arrayBuffer().catch(() => {
        throw new Error(`${file.name} cannot be read. It may be a folder, or have changed since you chose it.`);
      });
      upload = await this.send(`${url}?offset=${received}`, "PUT", bytes);
      if (upload.received === received) throw new Error(`${file.name} does not arrive whole. Choose it again to go on.`);
    }
    this.show(`Storing ${file.name}`, 1);
    await this.send(upload.url, "POST", new URLSearchParams(settings));
  }

  /** Every request is safe to repeat, so a lost connection or a restarting server only costs a pause. */
  async send(url, method, body) {
    const { signal } = this.control;
    const headers = { "X-CSRFToken": this.form.elements.csrfmiddlewaretoken.value };
    let trouble;
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const response = await fetch(url, { method, body, headers, signal }).catch(() => null);
      signal.throwIfAborted();
      const answer = await response?.json().catch(() => null);
      if (answer?.url) return answer;
      if (response?.redirected) throw new Error("You have been signed out. Sign in, and choose the file again to go on.");
      if (response?.status >= 400 && response.status < 500) {
        throw new Error(answer?.error ?? `The server refused the upload (${response.status}). Reload the page and try again.`);
      }
      trouble = answer?.error ?? "The connection is lost.";
      this.show(`${trouble} Trying again…`);
      await new Promise((resume) => {
        setTimeout(resume, Math.min(500 * 2 ** attempt, LONGEST_PAUSE));
        signal.addEventListener("abort", resume, { once: true });
      });
    }
    throw new Error(`${trouble} Choose the file again later, and the upload goes on where it stopped.`);
  }

  show(text, share) {
    this.state.querySelector("strong").textContent = text;
    if (share !== undefined) this.state.querySelector("progress").value = share;
  }

  complain(text) {
    this.errors.append(Object.assign(document.createElement("p"), { className: "notice danger", textContent: text }));
  }
}

for (const form of document.querySelectorAll("form.upload")) new Uploader(form);

// A file that is dropped beside the zone must not make the browser leave the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
