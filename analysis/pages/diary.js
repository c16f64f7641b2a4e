
function habit(who) {
  if (who.tariff) return "Is on a tariff, and weighs each toll at what it adds to the cash for the whole cycle.";
  if (who.eligible && data.diary.tradable) return "Weighs credits as cash, and sells those that are left when the cycle ends.";
  if (data.diary.logit) {
    const limit = who.eligible ? "as far as the budget allows" : "and sometimes when it saves nothing";
    return `Chooses by logit: takes a tolled route more often the more it saves, ${limit}.`;
  }
  if (data.diary.gradual) {
    const aim = who.eligible
      ? "spending credit on the days of highest bang per buck"
      : "paying cash only when bang per buck is over 1";
    return `Splits each trip into shares, and moves them a little in each cycle towards ${aim}. The route shown has the largest share.`;
  }
  return who.eligible
    ? "Spends credit on the days of highest bang per buck, until it runs out."
    : "Pays cash when bang per buck is over 1.";
}

function partTolled(express) {
  if (!(express % 1)) return "";
  const part = express < 0.01 ? "under 1" : express > 0.99 ? "over 99" : fixed(100 * express, 0);
  return `${part}% of the trip tolled`;
}

function showDiary() {
  const who = data.diary.travelers[byId("traveler").value];
  const money = (value) => `$${fixed(value, 2)}`;
  byId("diary-about").textContent =
    `Values an hour at ${money(who.vot)}. ` +
    habit(who);
  const body = byId("diary-days").tBodies[0];
  body.replaceChildren();
  for (const trip of who.cycles[byId("diary-cycle").value] ?? []) {
    const [day, route, express, minutes, paid, net, left, saved, extra, bang, sales] = trip;
    const cash = Math.round(100 * (net + sales)) / 100; // for the trip itself
    const row = body.insertRow();
    row.className = express >= 0.01 ? "tolled" : "";
    const cell = (text, more) => {
      const made = Object.assign(row.insertCell(), { textContent: text });
      if (more) made.append(Object.assign(document.createElement("small"), { textContent: more }));
    };
    cell(data.diary.days?.[day - 1] ?? day);
    cell(data.diary.routes[route], partTolled(express));
    cell(fixed(minutes, 1));
    if (who.tariff) cell(money(paid), paid && (cash < 0 ? `${money(-cash)} back` : `${money(cash)} in cash`));
    else cell(money(paid), paid && (cash < 0.005 ? "credit" : cash < paid ? `${money(cash)} in cash` : "cash"));
    const settled = sales > 0 ? `sold the rest for ${money(sales)}` : `paid ${money(-sales)} to settle`;
    cell(who.eligible ? money(left) : "-", sales && settled);
    cell(extra ? fixed(bang, 2) : "-", extra && `${fixed(saved, 1)} minutes for ${money(extra)}`);
  }
}

if (data.diary) {
  const { travelers } = data.diary;
  const cycles = [...new Set(travelers.flatMap((who) => Object.keys(who.cycles)))].sort((a, b) => a - b);
  byId("traveler").append(...travelers.map((who, i) => new Option(`Traveler ${who.id}: ${who.group}`, i)));
  byId("diary-cycle").append(...cycles.map((cycle) => new Option(`Cycle ${cycle}`, cycle, false, true)));
  byId("traveler").onchange = byId("diary-cycle").onchange = showDiary;
  byId("diary").hidden = false;
  showDiary();
}
