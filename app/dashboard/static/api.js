// The public API. Addresses are relative, so the service can live under any path.

const KEY = "d2fm-key";

export class ApiError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status; // 0 when nothing answered
    this.isTransient = [0, 429].includes(status) || status >= 500;
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const nowcastPath = (id, suffix = "") => `nowcast/${encodeURIComponent(id)}${suffix}`;

export const addressOf = (path, query = {}) => `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;

async function send(address, body, read) {
  const headers = hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {};
  const options = body
    ? { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } }
    : { headers };
  let response, answer;
  try {
    response = await fetch(address, { ...options, signal: AbortSignal.timeout(60000) });
    answer = await (response.ok ? read(response) : response.json());
  } catch {
    throw new ApiError(0, "The service does not answer.");
  }
  if (!response.ok) throw new ApiError(response.status, answer.detail);
  return answer;
}

export const request = (path, query, body) => send(addressOf(path, query), body, (response) => response.json());
export const download = (path, query) => send(addressOf(path, query), undefined, (response) => response.blob());

// The past figures of a nowcast's series by period, as its model reads them. `query` has a `unit`, or `adjusted`.
export async function historyOf({ series_id, nowcaster, period }, query) {
  const { observations } = await request(`series/${encodeURIComponent(series_id)}/observations`, { ...query, nowcaster });
  const periodOf = (date) => (period.includes("Q") ? `${date.slice(0, 4)}Q${Math.ceil(date.slice(5, 7) / 3)}` : date.slice(0, 7));
  return new Map(observations.map(({ date, value }) => [periodOf(date), value]));
}

// Every series' description, by id.
export async function describedSeries() {
  const described = new Map();
  let cursor;
  do {
    const { items, next } = await request("series", { limit: 5000, cursor });
    for (const each of items) described.set(each.id, each);
    cursor = next;
  } while (cursor);
  return described;
}

// A `request` that names this nowcaster every time.
export const requestsFor = (nowcaster) => (path, query, body) => request(path, { ...query, nowcaster }, body);
