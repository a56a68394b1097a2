// Reads out the value under the pointer. report_map.py packs the values.
const unpacked = new Map();

function rasterOf(holder, count) {
  if (!unpacked.has(holder)) unpacked.set(holder, unpack(holder.dataset.packed, count));
  return unpacked.get(holder);
}

async function unpack(text, count) {
  const packed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const start = Math.ceil(count / 8), plane = (bytes.length - start) / 4;
  const cells = new Float64Array(count).fill(NaN);
  for (let cell = 0, at = start, value = 0; cell < count; cell++) {
    if (bytes[cell >> 3] & (128 >> (cell & 7))) {
      let step = 0;
      for (let i = 0; i < 4; i++) step |= bytes[at + i * plane] << (8 * i);
      value += (step >>> 1) ^ -(step & 1);
      cells[cell] = value;
      at++;
    }
  }
  return cells;
}

async function readOut(event) {
  const map = event.currentTarget, figure = map.closest("figure");
  const { width, height } = map.viewBox.baseVal;
  const { west, north, cell } = figure.parentNode.dataset;
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const column = Math.floor(point.x), row = Math.floor(point.y);
  if (column < 0 || column >= width || row < 0 || row >= height) return;
  const outputs = [...figure.querySelectorAll("output[data-stem]")];
  const holders = outputs.map((output) => document.getElementById(`values-${output.dataset.stem}`));
  const rasters = await Promise.all(holders.map((holder) => rasterOf(holder, width * height)));
  outputs.forEach((output, i) => {
    const { decimals, unit } = holders[i].dataset;
    const value = rasters[i][row * width + column] / 10 ** decimals;
    output.value = Number.isNaN(value) ? "–" : `${value.toFixed(Math.max(decimals, 0))} ${unit}`;
  });
  const centre = [+west + (column + 0.5) * cell, north - (row + 0.5) * cell];
  figure.querySelector("output.place").value = centre.map((each) => +each.toFixed(1)).join(", ");
}

for (const map of document.querySelectorAll("figure svg")) {
  map.addEventListener("pointermove", readOut);
  map.addEventListener("pointerdown", readOut);
}
document.body.classList.add("scripted");
