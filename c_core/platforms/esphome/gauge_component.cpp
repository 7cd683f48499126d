#include "gauge_component.h"

#include <cmath>

#include "esphome/core/hal.h"
#include "esphome/core/log.h"

namespace esphome::zgauge
{

static const char *const TAG = "zgauge";

static ZGauge::Sensors sensors_of(bool current, bool temperature)
{
    if (current) {
        return temperature ? ZGauge::AllSensors : ZGauge::VoltageAndCurrent;
    }
    return temperature ? ZGauge::VoltageAndTemperature : ZGauge::VoltageOnly;
}

void Input::listen()
{
    heard_ms = millis();
    if (source == nullptr) {
        return;
    }
    const auto note = [this](float value) {
        if (std::isfinite(value)) {
            sum += value;
            count++;
        }
        fresh = heard = true;
        heard_ms = millis();
    };
    source->add_on_state_callback(note);
    if (source->has_state()) { // it was set up first, and has published already
        note(source->state);
    }
}

// Return the mean of the new values, or what was taken last time if there are none.
float Input::take()
{
    if (fresh) {
        held = count > 0 ? sum / count : NAN;
    }
    sum = 0;
    count = 0;
    fresh = false;
    return held;
}

GaugeComponent::GaugeComponent(sensor::Sensor *voltage, sensor::Sensor *current,
                               sensor::Sensor *temperature, bool mean_readings)
    : gauge_(sensors_of(current != nullptr, temperature != nullptr),
             mean_readings ? ZGauge::Mean : ZGauge::Instant),
      voltage_{voltage}, current_{current}, temperature_{temperature}
{
}

void GaugeComponent::set_charger(binary_sensor::BinarySensor *charger)
{
    charger_ = charger;
}

void GaugeComponent::set_charge_counter(sensor::Sensor *counter)
{
    counter_.source = counter;
}

void GaugeComponent::set_discharge_positive(bool discharge_positive)
{
    current_sign_ = discharge_positive ? -1 : 1;
}

void GaugeComponent::set_timeout_ms(uint32_t timeout_ms)
{
    timeout_ms_ = timeout_ms;
}

void GaugeComponent::set_storage(uint32_t key, uint32_t save_interval_ms)
{
    store_.enable(key, save_interval_ms);
}

void GaugeComponent::set_time_asleep_ms(TemplatableValue<uint32_t> time_asleep_ms)
{
    time_asleep_ms_ = time_asleep_ms;
}

void GaugeComponent::set_output(Output output, sensor::Sensor *sensor)
{
    outputs_[(size_t)output] = sensor;
}

ZGauge &GaugeComponent::gauge()
{
    return gauge_;
}

float GaugeComponent::get_setup_priority() const
{
    return setup_priority::DATA;
}

void GaugeComponent::setup()
{
    for (Input *input : {&voltage_, &current_, &temperature_, &counter_}) {
        input->listen();
    }
    updated_ms_ = millis();
    last_ = store_.open(gauge_, time_asleep_ms_.value_or(0));
}

// Updating here, and not as a value arrives, lets a chip publish both of its readings first.
void GaugeComponent::loop()
{
    const uint32_t now = millis();
    if (is_due_(now)) {
        update_gauge_(now);
    }
}

bool GaugeComponent::is_late_(const Input &input, uint32_t now) const
{
    return input.source == nullptr || now - input.heard_ms > timeout_ms_;
}

// The slowest of voltage, current and counter sets the pace, but a late one is not waited for.
// Temperature changes slowly, so only its first value is.
bool GaugeComponent::is_due_(uint32_t now) const
{
    const bool complete = (voltage_.fresh || is_late_(voltage_, now)) &&
                          (current_.fresh || is_late_(current_, now)) &&
                          (counter_.fresh || is_late_(counter_, now)) &&
                          (temperature_.heard || is_late_(temperature_, now));
    return complete && (voltage_.fresh || current_.fresh || now - updated_ms_ > timeout_ms_);
}

void GaugeComponent::update_gauge_(uint32_t now)
{
    for (Input *input : {&voltage_, &current_, &temperature_}) {
        if (is_late_(*input, now)) {
            input->held = NAN;
        }
    }
    if (charger_ != nullptr && charger_->has_state()) {
        gauge_.setCharger(charger_->state);
    } else if (charger_ != nullptr) {
        zg_set_charger(gauge_.core(), ZG_CHARGER_UNKNOWN);
    }
    feed_gauge_(now);
    store_.keep(gauge_, last_); // before an output's automation can start a sleep

    if (gauge_.sensorFault()) {
        status_set_warning("a sensor has failed, is late, is stuck or has the wrong sign");
    } else {
        status_clear_warning();
    }
    for (size_t i = 0; i < (size_t)Output::COUNT; i++) {
        if (outputs_[i] != nullptr) {
            outputs_[i]->publish_state(read_((Output)i));
        }
    }
}

void GaugeComponent::feed_gauge_(uint32_t now)
{
    const float volts = voltage_.take(), amperes = current_sign_ * current_.take();
    const float celsius = temperature_.take();
    const float counter_ah = counter_.fresh ? counter_.source->state : NAN; // a total has no mean
    counter_.take();
    const uint32_t age_ms = last_.after(now - updated_ms_).age_ms;
    if (updated_) {
        gauge_.updateAfter(age_ms, volts, amperes, celsius);
    } else {
        gauge_.updateAfterSleep(age_ms == UNKNOWN_MS ? 0 : age_ms, volts, amperes, celsius,
                                current_sign_ * 1000 * (counter_ah - last_.counter_ah));
    }
    last_ = {0, counter_ah};
    updated_ms_ = now;
    updated_ = true;
}

float GaugeComponent::read_(Output output)
{
    switch (output) {
    case Output::BATTERY_LEVEL:
        return gauge_.percent();
    case Output::SOC:
        return gauge_.soc();
    case Output::SOC_BOUND:
        return gauge_.socBound();
    case Output::HEALTH:
        return gauge_.health();
    case Output::CAPACITY:
        return gauge_.capacityMah() / 1000;
    case Output::CYCLES:
        return gauge_.cycles();
    case Output::ENERGY:
        return gauge_.remainingWh();
    case Output::TIME_TO_EMPTY:
        return gauge_.minutesToEmpty();
    case Output::TIME_TO_FULL:
        return gauge_.minutesToFull();
    default:
        return gauge_.flags();
    }
}

// A wake may end before loop() has seen its one reading, or while another sensor is waited for.
void GaugeComponent::on_safe_shutdown()
{
    if (!updated_ && voltage_.fresh) {
        update_gauge_(millis());
    }
}

void GaugeComponent::on_shutdown()
{
    store_.close(gauge_, last_.after(millis() - updated_ms_));
}

void GaugeComponent::dump_config()
{
    ESP_LOGCONFIG(TAG, "zgauge " ZG_VERSION_STRING ": %.0f mAh, %s", gauge_.capacityMah(),
                  store_.origin());
}

} // namespace esphome::zgauge
