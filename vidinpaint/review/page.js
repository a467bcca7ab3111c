// Keeps each run's job in step with its ticks.
for (const section of document.querySelectorAll("section[data-job]")) {
  const link = section.querySelector("a[download]");
  const update = () => {
    const [job, ticked] = [JSON.parse(section.dataset.job), section.querySelectorAll("input:checked")];
    for (const { name, value } of ticked) (job[name] ??= []).push(JSON.parse(value));
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob([JSON.stringify(job, null, 2)], { type: "application/json" }));
    section.querySelector("output").textContent = `${ticked.length} ticked.`;
  };
  section.addEventListener("change", update);
  update();
}
// The timeline leads into groups that are closed.
addEventListener("hashchange", () => document.querySelector(":target")?.closest("details")?.setAttribute("open", ""));
