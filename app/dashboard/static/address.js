// The page's state lives in its address: nowcaster, compare, series, period, unit and as_of.

export const readAddress = () => Object.fromEntries(new URLSearchParams(location.search));

export function href(state) {
  const given = Object.entries(state).filter(([, value]) => value);
  return given.length ? `?${new URLSearchParams(given)}` : location.pathname;
}

// It is announced as the back button is, so that there is one event to listen for.
export function navigate(changes) {
  history.pushState(null, "", href({ ...readAddress(), ...changes }));
  dispatchEvent(new PopStateEvent("popstate"));
}
