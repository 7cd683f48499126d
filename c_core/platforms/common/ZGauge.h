// The zgauge battery gauge in volts, amperes and percent, for the battery that it was exported for.
//
//     ZGauge gauge(ZGauge::VoltageOnly);
//     gauge.update(volts);              // about once a second
//     Serial.println(gauge.percent());
//
// Positive current charges the battery. A result that is not known is NAN.
#ifndef ZGAUGE_CLASS_H
#define ZGAUGE_CLASS_H

#include <math.h>

#include "zgauge/zgauge.h"

class ZGauge
{
  public:
    // What you measure. Readings of any other sensor are ignored.
    enum Sensors {
        VoltageOnly = ZG_PRODUCT_NO_CURRENT_SENSOR | ZG_PRODUCT_NO_THERMOMETER,
        VoltageAndCurrent = ZG_PRODUCT_NO_THERMOMETER,
        VoltageAndTemperature = ZG_PRODUCT_NO_CURRENT_SENSOR,
        AllSensors = 0
    };

    // Whether a reading is taken at one moment, or is the mean since the last update.
    enum Readings {
        Instant = ZG_PRODUCT_INSTANT,
        Mean = 0
    };

    explicit ZGauge(Sensors sensors, Readings readings = Instant);
    ZGauge(const ZGauge &) = delete;
    ZGauge &operator=(const ZGauge &) = delete;

#ifdef ARDUINO
    // Take a set of readings, timed by millis(). Pass NAN for one that failed.
    void update(float volts, float amperes = NAN, float celsius = NAN);
#endif
    // The same with your own time since the last update.
    void updateAfter(uint32_t elapsedMs, float volts, float amperes = NAN, float celsius = NAN);
    // Take the first readings after a sleep or a restore(). Give the time asleep, or 0 if you do
    // not know it, and the charge that a coulomb counter measured meanwhile, if there is one.
    void updateAfterSleep(uint32_t asleepMs, float volts, float amperes = NAN, float celsius = NAN,
                          float countedMah = NAN);

    // Say whether a charger is plugged in, if you know. It helps most without a current sensor.
    void setCharger(bool pluggedIn);

    // The figure to show: 0 at the cut-off under the present load, 100 when full, and no jumps.
    float percent();
    // The state of charge in percent, and how far off it may be: three standard deviations.
    float soc() const;
    float socBound() const;
    // The capacity as learned, and as a percentage of that when new.
    float capacityMah() const;
    float health() const;
    float cycles() const;
    // The current as the gauge believes it. Without a sensor, it is a rough one from the voltage.
    float amperes() const;
    // At the present load. A time is NAN while the current does not lead there.
    float remainingWh() const;
    float minutesToEmpty() const;
    float minutesToFull() const;
    // The amperes that keep the battery within its voltage limits for so many seconds. These are
    // estimates, and no substitute for a protection circuit.
    float chargeLimit(uint16_t seconds = 10) const;
    float dischargeLimit(uint16_t seconds = 10) const;

    // True while a sensor has failed, is stuck or has the wrong sign. flags() says which.
    bool sensorFault() const;
    uint32_t flags() const; // the ZG_FLAG_ values of zgauge/gauge.h

    // Say what the state of charge is. False if that is not from 0 to 100.
    bool setSoc(float percent);

    // Keep what the gauge has learned across a loss of power. save() returns the bytes written,
    // which ZG_SAVED_SIZE has room for. restore() is false, and changes nothing, if they are
    // damaged or from another kind of cell.
    size_t save(void *bytes, size_t size) const;
    bool restore(const void *bytes, size_t size);
    // A save of ZG_COMPACT_SIZE bytes, for a small RTC memory. restore() reads it too.
    size_t saveCompact(void *bytes, size_t size) const;

    // For the C functions of zgauge/zgauge.h.
    zg_gauge *core();

  private:
    float ifStarted(float value) const;

    zg_profile profile_;
    zg_gauge gauge_;
    uint32_t lastMs_ = 0;
    bool timing_ = false; // lastMs_ is the time of an update
};

#endif
