// A battery's percentage on an ESP32 that wakes every ten minutes for one reading.
//
// Wire battery + through 1 MOhm to A0, and A0 through 1 MOhm and 100 nF, side by side, to GND.
// Each wake starts at setup(). The gauge's state waits in RTC memory, so no flash is written.
#include <ZGauge.h>

const uint32_t SLEEP_MS = 10UL * 60 * 1000;
const float VOLTS_PER_MILLIVOLT = 0.001 * 2; // check the printed voltage with a multimeter
const int READINGS = 16;                     // averaging them smooths the ADC's noise

ZGauge gauge(ZGauge::VoltageOnly);
RTC_DATA_ATTR uint8_t saved[ZG_SAVED_SIZE];

float readVolts()
{
    long sum = 0;
    for (int i = 0; i < READINGS; i++) {
        sum += analogReadMilliVolts(A0);
    }
    return sum * VOLTS_PER_MILLIVOLT / READINGS;
}

void setup()
{
    const float volts = readVolts(); // before a radio loads the battery

    // After a reset or a loss of power there is no state, and the gauge starts from the voltage.
    const bool restored = gauge.restore(saved, sizeof saved);
    gauge.updateAfterSleep(SLEEP_MS, volts); // pass 0 if a pin may have ended the sleep early
    const float percent = gauge.percent(); // before the save, which keeps it steady
    gauge.save(saved, sizeof saved);

    Serial.begin(115200);
    Serial.print(restored ? F("restored, ") : F("no saved state, "));
    Serial.print(volts, 3);
    Serial.print(F(" V, show "));
    Serial.print(percent, 0);
    Serial.print(F(" %, SOC "));
    Serial.print(gauge.soc());
    Serial.print(F(" +- "));
    Serial.println(gauge.socBound());
    Serial.flush();

    esp_deep_sleep(1000ULL * SLEEP_MS);
}

void loop()
{
}
