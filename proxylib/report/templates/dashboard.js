"use strict";
const { sliders, ratios, appetite } = JSON.parse(document.getElementById("figures").textContent);
const inputs = [...document.querySelectorAll("input[type=range]")];
const result = document.getElementById("ratio");

function show() {
  let index = 0;
  sliders.forEach((slider, at) => {
    const place = Math.round(inputs[at].valueAsNumber / slider.step) - slider.low;
    index = index * slider.texts.length + place;
    inputs[at].previousElementSibling.textContent = slider.texts[place];
    inputs[at].setAttribute("aria-valuetext", slider.texts[place]);
  });
  const ratio = ratios[index];
  result.textContent = ratio === null ? "not known" : `${(100 * ratio).toFixed(1)}%`;
  result.className = `badge ${ratio === null || ratio < 1 ? "fail" : ratio < appetite ? "warn" : "pass"}`;
}

if (sliders.length) {
  document.addEventListener("input", show);
  document.addEventListener("reset", () => setTimeout(show));
  show();
}
const week = 7 * 24 * 3600 * 1000;
document.getElementById("old").hidden = Date.now() - Date.parse(document.body.dataset.made) < week;
