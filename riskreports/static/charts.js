// Draws each <figure class="chart"> with Plotly, in the colours of the theme now in force.
(() => {
  const PRINT_WIDTH = 670; // of a card on A4, in CSS pixels
  const CONFIG = { responsive: true, displayModeBar: false };
  const isNarrow = matchMedia("(max-width: 640px)").matches;
  const AXIS = {
    automargin: true,
    ticklabelstandoff: 4,
    gridcolor: "var(--line)",
    linecolor: "var(--line)",
    zerolinecolor: "var(--series-muted)",
    spikecolor: "var(--series-muted)",
    spikethickness: 1,
    title: { font: { size: 11 }, standoff: 8 },
  };
  const THEME = {
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "var(--soft)" },
    colorway: [1, 2, 3, 4, 5, 6, 7, 8].map((index) => `var(--series-${index})`),
    margin: { l: 8, r: 8, t: 8, b: 8 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: {
      bgcolor: "var(--surface)",
      bordercolor: "var(--line)",
      font: { color: "var(--ink)", size: 12 },
      namelength: -1,
    },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll
    xaxis: {
      ...AXIS,
      showgrid: false,
      showline: true,
      rangeselector: {
        ...(isNarrow ? { y: -0.16, yanchor: "top" } : { y: 1.04, yanchor: "bottom" }),
        x: 1,
        xanchor: "right",
        bgcolor: "var(--sunken)",
        activecolor: "var(--line)",
      },
    },
    yaxis: AXIS,
  };

  function colour(variable) {
    const probe = document.body.appendChild(document.createElement("i"));
    probe.style.color = variable;
    const resolved = getComputedStyle(probe).color;
    probe.remove();
    return resolved;
  }

  // Plotly reads tags in any label, and names come from users' files: only templates keep theirs.
  function prepare(value, key = "") {
    if (Array.isArray(value)) return value.map((item) => prepare(item, key));
    if (value && typeof value === "object") {
      return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, prepare(v, k)]));
    }
    if (typeof value !== "string" || key.endsWith("template")) return value;
    if (key.includes("color")) return value.startsWith("var(") ? colour(value) : value;
    return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  }

  const charts = [...document.querySelectorAll("figure.chart")].map((element) => ({
    element,
    figure: JSON.parse(element.querySelector("script").textContent),
  }));

  function draw(size = {}) {
    const template = { layout: prepare(THEME) };
    for (const { element, figure } of charts) {
      const layout = { ...prepare(figure.layout), template, uirevision: "kept", ...size };
      Plotly.react(element, prepare(figure.data), layout, CONFIG);
    }
  }

  draw();
  // In a map whose `meta` is "links", a tile has the address of its page first in its customdata.
  for (const { element } of charts) {
    const follow = ({ points: [point] }) => {
      const address = point.data.meta === "links" && point.customdata?.[0];
      if (!address) return true;
      location.assign(address.replaceAll("&amp;", "&"));
      return false;
    };
    element.on("plotly_treemapclick", follow);
  }

  const root = document.documentElement;
  let themeOnScreen;
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => draw());
  addEventListener("themechange", () => draw());
  addEventListener("beforeprint", () => {
    themeOnScreen = root.dataset.theme ?? "";
    root.dataset.theme = "light";
    draw({ width: PRINT_WIDTH });
  });
  addEventListener("afterprint", () => {
    root.dataset.theme = themeOnScreen;
    draw();
  });
})();
