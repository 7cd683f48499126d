# One gauge has all three sensors, and one a voltage alone. If $SLEEPER names one of the last two,
# that runs in their place.
esphome:
  name: device
  includes: [replay.h]
  on_boot:
    - then:
        - lambda: App.set_loop_interval(0);
    - priority: 800
      then:
        - lambda: |-
            const std::string chosen = getenv("SLEEPER") ?: "";
            if (chosen != "") id(full_gauge).mark_failed(), id(bare_gauge).mark_failed();
            if (chosen != "plain") id(plain_gauge).mark_failed();
            if (chosen != "counting") id(counting_gauge).mark_failed();
  on_loop:
    - lambda: |-
        replay({{"v", id(v)}, {"i", id(i)}, {"t", id(t)}, {"bare_v", id(bare_v)}, {"plug", id(plug)},
                {"plain_v", id(plain_v)}, {"counting_v", id(counting_v)}, {"total", id(total)}});
host:
logger:
external_components:
  - source: components

binary_sensor:
  - {platform: template, id: plugged_in}

sensor:
  - platform: template
    id: plug
    update_interval: never
    on_value:
      - lambda: id(plugged_in).publish_state(x);
  - {platform: template, id: v, unit_of_measurement: V, update_interval: never}
  - {platform: template, id: i, unit_of_measurement: A, update_interval: never}
  - {platform: template, id: t, unit_of_measurement: °C, update_interval: never}
  - {platform: template, id: bare_v, update_interval: never}
  - {platform: template, id: plain_v, update_interval: never}
  - {platform: template, id: counting_v, update_interval: never}
  - {platform: template, id: total, unit_of_measurement: Ah, update_interval: never}
  - platform: zgauge
    id: full_gauge
    voltage: v
    current: i
    temperature: t
    current_sign: discharge_positive
    readings: mean
    timeout: 1min
    save_interval: 5min
    battery_level: {name: display_pct, id: level}
    soc: {name: soc_pct, id: soc}
    soc_bound: {name: soc_bound_pct, id: bound}
    health: {name: health_pct, id: health}
    capacity: {name: capacity_ah, id: capacity}
    cycles: {name: cycles, id: cycles}
    energy: {name: usable_wh, id: energy}
    time_to_empty: {name: to_empty_min, id: to_empty}
    time_to_full: {name: to_full_min, id: to_full}
    flags:
      name: flags
      on_value:
        - lambda: |-
            printf("full %u %f", millis(), x);
            for (auto *sensor : {id(level), id(soc), id(bound), id(health), id(capacity),
                                 id(cycles), id(energy), id(to_empty), id(to_full)})
              printf(" %f", sensor->state);
            puts("");
  - platform: zgauge
    id: bare_gauge
    voltage: bare_v
    charger: plugged_in
    restore: false
    soc:
      name: bare
      on_value:
        - lambda: printf("bare %f\n", x);
  - platform: zgauge
    id: plain_gauge
    voltage: plain_v
    time_asleep: !lambda return atol(getenv("ASLEEP_MS"));
    battery_level:
      name: plain
      on_value:
        - lambda: report(id(plain_gauge).gauge());
  - platform: zgauge
    id: counting_gauge
    voltage: counting_v
    current: i
    current_sign: discharge_positive
    charge_counter: total
    time_asleep: 10min
    battery_level:
      name: counting
      on_value:
        - lambda: report(id(counting_gauge).gauge());
