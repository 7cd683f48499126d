// Gives the host build the memories of another chip, in place of the host's preferences.cpp and of
// the component's state_store.cpp, which is compiled here as for that chip: ESP8266, ESP32 or, with
// neither, one that has no RTC memory. The preferences are ESPHome's own for the ESP8266, on the
// files `rtc` and `flash` in $HOME. Each erase of the flash sector prints a line.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

#include "esphome/components/zgauge/state_store.h"
#include "esphome/core/hal.h"
#include "esphome/core/log.h"

constexpr size_t PAGE = 4096;

// Put a file behind a page of memory, at `address` if that is not null.
static void *map_file(const char *name, void *address)
{
    const int file = open((std::string(getenv("HOME")) + "/" + name).c_str(), O_RDWR);
    const int flags = MAP_SHARED | (address ? MAP_FIXED : 0);
    void *page = mmap(address, PAGE, PROT_READ | PROT_WRITE, flags, file, 0);
    return page == MAP_FAILED ? (abort(), nullptr) : page;
}

// What ESPHome needs of the ESP8266's SDK
enum SpiFlashOpResult {
    SPI_FLASH_RESULT_OK
};
constexpr uint32_t SPI_FLASH_SEC_SIZE = PAGE;
uint32_t _SPIFFS_end;
static void *const sector = map_file("flash", nullptr);

static void spi_flash_read(uint32_t, uint32_t *words, size_t size)
{
    memcpy(words, sector, size);
}

static SpiFlashOpResult spi_flash_erase_sector(uint32_t)
{
    puts("sector erased");
    memset(sector, 0xFF, PAGE);
    return SPI_FLASH_RESULT_OK;
}

static SpiFlashOpResult spi_flash_write(uint32_t, const uint32_t *words, size_t size)
{
    memcpy(sector, words, size);
    return SPI_FLASH_RESULT_OK;
}

// The ESP8266's preferences, under names that do not clash with the host's
namespace esphome::esp8266
{
class ESP8266PreferenceBackend;
class ESP8266Preferences;
struct Object {
    ESP8266PreferenceBackend *backend;
    Object(ESP8266PreferenceBackend *backend = nullptr) : backend(backend)
    {
    }
};
} // namespace esphome::esp8266

#define USE_ESP8266
#if !defined(ESP8266) || defined(RESTORE_FROM_FLASH)
#define USE_ESP8266_PREFERENCES_FLASH // 128 words in place of 64
#endif
#undef DECLARE_PREFERENCE_ALIASES
#define DECLARE_PREFERENCE_ALIASES(type) static esphome::esp8266::ESP8266Preferences *chip;
#define ESPPreferenceObject Object
#define ESPPreferences esp8266::ESP8266Preferences
#define PreferenceBackend ChipBackend
#define InterruptLock [[maybe_unused]] int
#define global_preferences chip
#include "esphome/components/esp8266/preference_backend.h"
#include "esphome/components/esp8266/preferences.cpp"
#undef ESPPreferenceObject
#undef ESPPreferences
#undef global_preferences
#undef USE_ESP8266

namespace esphome
{
ESPPreferences *global_preferences;
}

// The host's preferences pass every call on. A backend's key is its place in `made`.
namespace esphome::host
{

static std::vector<esp8266::ESP8266PreferenceBackend *> made;

void setup_preferences()
{
    global_preferences = new HostPreferences;
    esp8266::get_preferences()->setup();
}

ESPPreferenceObject HostPreferences::make_preference(size_t length, uint32_t type, bool in_flash)
{
#ifndef ESP8266
    in_flash = true;
#endif
    made.push_back(esp8266::get_preferences()->make_preference(length, type, in_flash).backend);
    return ESPPreferenceObject(made.back() ? new HostPreferenceBackend(made.size() - 1) : nullptr);
}

bool HostPreferences::sync()
{
    return esp8266::get_preferences()->sync();
}

bool HostPreferenceBackend::save(const uint8_t *data, size_t length)
{
    return made[key_]->save(data, length);
}

bool HostPreferenceBackend::load(uint8_t *data, size_t length)
{
    return made[key_]->load(data, length);
}

} // namespace esphome::host

#undef USE_HOST
#if defined(ESP8266)
#define USE_ESP8266
static void *const rtc = map_file("rtc", (void *)0x60001000);
#elif defined(ESP32)
#define USE_ESP32
#define SOC_RTC_FAST_MEM_SUPPORTED 1
#define RTC_NOINIT_ATTR __attribute__((section("rtc_noinit"), aligned(PAGE)))
// The linker names the section's start. The second array keeps all else off its page.
extern char __start_rtc_noinit[];
static void *const rtc = map_file("rtc", __start_rtc_noinit);

extern "C" time_t time(time_t *) noexcept
{
    return atol(getenv("CLOCK_S")) + esphome::millis() / 1000;
}
#endif

#include "esphome/components/zgauge/state_store.cpp"

#ifdef ESP32
RTC_NOINIT_ATTR char rtc_padding[PAGE];
#endif
