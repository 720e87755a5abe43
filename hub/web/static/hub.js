import { say } from "./dom.js";

export class Refusal extends Error {
  constructor(status, detail) {
    super(Array.isArray(detail) ? detail.map(wording).join(" ") : detail ?? `The hub answered ${status}.`);
    this.status = status;
  }
}

// A whole sentence speaks for itself. A fragment needs its parameter's name.
const wording = ({ loc, msg }) => (msg.endsWith(".") ? msg : `${loc.length > 1 ? `${loc.at(-1)}: ` : ""}${msg}.`);

export async function ask(path, { body, timeoutMs = 60000 } = {}) {
  const headers = { "X-Requested-With": "page", "Content-Type": "application/json" };
  const response = await fetch(path, {
    headers, method: body ? "POST" : "GET", body: JSON.stringify(body), signal: AbortSignal.timeout(timeoutMs),
  }).catch(() => { throw new Refusal(0, "The hub did not answer."); });
  const value = await response.json().catch(() => undefined);
  if (!response.ok || value === undefined) throw new Refusal(response.status, value?.detail);
  return { value, next: response.headers.get("Link")?.match(/<(.*)>/)[1] };
}

export const read = async (path) => (await ask(path)).value;
export const send = async (path, body) => (await ask(path, { body })).value;

export function query(values) {
  return new URLSearchParams(Object.entries(values).filter(([, value]) => value || value === 0));
}

const RETRY_MS = 3000;

// Runs a job that shows something, one run at a time. A failure is shown, and tried again.
export function refresher(job) {
  let running = false, wanted = false, failed = false, retry;
  async function refresh() {
    wanted = true;
    if (running) return;
    running = true;
    clearTimeout(retry);
    while (wanted) {
      wanted = false;
      try {
        await job();
        if (failed) say("trouble", "");
        failed = false;
      } catch (error) {
        if (!(error instanceof Refusal)) reportError(error);
        failed = true;
        // The banner already tells of a hub that does not answer.
        say("trouble", error.status === 0 ? "" : `This page could not be updated. ${error.message}`);
        if (error.status !== 422) retry = setTimeout(refresh, RETRY_MS);
      }
    }
    running = false;
  }
  return refresh;
}
