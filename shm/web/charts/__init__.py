"""Charts. Each is described once, as a `Figure`, and drawn by plotly.js on a page or as SVG for print."""
