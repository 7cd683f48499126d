// Plays a script into an ESPHome device's sensors, on a clock of its own. Each line of standard
// input is `MILLISECONDS NAME VALUE`. After the last, the device shuts down in good order, unless
// that line is `MILLISECONDS power 0`. With `MILLISECONDS sleep 0` it does so at once.
#pragma once

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

#include "esphome/components/sensor/sensor.h"
#include "esphome/components/zgauge/ZGauge.h"
#include "esphome/core/application.h"

static unsigned long long replay_ms;

// This takes the place of the C library's, so that millis() follows the script.
extern "C" int clock_gettime(clockid_t, timespec *time) noexcept
{
    *time = {time_t(replay_ms / 1000), long(replay_ms % 1000 * 1000000)};
    return 0;
}

inline void report(ZGauge &gauge)
{
    printf("woke %f %f %f %f\n", gauge.percent(), gauge.soc(), gauge.socBound(), gauge.cycles());
}

// Publish all lines of the next moment. Then leave the device one whole pass of its loop.
inline void replay(const std::map<std::string, esphome::sensor::Sensor *> &sensors)
{
    static unsigned long long ms;
    static char name[16];
    static float value;
    static bool waiting, more = scanf("%llu %15s %f", &ms, name, &value) == 3;
    if ((waiting = !waiting)) {
        return;
    }
    if (!more) {
        raise(SIGTERM);
    }
    for (replay_ms = ms; more && ms == replay_ms;
         more = scanf("%llu %15s %f", &ms, name, &value) == 3) {
        if (std::string(name) == "power") {
            exit(0);
        } else if (std::string(name) == "sleep") {
            esphome::App.run_safe_shutdown_hooks(); // as deep_sleep.enter does
            exit(0);
        } else if (sensors.count(name)) {
            sensors.at(name)->publish_state(value);
        }
    }
}
