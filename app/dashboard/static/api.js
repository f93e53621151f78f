// The public API. Addresses are relative, so the service can live under any path.

const KEY = "d2fm-key";

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status; // 0 when nothing answered
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const nowcastPath = (id, suffix = "") => `nowcast/${encodeURIComponent(id)}${suffix}`;

export async function request(path, query = {}, body) {
  const given = Object.entries(query).filter(([, value]) => value);
  const headers = hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {};
  const options = body
    ? { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } }
    : { headers };
  let response, answer;
  try {
    response = await fetch(`${path}?${new URLSearchParams(given)}`, { ...options, signal: AbortSignal.timeout(60000) });
    answer = await response.json();
  } catch {
    throw new Refusal(0, "The service does not answer.");
  }
  if (!response.ok) throw new Refusal(response.status, answer.detail);
  return answer;
}
