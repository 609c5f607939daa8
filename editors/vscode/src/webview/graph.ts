// Draws a chain from cause to effect. Users' text only ever becomes text nodes.
//
// The steps form one column, which stays readable in a narrow panel. An edge to the next step is a
// straight arrow, and any other goes round through a lane in the margin.

import type { Edge, GraphRequest, ShownChain, Step } from "../protocol";

declare function acquireVsCodeApi(): { postMessage(request: GraphRequest): void };

const LANE_WIDTH = 6;
const MOST_LANES = 8;
const host = acquireVsCodeApi();

function html(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

function svg(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, String(value)));
  element.append(...children);
  return element;
}

/** The server puts names from the source in backticks. */
function sentence(text: string): (Node | string)[] {
  return text.split("`").map((part, index) => (index % 2 ? html("code", "", part) : part));
}

/** A story's message starts with the step's values. */
function lead({ message, values }: Step): (Node | string)[] {
  return values === null ? sentence(message) : [html("code", "", values), ...sentence(message.slice(values.length))];
}

function card(chain: ShownChain, step: Step, index: number): HTMLElement {
  const place = html("span", "place", html("span", "label", step.label));
  const badges = { stale: step.stale && "stale", rank: step.rank, failure: step.failure && "failure" };
  for (const [kind, text] of Object.entries(badges)) {
    if (text) place.append(html("span", `badge ${kind}`, text));
  }
  const button = html("button", "step", place, html("code", "", step.source));
  button.classList.toggle("through", index === chain.through);
  button.classList.toggle("stale", step.stale);
  button.setAttribute("aria-current", index === chain.current ? "step" : "false");
  button.title = step.source;
  button.onclick = () => host.postMessage({ type: "step", step: index });
  return button;
}

/** Gives each edge that skips steps the innermost free lane. Edges to the same step may share one. */
function lanesOf(edges: Edge[]): Map<Edge, number> {
  const ends = ({ from, to }: Edge): [number, number] => [Math.min(from, to), Math.max(from, to)];
  const length = ({ from, to }: Edge): number => Math.abs(to - from);
  const lanes = new Map<Edge, number>();
  for (const edge of edges.filter(({ from, to }) => to !== from + 1).sort((a, b) => length(a) - length(b))) {
    const [top, bottom] = ends(edge);
    const rivals = [...lanes].filter(([other]) => other.to !== edge.to);
    const crossed = rivals.filter(([other]) => ends(other)[0] < bottom && top < ends(other)[1]);
    let lane = 1;
    while (lane < MOST_LANES && crossed.some(([, taken]) => taken === lane)) lane++;
    lanes.set(edge, lane);
  }
  return lanes;
}

function route(from: HTMLElement, to: HTMLElement, lane: number | undefined): string {
  const left = from.offsetLeft;
  if (lane === undefined) {
    return `M${left + 16} ${from.offsetTop + from.offsetHeight} V${to.offsetTop - 1}`;
  }
  const [start, end] = [from.offsetTop + from.offsetHeight * 0.7, to.offsetTop + to.offsetHeight * 0.3];
  const [x, turn] = [left - 8 - lane * LANE_WIDTH, Math.sign(end - start) * 5];
  return `M${left} ${start} H${x + 5} q-5 0 -5 ${turn} V${end - turn} q0 ${turn} 5 ${turn} H${left - 1}`;
}

function arrows(chain: ShownChain, cards: HTMLElement[], lanes: Map<Edge, number>): SVGElement[] {
  const head = svg(
    "marker",
    { id: "head", markerUnits: "userSpaceOnUse", markerWidth: 8, markerHeight: 8, refX: 7, refY: 4, orient: "auto" },
    svg("path", { d: "M0 0 L8 4 L0 8 z" }),
  );
  const paths = chain.edges.flatMap((edge) => {
    const [from, to] = [cards[edge.from], cards[edge.to]];
    if (!from || !to) return [];
    const distance = [edge.from, edge.to].includes(chain.current) ? "near" : lanes.has(edge) ? "far" : "";
    const look = { class: `edge ${edge.kind} ${distance}`, "marker-end": "url(#head)" };
    return svg("path", { ...look, d: route(from, to, lanes.get(edge)) }, svg("title", {}, edge.label));
  });
  return [head, ...paths];
}

function heading(chain: ShownChain): HTMLElement {
  const header = html("header", "", html("h1", "", `Step ${chain.current + 1} of ${chain.steps.length}`));
  if (chain.test !== null) {
    const debug = html("button", "", "Debug from this step");
    debug.onclick = () => host.postMessage({ type: "debug", step: chain.current });
    header.append(debug);
  }
  if (chain.more > 0) {
    const toggle = html("button", "", chain.whole ? "Show the short path" : `Show ${chain.more} more`);
    toggle.onclick = () => host.postMessage({ type: "toggle" });
    header.append(toggle);
  }
  const origin = chain.test === null ? "A possible path, not an observed one" : `What happened in ${chain.test}`;
  header.append(...[origin, ...chain.notes].map((text) => html("p", "origin", text)));
  return header;
}

let layoutWatch: ResizeObserver | undefined;

function draw(chain: ShownChain): void {
  const [main, canvas, lanes] = [html("main", ""), svg("svg", {}), lanesOf(chain.edges)];
  const cards = chain.steps.map((step, index) => {
    const button = card(chain, step, index);
    main.append(button, html("p", "lead", ...lead(step)));
    return button;
  });
  main.append(canvas);
  main.style.paddingLeft = lanes.size ? `${10 + Math.max(...lanes.values()) * LANE_WIDTH}px` : "0";
  document.body.replaceChildren(heading(chain), main);
  cards[chain.current]?.scrollIntoView({ block: "nearest" });

  layoutWatch?.disconnect();
  layoutWatch = new ResizeObserver(() => canvas.replaceChildren(...arrows(chain, cards, lanes)));
  layoutWatch.observe(main);
}

window.addEventListener("message", ({ data }: MessageEvent<ShownChain | undefined>) => {
  if (data?.steps) draw(data);
});
host.postMessage({ type: "ready" });
