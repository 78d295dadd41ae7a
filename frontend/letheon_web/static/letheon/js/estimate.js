// Keeps a form's estimate of time and size in step with its parameters.
const PAUSE_MS = 400;

const box = document.getElementById("estimate");
const form = box.closest("form");
let timer;
let latest = 0;

async function update() {
  const own = ++latest;
  const body = new URLSearchParams(new FormData(form));
  const html = await fetch(box.dataset.url, { method: "POST", body, redirect: "error" })
    .then((response) => response.ok && response.text())
    .catch(() => false);
  if (own !== latest) return;
  if (html) box.innerHTML = html;
  else box.textContent = "There is no estimate just now.";
  // After a refused submission, the form shows the refusal already.
  const shown = [...form.querySelectorAll(".notice, .errorlist")].filter((e) => !box.contains(e));
  for (const notice of box.querySelectorAll(".notice")) {
    if (shown.some((error) => error.textContent.includes(notice.textContent))) notice.remove();
  }
}

form.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(update, PAUSE_MS);
});
update();
