// Streamlit's entry point for each chart. It is sent with every chart, so it stays small and imports the rest.
export default function ({ data, parentElement, setStateValue }) {
  const content = JSON.parse(data.json);
  const root = parentElement.querySelector(".sq") ?? parentElement.appendChild(document.createElement("div"));
  root.classList.add("sq");
  root.style.minHeight = `min(${content.figure?.layout.height ?? 0}px, var(--sq-tallest, 9999) * 1px)`;
  import(new URL(`${content.assets}/${content.kind.toLowerCase()}.js`, document.baseURI)).then((module) => {
    root.figure ??= new module[content.kind](root);
    root.figure.setStateValue = setStateValue;
    if (root.json !== data.json) root.figure.update(content);
    else root.figure.answered?.();
    root.json = data.json;
  });
  // Streamlit may call this between updates too, so only a root that has left the page is closed.
  return () => setTimeout(() => root.isConnected || root.figure?.close());
}
