// Runs an example sketch unchanged on an emulated Mega, with a log in place of its clock, its ADC
// and its INA226. test_arduino.py writes rows.h and example.h.
#include <EEPROM.h>
#include <Wire.h>
#include <ZGauge.h>
#include <avr/sleep.h>
#include <new>

#include "rows.h"

extern volatile unsigned long timer0_millis;
size_t row;

enum { ADC_CODE, BUS_CODE, SHUNT_CODE, PLUGGED_IN };

int16_t logged(int column)
{
    return pgm_read_word(&rows[row][column]);
}

// An INA226 as I2C sees it. Unplugging it resets its configuration.
struct Monitor {
    uint16_t configuration = 0x4127, reply;
    uint8_t message[3], length;
    bool present;

    void begin() {}
    void beginTransmission(uint8_t address)
    {
        present = address == 0x40 && logged(PLUGGED_IN);
        configuration = present ? configuration : 0x4127;
        length = 0;
    }
    void write(uint8_t value) { message[length++] = value; }
    uint8_t endTransmission()
    {
        if (present && length == 3 && message[0] == 0) {
            configuration = word(message[1], message[2]);
        }
        return present ? 0 : 2;
    }
    uint8_t requestFrom(uint8_t, uint8_t count)
    {
        const uint16_t registers[] = {
            configuration, (uint16_t)logged(SHUNT_CODE), (uint16_t)logged(BUS_CODE), 0, 0, 0, 8};
        reply = registers[message[0]];
        return count;
    }
    int read()
    {
        const int first = highByte(reply);
        reply <<= 8;
        return first;
    }
} monitor;

// What DeepSleep needs of an ESP32. Here RTC memory is any variable but the gauge.
#define RTC_DATA_ATTR
#define analogReadMilliVolts(pin) (logged(BUS_CODE) * 5L / 8)
#define esp_deep_sleep(us) (asleep = (us) == 1000ULL * PERIOD_MS)
bool asleep;

#define Wire monitor
#define analogRead(pin) logged(ADC_CODE)
#define delay(ms)
#define setup exampleSetup
#define loop exampleLoop
#include "example.h"
#undef setup
#undef loop

void setup()
{
    TIMSK0 = 0; // the clock now moves only with the log
    for (size_t i = 0; i < sizeof eeprom; i++) {
        EEPROM.write(i, pgm_read_byte(&eeprom[i]));
    }
    exampleSetup();
    for (row = 0; row < sizeof rows / sizeof *rows; row++) {
        timer0_millis = row * PERIOD_MS;
        if (row == RESTART_AT || (asleep && row > 0)) {
            new (&gauge) ZGauge(ZGauge::VoltageOnly);
            Serial.flush();
            exampleSetup();
        }
        exampleLoop();
    }
    Serial.flush();
    noInterrupts();
    sleep_mode(); // this ends the simulation
}

void loop() {}
