// Light or dark, and the colours that canvases take from the style sheet.

const KEY = "ordstream-theme";
const root = document.documentElement;

export const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

const palette = (name) => colour(name).split(/\s+/);

export const seriesColour = (index) => palette("series")[index];

export const labelColour = (index) => palette("labels")[index % palette("labels").length];

export const font = (size) => `${size}px ${getComputedStyle(document.body).fontFamily}`;

export const gradient = (name) => `linear-gradient(to right, ${palette(name).join(",")})`;

/** A function from a share, 0 to 1, to the colour as [red, green, blue]. */
export function ramp(name) {
  const stops = palette(name).map((hex) => [1, 3, 5].map((at) => parseInt(hex.substr(at, 2), 16)));
  const shades = Array.from({ length: 257 }, (_, step) => {
    const place = (step / 256) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((part, i) => part + (stops[below + 1][i] - part) * (place - below));
  });
  return (share) => shades[Math.round(Math.min(Math.max(share, 0), 1) * 256)];
}

/** Follows the system until the button is used. */
export function followTheme(button, changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = withStorage((storage) => storage.getItem(KEY));
  const apply = () => {
    root.dataset.theme = chosen ?? (system.matches ? "dark" : "light");
    changed();
  };
  system.onchange = apply;
  button.onclick = () => {
    chosen = root.dataset.theme === "dark" ? "light" : "dark";
    withStorage((storage) => storage.setItem(KEY, chosen));
    apply();
  };
  apply();
}

/** Browsers can refuse storage, as some do for files; the choice then lasts for this visit. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}
