"""Tell a life and its violations in words."""

from lives.product import span_text


def violation_text(samples, violation):
    name, first, last, values = violation
    when = f"at {span_text(samples[first].time_s)}, samples {first} to {last}"
    return f"{name} {when}: {values}"


def first_of_each(violations):
    """The earliest violation of each invariant."""
    firsts = {}
    for violation in violations:
        firsts.setdefault(violation.invariant, violation)
    return list(firsts.values())


def describe(life, samples, violations):
    """The product, then each event with the state it began in and the violations during it."""
    lines = [f"Seed {life.seed}: {life.product}", f"It starts with {life.battery}.", ""]
    lines.append(f"{'time':>10}{'SOC':>7}{'display':>9}  event")
    last_of = {sample.event: sample for sample in samples}
    time_s, soc_pct, display_pct = 0.0, life.battery.soc_pct, 0.0
    for number, event in enumerate(life.events):
        lines.append(f"{span_text(time_s):>10}{soc_pct:7.1f}{display_pct:9.1f}  {event}")
        during = (v for v in violations if samples[v.first].event == number)
        lines += [f"{'FAILS':>26}  {violation_text(samples, v)}" for v in during]
        if last := last_of.get(number):
            time_s, soc_pct, display_pct = last.time_s, last.truth.soc_pct, last.display_pct
    lines.append(f"{span_text(time_s):>10}{soc_pct:7.1f}{display_pct:9.1f}  the end")
    return "\n".join([*lines, "", f"{len(samples):,} samples, {len(violations)} violations"])
