// Measured traffic beside what the twin expects.

import { fetched } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ago, gbps, moment, number } from "../lib/format.js";
import { capped, hint, table } from "../lib/parts.js";
import { live } from "../lib/store.js";

const pair = ({ source, target }) => JSON.stringify([source, target]);

export function demands() {
  const { status, network } = live;
  const { measured, demand_drift_since: drift } = status;
  const totals = [
    ["Offered", gbps(network.demand_gbps), gbps(measured?.offered_gbps)],
    ["Carried", gbps(status.carried_gbps), gbps(measured?.carried_gbps)],
  ];
  const source = measured?.simulated ? "Simulated" : "Measured";
  return [
    drift &&
      h("p.callout.warn", `Demand has been above what was planned for since ${moment(drift)}.`),
    table(
      ["In total", "#Expected", "#Measured"],
      totals.map((row) => [row[0], ...row]),
    ),
    hint(
      measured
        ? `${source} ${ago(measured.time, status.time ?? measured.time)}. Fresh offered traffic replaces the nominal demands in the check.`
        : "No fresh measurements, so the nominal demands are checked. Send them to POST /api/v1/traffic.",
    ),
    h("h3", "By demand, Gbit/s"),
    byDemand(fetched("demands", "demands") ?? []),
  ];
}

function byDemand(all) {
  const losses = new Map(live.explanation?.losses.map((loss) => [pair(loss), loss]));
  const excess = (demand) => (demand.measured_offered_gbps ?? 0) - demand.nominal_gbps;
  const ranked = all.toSorted(
    (a, b) => Math.max(0, excess(b)) - Math.max(0, excess(a)) || b.nominal_gbps - a.nominal_gbps,
  );
  const [shown, more] = capped("demands", ranked, 30);
  const rows = shown.map((demand) => {
    const loss = losses.get(pair(demand));
    const carried = demand.checked_gbps * (loss ? loss.carried_gbps / loss.gbps : 1);
    return [
      pair(demand),
      `${demand.source} → ${demand.target}`,
      number(demand.nominal_gbps),
      number(demand.measured_offered_gbps),
      number(live.explanation && carried),
      number(demand.measured_carried_gbps),
    ];
  });
  const headings = [
    "Demand",
    "#Offered nominal",
    "#Offered measured",
    "#Carried expected",
    "#Carried measured",
  ];
  if (
    all.some((demand) => (demand.measured_offered_gbps ?? demand.measured_carried_gbps) != null)
  ) {
    return [table(headings, rows), more];
  }
  const unmeasured = rows.map(([key, name, nominal, , expected]) => [key, name, nominal, expected]);
  return [table(["Demand", "#Nominal", "#Expected to be carried"], unmeasured), more];
}
