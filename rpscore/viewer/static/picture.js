// Draws Python's image of the sites on a canvas. The image's first row belongs at the bottom.

/** Draw `image` in the shape that `geometry` gives: a plane, a chain against time, or a graph. */
export function drawPicture(canvas, geometry, image) {
  const { width = 1, height = 1, shear = 0 } = geometry;
  const aspect = Math.max(0.05, Math.min(20, (width + shear) / height));
  canvas.style.setProperty("--aspect", aspect);
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(canvas.width / aspect));
  const context = canvas.getContext("2d");
  if (geometry.kind === "graph") {
    drawGraph(context, geometry, image);
    return;
  }
  // The unit square becomes the lattice's parallelogram, with y pointing up.
  const scale = canvas.width / (width + shear);
  context.setTransform(width * scale, 0, shear * scale, -canvas.height, 0, canvas.height);
  context.imageSmoothingEnabled = image.width > canvas.width;
  context.drawImage(image, 0, 0, 1, 1);
}

/** Draw grey edges, and each node in the colour of its pixel. Positions go from -1 to 1. */
function drawGraph(context, { nodes, edges }, image) {
  const pixels = new OffscreenCanvas(image.width, 1).getContext("2d", { willReadFrequently: true });
  pixels.drawImage(image, 0, 0);
  const colours = pixels.getImageData(0, 0, image.width, 1).data;
  const half = context.canvas.width / 2;
  const radius = half * Math.min(0.04, 0.4 / Math.sqrt(nodes.length));
  const places = nodes.map(([x, y]) => [half * (1 + 0.95 * x), half * (1 - 0.95 * y)]);

  context.strokeStyle = "#8888";
  context.beginPath();
  for (const [from, to] of edges) {
    context.moveTo(...places[from]);
    context.lineTo(...places[to]);
  }
  context.stroke();

  context.strokeStyle = "#888";
  places.forEach((place, node) => {
    context.fillStyle = `rgb(${colours.slice(4 * node, 4 * node + 3).join(" ")})`;
    context.beginPath();
    context.arc(...place, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  });
}
