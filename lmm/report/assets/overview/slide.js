// The map as a titled image, in the shape of a slide.

const SLIDE = { width: 1920, height: 1080, margin: 60, mapWidth: 1150 };

/** Write a text in as many lines as it needs, and return the height below it. */
function writeLines(pen, text, font, left, top, width) {
  const size = parseInt(font.match(/\d+(?=px)/)[0]);
  pen.font = `${font} system-ui, sans-serif`;
  const lines = [""];
  for (const word of text.split(" ")) {
    if (lines.at(-1) && pen.measureText(lines.at(-1) + word).width > width) lines.push("");
    lines[lines.length - 1] += `${word} `;
  }
  lines.forEach((line, number) => pen.fillText(line, left, top + number * 1.25 * size, width));
  return top + lines.length * 1.25 * size;
}

async function slideOf(view) {
  const { width, height, margin, mapWidth } = SLIDE;
  const canvas = element("canvas", { width, height });
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff", textBaseline: "top" });
  pen.fillRect(0, 0, width, height);
  pen.fillStyle = "#1b1b1b";
  const title = `${DATA.isSynthetic ? "SYNTHETIC data. " : ""}${view.title}: ${DATA.region}`;
  let top = writeLines(pen, title, "bold 46px", margin, 40, width - 2 * margin);
  top = writeLines(pen, view.subtitle, "28px", margin, top + 4, width - 2 * margin) + 14;

  const colours = colouring(view);
  const map = new PlaceMap(1.5);
  map.fit(mapWidth, height - top - 30);
  map.colour(view, colours);
  const holder = document.body.appendChild(element("div", { style: "position: fixed; left: 100vw; top: 0" }));
  const plot = await Bokeh.Plotting.show(map.figure, holder);
  await plot.ready;
  await new Promise(requestAnimationFrame);
  pen.drawImage(plot.export("png").canvas, margin + (mapWidth - map.figure.width) / 2, top, map.figure.width, map.figure.height);
  plot.remove();
  holder.remove();

  const left = 2 * margin + mapWidth - 30;
  top += 10;
  for (const entry of colours.key) {
    pen.drawImage(swatch(entry), left, top, 36, 36);
    top = Math.max(writeLines(pen, entry.label, "26px", left + 50, top + 5, width - left - 50 - margin), top + 36) + 8;
  }
  pen.fillStyle = "#4d4d4d";
  const small = `This is climate suitability, not a forecast of cases. ${aboutThreshold(view.result.model)} ${DATA.credit} Lakes and borders: Natural Earth.`;
  writeLines(pen, small, "19px", left, Math.max(top + 20, height - 260), width - left - margin);
  return canvas;
}

async function downloadSlide(view) {
  const canvas = await slideOf(view);
  const name = `${view.title} ${view.result.case.scenario} ${view.result.case.period}`.toLowerCase().replace(/[^a-z0-9]+/g, "-");
  element("a", { href: canvas.toDataURL("image/png"), download: `${name}.png` }).click();
}

const aboutThreshold = (model) => `The threshold of ${model.title} is ${model.thresholdStatus}. A place below it may still have malaria. ${model.species}`;
