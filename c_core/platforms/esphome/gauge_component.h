// Feeds a ZGauge from ESPHome sensors, publishes its results, and keeps its state.
#pragma once

#include "ZGauge.h"
#include "esphome/components/binary_sensor/binary_sensor.h"
#include "esphome/components/sensor/sensor.h"
#include "esphome/core/automation.h"
#include "esphome/core/component.h"
#include "state_store.h"

namespace esphome::zgauge
{

enum class Output {
    BATTERY_LEVEL,
    SOC,
    SOC_BOUND,
    HEALTH,
    CAPACITY,
    CYCLES,
    ENERGY,
    TIME_TO_EMPTY,
    TIME_TO_FULL,
    FLAGS,
    COUNT
};

// The values that one sensor has published since the gauge's last update.
struct Input {
    sensor::Sensor *source; // null if there is no such sensor
    float sum = 0;
    uint32_t count = 0;    // of the values in the sum, which leaves NAN out
    bool fresh = false;    // a value has come, even if it was NAN
    bool heard = false;    // one has come since the start
    uint32_t heard_ms = 0; // when the last one came, or the start
    float held = NAN;      // what the last update took

    void listen();
    float take();
};

class GaugeComponent : public Component
{
  public:
    GaugeComponent(sensor::Sensor *voltage, sensor::Sensor *current, sensor::Sensor *temperature,
                   bool mean_readings);
    void set_charger(binary_sensor::BinarySensor *charger);
    void set_charge_counter(sensor::Sensor *counter);
    void set_discharge_positive(bool discharge_positive);
    void set_timeout_ms(uint32_t timeout_ms);
    void set_storage(uint32_t key, uint32_t save_interval_ms);
    void set_time_asleep_ms(TemplatableValue<uint32_t> time_asleep_ms);
    void set_output(Output output, sensor::Sensor *sensor);

    void setup() override;
    void loop() override;
    void on_safe_shutdown() override;
    void on_shutdown() override;
    void dump_config() override;
    float get_setup_priority() const override;

    // For lambdas, such as id(my_gauge).gauge().setSoc(100).
    ZGauge &gauge();

  protected:
    bool is_late_(const Input &input, uint32_t now) const;
    bool is_due_(uint32_t now) const;
    void update_gauge_(uint32_t now);
    void feed_gauge_(uint32_t now);
    float read_(Output output);

    ZGauge gauge_;
    Input voltage_, current_, temperature_, counter_{nullptr};
    binary_sensor::BinarySensor *charger_ = nullptr;
    sensor::Sensor *outputs_[(size_t)Output::COUNT] = {};
    StateStore store_;
    TemplatableValue<uint32_t> time_asleep_ms_; // 0 if unknown
    float current_sign_ = 1;
    uint32_t timeout_ms_ = 0;
    uint32_t updated_ms_ = 0; // when the last update was, or the start
    LastUpdate last_;         // as seen from that moment
    bool updated_ = false;    // since the start
};

} // namespace esphome::zgauge
