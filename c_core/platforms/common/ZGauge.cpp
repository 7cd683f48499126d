#include "ZGauge.h"

#include "ZGaugeBattery.h"

#ifdef ARDUINO
#include <Arduino.h>
#endif

namespace
{

// Round to the core's integer unit. NAN, or what does not fit, becomes its mark of a failure.
int32_t scaled(float value, float unitsInOne)
{
    const float units = value * unitsInOne;
    return fabsf(units) < 2e9f ? (int32_t)lroundf(units) : INT32_MIN;
}

// The same in 64 bits, where the mark is also ZG_UNCOUNTED.
int64_t scaledWide(float value, float unitsInOne)
{
    // NAN fails the comparison below too. But from a constant one, avr-gcc 5.4 then makes an
    // INT64_MIN that the core finds unequal to ZG_UNCOUNTED.
    if (isnan(value)) {
        return INT64_MIN;
    }
    return fabsf(value) < 1e9f ? (int64_t)roundf(value * unitsInOne) : INT64_MIN;
}

zg_sample sampleOf(uint32_t elapsedMs, float volts, float amperes, float celsius)
{
    zg_sample sample;
    sample.voltage_uv = scaled(volts, 1e6f);
    sample.current_ua = scaledWide(amperes, 1e6f);
    sample.temperature_mdegc = scaled(celsius, 1e3f);
    sample.elapsed_ms = elapsedMs;
    return sample;
}

float minutes(int32_t seconds)
{
    return seconds == ZG_NEVER ? NAN : (float)seconds / 60;
}

} // namespace

ZGauge::ZGauge(Sensors sensors, Readings readings)
{
    ZGAUGE_FETCH(&profile_, &zgauge_battery, sizeof profile_);
    ZGAUGE_FETCH(&profile_.product, &zgauge_products[(int)sensors | (int)readings],
                 sizeof(zg_product));
    zg_init(&gauge_, &profile_); // an export has been checked; otherwise every result stays NAN
}

#ifdef ARDUINO
void ZGauge::update(float volts, float amperes, float celsius)
{
    const uint32_t now = millis();
    updateAfter(timing_ ? now - lastMs_ : 0, volts, amperes, celsius);
    lastMs_ = now;
    timing_ = true;
}
#endif

void ZGauge::updateAfter(uint32_t elapsedMs, float volts, float amperes, float celsius)
{
    const zg_sample sample = sampleOf(elapsedMs, volts, amperes, celsius);
    zg_update(&gauge_, &sample);
}

void ZGauge::updateAfterSleep(uint32_t asleepMs, float volts, float amperes, float celsius,
                              float countedMah)
{
#ifdef ARDUINO
    lastMs_ = millis(); // update() carries on from here
    timing_ = true;
#endif
    const zg_sample sample = sampleOf(asleepMs, volts, amperes, celsius);
    zg_update_after_sleep(&gauge_, &sample, scaledWide(countedMah, 3.6e6f));
}

void ZGauge::setCharger(bool pluggedIn)
{
    zg_set_charger(&gauge_, pluggedIn ? ZG_CHARGER_PRESENT : ZG_CHARGER_ABSENT);
}

float ZGauge::ifStarted(float value) const
{
    return flags() & ZG_FLAG_STARTING ? NAN : value;
}

float ZGauge::percent()
{
    return ifStarted((float)zg_display(&gauge_) / 1e4f);
}

float ZGauge::soc() const
{
    return ifStarted((float)zg_read(&gauge_).soc_ppm / 1e4f);
}

float ZGauge::socBound() const
{
    return ifStarted((float)zg_read(&gauge_).soc_bound_ppm / 1e4f);
}

float ZGauge::capacityMah() const
{
    return (float)zg_read(&gauge_).capacity_uah / 1e3f;
}

float ZGauge::health() const
{
    return (float)zg_read_health(&gauge_).health_ppm / 1e4f;
}

float ZGauge::cycles() const
{
    const zg_health found = zg_read_health(&gauge_);
    return (float)found.cycles + (float)found.cycle_ppm / 1e6f;
}

float ZGauge::amperes() const
{
    return ifStarted((float)zg_read_current(&gauge_) / 1e6f);
}

float ZGauge::remainingWh() const
{
    return ifStarted((float)zg_read_remaining(&gauge_).energy_uwh / 1e6f);
}

float ZGauge::minutesToEmpty() const
{
    return minutes(zg_read_remaining(&gauge_).to_empty_s);
}

float ZGauge::minutesToFull() const
{
    return minutes(zg_read_remaining(&gauge_).to_full_s);
}

float ZGauge::chargeLimit(uint16_t seconds) const
{
    return (float)zg_read_limits(&gauge_, (int32_t)seconds * 1000, 0).charge_ua / 1e6f;
}

float ZGauge::dischargeLimit(uint16_t seconds) const
{
    return (float)zg_read_limits(&gauge_, (int32_t)seconds * 1000, 0).discharge_ua / 1e6f;
}

bool ZGauge::sensorFault() const
{
    return flags() & (ZG_FLAG_VOLTAGE_FAULT | ZG_FLAG_CURRENT_FAULT | ZG_FLAG_TEMPERATURE_FAULT |
                      ZG_FLAG_STUCK_VOLTAGE | ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN);
}

uint32_t ZGauge::flags() const
{
    return zg_read(&gauge_).flags;
}

bool ZGauge::setSoc(float percent)
{
    return zg_set_soc(&gauge_, scaled(percent, 1e4f)) == ZG_OK;
}

size_t ZGauge::save(void *bytes, size_t size) const
{
    return zg_save(&gauge_, bytes, size);
}

size_t ZGauge::saveCompact(void *bytes, size_t size) const
{
    return zg_save_compact(&gauge_, bytes, size);
}

bool ZGauge::restore(const void *bytes, size_t size)
{
    const bool restored = zg_restore(&gauge_, bytes, size) == ZG_OK;
    timing_ = timing_ && !restored;
    return restored;
}

zg_gauge *ZGauge::core()
{
    return &gauge_;
}
