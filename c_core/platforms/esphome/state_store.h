// Keeps a gauge's state: in RTC memory after each update, and in flash once in a save interval.
#pragma once

#include <cmath>
#include <cstdint>

#include "ZGauge.h"
#include "esphome/core/preferences.h"

namespace esphome::zgauge
{

constexpr uint32_t UNKNOWN_MS = UINT32_MAX;

// What the next update needs of the last one, besides the gauge's own state.
struct LastUpdate {
    uint32_t age_ms = UNKNOWN_MS;
    float counter_ah = NAN; // the charge counter's total

    // The same update, so much later. The age is unknown if either time is, or beyond 49 days.
    LastUpdate after(uint32_t ms) const;
};

struct Retained;

class StateStore
{
  public:
    // Without this call, the others do nothing.
    void enable(uint32_t key, uint32_t save_interval_ms);

    // At the start: restore the newest state. A chip with no clock takes asleep_ms, unless it is 0.
    LastUpdate open(ZGauge &gauge, uint32_t asleep_ms);
    // After each update.
    void keep(const ZGauge &gauge, LastUpdate last);
    // At a shutdown.
    void close(const ZGauge &gauge, LastUpdate last);

    // For the log.
    const char *origin() const;

  protected:
    enum class Origin {
        NONE,
        FLASH,
        RTC
    };

    bool read_flash_(ZGauge &gauge);
    void write_flash_(const ZGauge &gauge);
    bool read_rtc_(Retained &retained);
    bool write_rtc_(const Retained &retained);
    bool retain_(const ZGauge &gauge, LastUpdate last);

    ESPPreferenceObject flash_[2];
    ESPPreferenceObject rtc_;  // where RTC memory is a preference
    Retained *slot_ = nullptr; // where it is a variable
    uint32_t key_ = 0;
    uint32_t save_interval_ms_ = 0;
    uint32_t written_ms_ = 0; // by millis(): the last write to flash was then, or earlier
    Origin origin_ = Origin::NONE;
    bool updated_ = false; // since the start
};

} // namespace esphome::zgauge
