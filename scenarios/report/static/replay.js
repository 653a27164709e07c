// The replay's controls, and the picked ride: its route on the map, and its stops and costs.
"use strict";

const money = (amount) =>
  amount.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 }).replace("-", "−");

function clock(time_s, { seconds = false, day = false, week = false } = {}) {
  const days = Math.floor(time_s / 86400);
  const time = new Date(1000 * (time_s - 86400 * days)).toISOString().slice(11, seconds ? 19 : 16);
  if (week) return `${["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"].at(days % 7)} ${time}`;
  return day ? `day ${(days + 1).toLocaleString("en")}, ${time}` : time;
}

const inCents = (amount) => Math.round(100 * amount);

class RidePanel {
  static ACTIONS = {
    depart: (id, aboard) => `Driver ${id} sets out${aboard ? " with the usual passenger" : ""}`,
    pickup: (id) => `Picks up ${id}`,
    dropoff: (id) => `Drops off ${id}`,
    missed: (id) => `${id} does not show up`,
    turn: () => "Changes plan on the way",
    arrive: () => "Arrives",
  };

  constructor(data, map, fleet) {
    Object.assign(this, { data, map, fleet });
    this.rides = rowsOf(data.rides);
    this.everyone = rowsOf(data.people);
    this.people = groupBy(this.everyone, "ride_id");
    this.stops = groupBy(rowsOf(data.stops), "ride_id");
    this.route = L.featureGroup().addTo(map);
    const ring = { pane: "markerPane", radius: 7, color: "#fff", weight: 2.5, fillOpacity: 1, interactive: false };
    this.marker = L.circleMarker([0, 0], ring);
  }

  /** The ride of a trip's id, a person's first in a week, or that of words such as "ride 12". */
  find(text) {
    const person = this.everyone.find(({ id }) => id === text) ?? this.everyone.find(({ id }) => this.data.is_week && id.startsWith(`${text}-`));
    const id = person?.ride_id ?? Number(text.match(/^ride\s*(\d+)$/i)?.[1]);
    return this.rides.find((ride) => ride.ride_id === id);
  }

  neighbour(step) {
    return this.rides.at((this.rides.indexOf(this.ride) + step) % this.rides.length);
  }

  show(ride) {
    this.ride = ride;
    this.legs = this.fleet.legsOf.get(ride.ride_id); // None, if the map had no room for its route.
    const [stops, people] = [this.stops.get(ride.ride_id), this.people.get(ride.ride_id)];
    const minutes = Math.max(1, Math.round((stops.at(-1).time_s - stops[0].time_s) / 60));
    const most = 1 + Math.max(...stops.map((stop) => stop.aboard));
    byId("hint").textContent = this.legs ? "" : "This ride is not among those drawn, so its stops are joined by straight lines.";
    byId("ride-name").textContent = `Ride ${ride.ride_id}`;
    byId("ride-facts").textContent = `${ride.km.toFixed(1)} km · ${minutes} min · up to ${most} aboard`;
    byId("ride-stops").replaceChildren(...stops.map((stop, at) => this.stopItem(stop, at)));
    this.showCosts(ride, people, stops[0].aboard > 0);
    this.drawRoute(stops);
  }

  stopItem(stop, at) {
    const walk = stop.walk_s ? ` · a walk of ${Math.ceil(stop.walk_s / 60)} min` : "";
    const item = element(
      "li",
      "",
      element("b", "pin", at + 1),
      element("span", "", RidePanel.ACTIONS[stop.action](stop.trip_id, stop.aboard)),
      element("time", "", clock(stop.time_s)),
      element("small", "", this.data.places.name[stop.place] + walk),
    );
    item.style.setProperty("--leg", this.colorAfter(stop));
    return item;
  }

  colorAfter(stop) {
    return this.data.colors[Math.min(stop.aboard, this.data.colors.length - 1)];
  }

  // Sums are made in whole cents, so that every row and column adds up as it is shown.
  showCosts(ride, people, hasUsualPassenger) {
    const cell = (cents, verdict = "") => element("td", `number ${verdict}`, money(cents / 100));
    const row = (who, alone, paid) => {
      const verdict = alone > paid ? "better" : alone < paid ? "worse" : "";
      return element("tr", "", element("th", "", who), cell(alone), cell(paid), cell(alone - paid, verdict));
    };
    const name = ({ rode_as, id, party }) =>
      rode_as === "driver" ? `Driver ${id}` : `Passenger ${id}${party > 1 ? ` (${party} seats)` : ""}`;
    const inOrder = [...people].sort((a, b) => (b.rode_as === "driver") - (a.rode_as === "driver"));
    const rows = inOrder.map((one) => row(name(one), inCents(one.solo_cost), inCents(one.paid)));
    if (hasUsualPassenger) rows.splice(1, 0, row("Usual passenger", 0, 0));
    const [alone, paid] = ["solo_cost", "paid"].map((key) => people.reduce((sum, one) => sum + inCents(one[key]), 0));
    byId("ride-people").replaceChildren(...rows);
    byId("ride-total").replaceChildren(row("Together", alone, paid));

    const parts = Object.entries(this.data.costs)
      .map(([key, [label, sign]]) => [label, sign * inCents(ride[key])])
      .filter(([, cents]) => cents);
    // The running cost takes up the cent or two of rounding.
    parts.unshift(["Running cost", parts.reduce((rest, [, cents]) => rest - cents, paid)]);
    byId("ride-costs").replaceChildren(...parts.map(([label, cents]) => element("tr", "", element("th", "", label), cell(cents))));
    byId("ride-earns").hidden = people.every((one) => one.paid >= 0);
  }

  drawRoute(stops) {
    const { places } = this.data;
    const routed = (leg) => {
      const { x, y } = this.fleet.track(leg);
      return x.map((_, at) => unproject(x[at], y[at]));
    };
    const straight = (stop, at) => [stops[at], stop].map(({ place }) => [places.lat[place], places.lon[place]]);
    const lines = this.legs?.map(routed) ?? stops.slice(1).map(straight);
    this.route.clearLayers();
    this.route.addLayer(L.polyline(lines, { color: "#111b26", weight: 9, opacity: 0.85, interactive: false }));
    lines.forEach((line, at) => {
      const style = { color: this.colorAfter(stops[at]), weight: 4, dashArray: this.legs ? null : "2 8", interactive: false };
      this.route.addLayer(L.polyline(line, style));
    });
    for (const [place, here] of groupBy(stops, "place")) {
      const numbers = here.map((stop) => stops.indexOf(stop) + 1);
      const isLongRun = numbers.length > 3 && numbers.at(-1) - numbers[0] === numbers.length - 1; // As at a van's stop.
      const html = element("b", "pin", isLongRun ? `${numbers[0]}–${numbers.at(-1)}` : numbers.join(", "));
      const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
      this.route.addLayer(L.marker([places.lat[place], places.lon[place]], { icon, interactive: false, keyboard: false }));
    }
  }

  /** Ring the picked ride's car, if it is among those on the road. */
  follow(cars) {
    const car = cars.find(({ leg }) => leg.car === this.ride?.ride_id);
    if (!car) return this.marker.remove();
    this.marker.setLatLng(unproject(car.x, car.y)).setStyle({ fillColor: this.data.colors[car.leg.level] });
    return this.marker.addTo(this.map);
  }

  zoom() {
    this.map.fitBounds(this.route.getBounds(), { padding: [50, 50], maxZoom: 16, animate: false });
  }
}

class Replay {
  constructor(data) {
    const roads = new Roads(data.roads);
    const places = data.legs.place.map((at) => project(data.places.lat[at], data.places.lon[at]));
    const bounds =
      places.length > 50
        ? boundsOf(places.map(({ x }) => x), places.map(({ y }) => y), 0.02)
        : boundsOf(roads.x, roads.y);
    for (const { features } of data.layers) for (const { points } of features) bounds.extend(points[0]);
    this.map = roadMap("map", bounds);
    roadTiles(roads, data.lanes).addTo(this.map);
    for (const layer of data.layers) this.addLayer(layer);
    if (data.toll_area) {
      const style = { color: "#7fb4f5", weight: 1.5, dashArray: "5 5", fillOpacity: 0.06, interactive: false };
      L.polygon(data.toll_area, style).addTo(this.map);
    }
    this.fleet = new Fleet(data, roads);
    if (!this.fleet.legs.length) return;

    this.layer = new CarLayer(this.map, this.fleet);
    this.panel = new RidePanel(data, this.map, this.fleet);
    const { spans } = this.fleet;
    this.withDay = spans.at(-1).to_s - spans[0].from_s > 1.25 * 86400;
    this.end = this.fleet.position(spans.at(-1).to_s);
    byId("slider").max = this.end;
    byId("slider").addEventListener("input", ({ target }) => this.seek(target.valueAsNumber));
    byId("play").addEventListener("click", () => this.play(!this.frame));
    this.goTo(this.fleet.busiestTime());
    if (this.panel.rides.length) this.offerRides();
  }

  /** Places are markers, which the keyboard reaches, and lines are dotted. */
  addLayer({ color, features }) {
    for (const { points, name, text } of features) {
      const html = element("i", "place");
      html.style.background = color;
      const drawn =
        points.length > 1
          ? L.polyline(points, { color, weight: 3, dashArray: "1 6", bubblingMouseEvents: false })
          : L.marker(points[0], { icon: L.divIcon({ html, className: "", iconSize: [14, 14] }) });
      explain(this.map, drawn.addTo(this.map), () => [name, text]);
      drawn.getElement().setAttribute("aria-label", `${name}. ${text}`);
    }
  }

  goTo(time_s) {
    this.seek(this.fleet.position(time_s));
  }

  seek(position) {
    this.position = position;
    const time_s = this.fleet.time(position);
    this.layer.show(time_s);
    this.panel.follow(this.layer.cars);
    byId("slider").value = position;
    byId("clock").textContent = clock(time_s, { seconds: true, day: this.withDay, week: this.fleet.data.is_week });
    byId("slider").setAttribute("aria-valuetext", byId("clock").textContent);
    document.querySelectorAll("[data-cars]").forEach((count, level) => {
      count.textContent = number(this.layer.cars.filter((car) => car.leg.level === level).length);
    });
  }

  play(plays) {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    byId("play").setAttribute("aria-pressed", plays);
    if (!plays) return;
    if (this.position >= this.end) this.position = 0;
    let last_ms;
    const step = (now_ms) => {
      const passed_s = Math.min(0.25, (now_ms - (last_ms ?? now_ms)) / 1000);
      last_ms = now_ms;
      this.seek(Math.min(this.end, this.position + passed_s * byId("speed").value));
      if (this.position < this.end) this.frame = requestAnimationFrame(step);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(step);
  }

  offerRides() {
    const { map, panel, layer } = this;
    const say = (text) => (byId("hint").textContent = text);
    map.on("mousemove", ({ containerPoint }) => {
      map.getContainer().style.cursor = layer.near(containerPoint) ? "pointer" : "";
    });
    map.on("click", ({ containerPoint }) => {
      const id = layer.near(containerPoint)?.leg.car;
      if (id < 0) say("That driver found no match. Pick another car.");
      else if (id) this.pick(panel.rides.find((ride) => ride.ride_id === id));
    });
    byId("find").addEventListener("submit", (event) => {
      event.preventDefault();
      const text = byId("wanted").value.trim();
      const ride = panel.find(text);
      if (ride) this.visit(ride);
      else say(`No ride carries a trip “${text}”: it found no match, or no trip has that id. For a ride by its number, type: ride ${panel.ride.ride_id}`);
    });
    byId("previous").addEventListener("click", () => this.visit(panel.neighbour(-1)));
    byId("next").addEventListener("click", () => this.visit(panel.neighbour(1)));
    byId("zoom").addEventListener("click", () => this.visit(panel.ride));
    this.pick(this.example());
  }

  /** A ride to open with: on the road and in view, with two passengers if any has, and among the longer. */
  example() {
    const { rides, people } = this.panel;
    const out = new Set(this.layer.cars.map((car) => car.leg.car));
    const [view, { lat, lon }] = [this.map.getBounds(), this.fleet.data.places];
    const isInView = (ride) => this.panel.stops.get(ride.ride_id).every(({ place }) => view.contains([lat[place], lon[place]]));
    const score = (ride) => 4 * out.has(ride.ride_id) + 2 * isInView(ride) + (people.get(ride.ride_id).length === 3);
    const best = rides.reduce((most, ride) => Math.max(most, score(ride)), 0);
    const candidates = rides.filter((ride) => score(ride) === best).sort((a, b) => a.km - b.km);
    return candidates[Math.floor(0.6 * candidates.length)];
  }

  /** Show a ride, and move the clock to its middle unless its car is out already. */
  pick(ride) {
    this.panel.show(ride);
    const { legs } = this.panel;
    if (!legs || this.layer.cars.some((car) => car.leg.car === ride.ride_id)) this.panel.follow(this.layer.cars);
    else this.goTo(Math.floor((legs[0].from_s + legs.at(-1).to_s) / 2));
  }

  visit(ride) {
    this.pick(ride);
    this.panel.zoom();
  }
}

const replay = new Replay(pageData("replay-data"));
