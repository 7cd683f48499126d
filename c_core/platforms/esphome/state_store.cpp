#include "state_store.h"

#include <algorithm>
#include <ctime>

#include "esphome/core/defines.h"
#include "esphome/core/hal.h"
#include "esphome/core/log.h"

#ifdef USE_ESP32
#include <esp_attr.h>
#include <soc/soc_caps.h>
#endif

// An ESP32's preferences are all in flash, and not every ESP32 has RTC memory.
#if defined(USE_ESP32) && (SOC_RTC_FAST_MEM_SUPPORTED || SOC_RTC_SLOW_MEM_SUPPORTED)
#define ZGAUGE_RTC_VARIABLE
#elif !defined(USE_ESP32) && (defined(USE_ESP8266) || defined(USE_HOST))
#define ZGAUGE_RTC_PREFERENCE
#endif

namespace esphome::zgauge
{

static const char *const TAG = "zgauge";

// What RTC memory holds. After a loss of power that is noise, which the state's own CRC tells.
struct Retained {
    uint32_t key;
    uint32_t clock_s;      // time() when this was written
    uint32_t unwritten_ms; // since the last write to flash, as far as is known
    uint32_t age_ms;       // these two are a LastUpdate, whose constructor would wipe them at boot
    float counter_ah;
#ifdef ZGAUGE_RTC_VARIABLE
    uint8_t state[ZG_SAVED_SIZE];
#else
    uint8_t state[ZG_COMPACT_SIZE]; // an ESP8266 has 78 words for all components
#endif
};

// An ESP8266 and an RP2040 allot flash in the order of asking, so another size here would move
// what other components have stored. The host platform holds at most 255 bytes under one key.
#ifdef ZGAUGE_COMPACT_FLASH
constexpr size_t PARTS = 1, FLASH_BYTES = ZG_COMPACT_SIZE;
#else
constexpr size_t PARTS = 2, FLASH_BYTES = ZG_SAVED_MIN_SIZE;
#endif

struct Part {
    uint8_t bytes[FLASH_BYTES / PARTS];
};

static bool save_into(const ZGauge &gauge, void *bytes, size_t size)
{
    return size < ZG_SAVED_MIN_SIZE ? gauge.saveCompact(bytes, size) : gauge.save(bytes, size);
}

LastUpdate LastUpdate::after(uint32_t ms) const
{
    return {ms < UNKNOWN_MS - age_ms ? age_ms + ms : UNKNOWN_MS, counter_ah};
}

#if defined(ZGAUGE_RTC_VARIABLE)

constexpr bool HAS_RTC = true, HAS_CLOCK = true; // time() runs on through sleeps and restarts

// Unlike RTC_DATA_ATTR, this also lasts through a restart.
static RTC_NOINIT_ATTR Retained slots[ZGAUGE_GAUGES];
static size_t slots_taken;

bool StateStore::read_rtc_(Retained &retained)
{
    slot_ = &slots[slots_taken++];
    retained = *slot_;
    return true;
}

bool StateStore::write_rtc_(const Retained &retained)
{
    *slot_ = retained;
    return true;
}

#elif defined(ZGAUGE_RTC_PREFERENCE)

constexpr bool HAS_RTC = true, HAS_CLOCK = false;

bool StateStore::read_rtc_(Retained &retained)
{
    rtc_ = global_preferences->make_preference<Retained>(key_ + 2, false);
    return rtc_.load(&retained);
}

bool StateStore::write_rtc_(const Retained &retained)
{
    return rtc_.save(&retained);
}

#else

constexpr bool HAS_RTC = false, HAS_CLOCK = false;

bool StateStore::read_rtc_(Retained &)
{
    return false;
}

bool StateStore::write_rtc_(const Retained &)
{
    return false;
}

#endif

// A clock that was set back gives a time too long to be known.
static uint32_t ms_since(uint32_t clock_s)
{
    const uint32_t seconds = (uint32_t)::time(nullptr) - clock_s;
    return seconds < UNKNOWN_MS / 1000 ? seconds * 1000 : UNKNOWN_MS;
}

void StateStore::enable(uint32_t key, uint32_t save_interval_ms)
{
    key_ = key;
    save_interval_ms_ = save_interval_ms;
}

LastUpdate StateStore::open(ZGauge &gauge, uint32_t asleep_ms)
{
    if (save_interval_ms_ == 0) {
        return {};
    }
    for (size_t i = 0; i < PARTS; i++) {
        flash_[i] = global_preferences->make_preference<Part>(key_ + i, true);
    }
    written_ms_ = millis();
    uint32_t away_ms = asleep_ms > 0 ? asleep_ms : UNKNOWN_MS;
    Retained retained;
    if (!read_rtc_(retained) || retained.key != key_ ||
        !gauge.restore(retained.state, sizeof retained.state)) {
        origin_ = read_flash_(gauge) ? Origin::FLASH : Origin::NONE;
        // Where there is RTC memory, the copy in flash is from some earlier wake.
        return {HAS_RTC ? UNKNOWN_MS : away_ms, NAN};
    }
    origin_ = Origin::RTC;
    if (HAS_CLOCK) {
        away_ms = ms_since(retained.clock_s);
    }
    // An unknown time counts as none, so that flash is never written sooner than it may be.
    const uint64_t unwritten_ms =
        (uint64_t)retained.unwritten_ms + (away_ms == UNKNOWN_MS ? 0 : away_ms);
    written_ms_ -= (uint32_t)std::min<uint64_t>(unwritten_ms, save_interval_ms_);
    return LastUpdate{retained.age_ms, retained.counter_ah}.after(away_ms);
}

void StateStore::keep(const ZGauge &gauge, LastUpdate last)
{
    if (save_interval_ms_ == 0) {
        return;
    }
    updated_ = true;
    if (millis() - written_ms_ >= save_interval_ms_) {
        write_flash_(gauge);
    }
    retain_(gauge, last);
}

// RTC memory that was empty at the start may be so at the next, as when a switch cuts the power.
// Then only flash can carry the state.
void StateStore::close(const ZGauge &gauge, LastUpdate last)
{
    const bool rtc_lasts = origin_ == Origin::RTC;
    if (!updated_ && !rtc_lasts) {
        return;
    }
    if (!rtc_lasts || millis() - written_ms_ >= save_interval_ms_) {
        write_flash_(gauge);
    }
    if (!retain_(gauge, last) && HAS_RTC) {
        ESP_LOGW(TAG, "RTC memory has no room for the state, so every sleep writes to flash");
    }
}

const char *StateStore::origin() const
{
    if (origin_ == Origin::NONE) {
        return "no saved state";
    }
    return origin_ == Origin::RTC ? "state restored from RTC memory" : "state restored from flash";
}

bool StateStore::retain_(const ZGauge &gauge, LastUpdate last)
{
    if (!HAS_RTC) {
        return false;
    }
    const uint32_t clock_s = HAS_CLOCK ? (uint32_t)::time(nullptr) : 0;
    Retained retained = {key_, clock_s, millis() - written_ms_, last.age_ms, last.counter_ah, {}};
    return save_into(gauge, retained.state, sizeof retained.state) && write_rtc_(retained);
}

// The state's own CRC tells whether its parts were found and belong together.
bool StateStore::read_flash_(ZGauge &gauge)
{
    Part parts[PARTS] = {};
    for (size_t i = 0; i < PARTS; i++) {
        flash_[i].load(&parts[i]);
    }
    return gauge.restore(parts, sizeof parts);
}

// The last part goes first: if that had no room, no sector is erased for half of a state.
void StateStore::write_flash_(const ZGauge &gauge)
{
    written_ms_ = millis();
    Part parts[PARTS] = {};
    bool saved = save_into(gauge, parts, sizeof parts);
    for (size_t i = PARTS; i-- > 0;) {
        saved = saved && flash_[i].save(&parts[i]);
    }
    if (!saved || !global_preferences->sync()) {
        ESP_LOGW(TAG, "The state was not saved to flash; it needs %u bytes of preferences",
                 (unsigned)sizeof parts);
    }
}

} // namespace esphome::zgauge
